"""Critical values and tail areas of the multivariate t behind comparisons with the best."""
