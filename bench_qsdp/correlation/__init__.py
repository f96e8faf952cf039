"""The nearest correlation matrix, from tables as users have them to a clean result."""
