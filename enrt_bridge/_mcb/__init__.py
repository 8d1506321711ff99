"""Hsu's multiple comparisons with the best, from estimates and their covariance."""
