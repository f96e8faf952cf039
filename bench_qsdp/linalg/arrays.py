"""Array types and the smallest helpers."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Operator: TypeAlias = Callable[[Array], Array]


def norm(x: Array) -> float:
    """The Euclidean norm of a vector, or the Frobenius norm of a matrix."""
    flat = x.ravel(order="K")
    return math.sqrt(flat @ flat)


def inner(x: Array, y: Array) -> float:
    """The dot product of vectors, or the trace inner product of matrices."""
    return float(np.vdot(x, y))


def row_products(left: Array, right: Array) -> Array:
    """The dot product of each row of one matrix with the same row of the other."""
    products: Array = np.einsum("ij,ij->i", left, right)
    return products


def symmetric_part(matrix: Array) -> Array:
    """(M + Mᵀ)/2, for one matrix or a stack."""
    result: Array = matrix + matrix.swapaxes(-1, -2)
    result *= 0.5
    return result
