"""Operations on dense matrices for which LAPACK and NumPy are too slow."""
