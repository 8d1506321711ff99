"""The native fits, from each network's size and means and the within-network cross-products."""
