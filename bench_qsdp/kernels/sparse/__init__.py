"""Sparse factorisations, and products with their inverses."""
