"""Reproducible benchmarks for semidefinite and quadratic semidefinite programming."""
