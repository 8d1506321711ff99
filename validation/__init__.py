"""The evidence that the package is right. `make validate` runs it and writes the dossier."""
