"""The instance registry and the catalogue of public data."""
