"""Planning a trial: power, sample size and simulation."""
