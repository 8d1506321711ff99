"""Double programming: two results side by side, with a verdict on every number."""
