"""Cholesky factors of matrices that are singular, or become so by rounding."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array

_SHIFT_GROWTH = 10.0
_TINY = 1e-30


class ShiftedCholesky:
    """Factors M + shift·diag(M) in place, time after time, with the least shift that works."""

    def __init__(self, order: int, dtype: type[np.floating]) -> None:
        self._matrix = np.zeros((order, order), dtype)
        (self._potrf,) = scipy.linalg.get_lapack_funcs(["potrf"], dtype=dtype)
        (self._trsv,) = scipy.linalg.get_blas_funcs(["trsv"], dtype=dtype)
        self._shift = 4 * float(np.finfo(dtype).eps)

    def factor(self, fill: Callable[[Array], None]) -> None:
        """`fill` writes the upper triangle of M. Raises `LinAlgError` if M is far from definite."""
        M = self._matrix
        while self._shift < 1:
            fill(M)
            # A tiny pivot lets the multiplier of an empty constraint run off if that is violated.
            np.fill_diagonal(M, np.maximum(np.abs(M.diagonal()) * (1 + self._shift), _TINY))
            if not len(M) or not self._potrf(M.T, lower=1, overwrite_a=1, clean=0)[1]:
                return
            self._shift *= _SHIFT_GROWTH
        raise np.linalg.LinAlgError("the Newton system is not positive definite")

    def solve(self, rhs: Array) -> Array:
        if not len(rhs):
            return rhs.copy()
        L = self._matrix.T
        half = self._trsv(L, rhs.astype(L.dtype), lower=1, overwrite_x=1)
        return np.asarray(self._trsv(L, half, lower=1, trans=1, overwrite_x=1), dtype=float)
