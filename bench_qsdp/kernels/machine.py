"""The names of BLAS routines and the sizes of vectors, for kernels and their intrinsics."""

import numpy as np

# For `call_blas`. The first array among the arguments gives the precision.
BLAS, LAPACK = ("gemm", "gemv", "trmm", "trsm", "trsv", "axpy"), ("potrf", "potri")
GEMM, GEMV, TRMM, TRSM, TRSV, AXPY, POTRF, POTRI = range(len(BLAS + LAPACK))
PLAIN, TRANSPOSED, ADJOINT, LOWER, LEFT, RIGHT, UNIT = (np.uint8(ord(flag)) for flag in "NTCLLRU")

SIMD_BYTES = 256  # a packed row of p or of q, which fills a few vector registers
ROW_BYTES = 2 * SIMD_BYTES + 64  # no power of two, which would crowd a few sets of the cache
_CACHE_LINE = 64


def aligned_zeros(count: int, dtype: np.dtype) -> np.ndarray:
    room = np.zeros(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][: count * dtype.itemsize].view(dtype)
