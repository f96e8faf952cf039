"""The calls behind the top-level package and the command line."""
