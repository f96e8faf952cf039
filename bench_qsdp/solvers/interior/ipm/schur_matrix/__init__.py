"""The Schur matrix of the normal equations: its pattern, its entries and its factors."""
