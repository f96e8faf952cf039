"""The symmetric part of a large matrix."""

import numpy as np

from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.types import Array, Floats2D, Out

_TILE = 16


def symmetrise(matrix: Array) -> Array:
    """In place, tile by tile. NumPy's transposed sum leaves the cache at these orders."""
    _average_tiles(matrix.T if matrix.flags.f_contiguous else matrix)
    return matrix


@kernel
def _average_tiles(M: Out[Floats2D]) -> None:
    n = len(M)
    for top in range(0, n, _TILE):
        for left in range(0, top + 1, _TILE):
            for i in range(np.uint64(top), np.uint64(min(top + _TILE, n))):
                for j in range(np.uint64(left), i if left == top else np.uint64(left + _TILE)):
                    M[i, j] = M[j, i] = (M[i, j] + M[j, i]) / 2
