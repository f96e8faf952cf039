"""One module per group of instance families; each lists them in `FAMILIES`."""
