"""Eigen and SVD kernels, projections with their Jacobians, and Krylov methods."""
