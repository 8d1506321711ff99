"""The way to the R program. Nothing here loads R until it is called."""
