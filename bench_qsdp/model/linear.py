"""Linear data on flat vectors: the constraint map A and the cost C."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone

_FEW_ENTRIES = 400  # of a point, where finding the support would cost more than it saves


@dataclass(frozen=True, eq=False)
class LinearMap:
    """X ↦ (⟨A₁, X⟩, …, ⟨Aₘ, X⟩). Row k of `matrix` is the flat Aₖ, with both triangles stored.

    Complex rows are stored as Hermitian blocks are, and kept as given in `complex_rows`.
    """

    matrix: sp.csr_array
    complex_rows: sp.csr_array | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        matrix = self.matrix
        if type(matrix) is sp.csr_array and matrix.dtype == float and matrix.has_canonical_format:
            return
        matrix = sp.csr_array(matrix)
        if np.iscomplexobj(matrix.data):
            object.__setattr__(self, "complex_rows", matrix)
            matrix = matrix.real + matrix.imag
        matrix = sp.csr_array(matrix, dtype=float)
        # SciPy sorts indices in place when it likes, which would corrupt the views made below.
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
        object.__setattr__(self, "matrix", matrix)

    @classmethod
    def from_entries(
        cls, cone: Cone, count: int, constraint: Array, position: Array, value: Array | float
    ) -> "LinearMap":
        """Put each value at its flat position of A[constraint], and at the mirrored one.

        Give each symmetric pair once. Repeated entries add up.
        """
        position = np.asarray(position, dtype=np.int64)
        values = np.broadcast_to(np.asarray(value, dtype=float), position.shape)
        mirrored = cone.mirror(position)
        off = mirrored != position
        rows = np.concatenate([constraint, constraint[off]])
        columns = np.concatenate([position, mirrored[off]])
        entries = np.concatenate([values, values[off]])
        matrix = sp.csr_array((entries, (rows, columns)), shape=(count, cone.size))
        matrix.eliminate_zeros()
        return cls(matrix)

    @classmethod
    def from_matrices(cls, matrices: Sequence[Any]) -> "LinearMap":
        """From dense or sparse symmetric or Hermitian matrices A₁, …, Aₘ on one block."""
        rows = [sp.coo_array(matrix).reshape((1, -1)) for matrix in matrices]
        if len({row.shape for row in rows}) != 1:
            raise InputError("the constraint matrices must be one or more of the same size")
        return cls(sp.csr_array(sp.vstack(rows)))

    @classmethod
    def selection(cls, cone: Cone, position: Array) -> "LinearMap":
        """The map that reads the entries at these flat positions."""
        weight = np.where(cone.mirror(position) == position, 1.0, 0.5)
        return cls.from_entries(cone, len(position), np.arange(len(position)), position, weight)

    @classmethod
    def diagonal(cls, cone: Cone) -> "LinearMap":
        return cls.selection(cone, cone.diagonal)

    @classmethod
    def empty(cls, cone: Cone) -> "LinearMap":
        return cls(sp.csr_array((0, cone.size)))

    @property
    def count(self) -> int:
        return int(self.matrix.shape[0])

    def __call__(self, x: Array) -> Array:
        image: Array = self.matrix @ x
        return image

    def adjoint(self, y: Array) -> Array:
        """A*y = Σ yₖAₖ."""
        image: Array = self._transposed @ y
        return image

    def add_adjoint(self, x: Array, y: Array) -> None:
        """x += A*y, touching only the entries that some constraint has."""
        if len(x) <= _FEW_ENTRIES:
            x += self.adjoint(y)
        else:
            x[self.support] += self.compact_transposed @ y

    @cached_property
    def support(self) -> Array:
        """The sorted flat positions at which some Aₖ is nonzero."""
        ordered = np.sort(self.matrix.indices).astype(np.intp)
        return ordered[np.diff(ordered, prepend=-1) > 0]

    @cached_property
    def compact(self) -> sp.csr_array:
        """`matrix` restricted to the columns in `support`."""
        columns = np.searchsorted(self.support, self.matrix.indices)
        shape = (self.count, len(self.support))
        return sp.csr_array((self.matrix.data, columns, self.matrix.indptr), shape=shape)

    @cached_property
    def row_norms(self) -> Array:
        rows = np.repeat(np.arange(self.count), np.diff(self.matrix.indptr))
        return np.sqrt(np.bincount(rows, np.square(self.matrix.data), minlength=self.count))

    def scaled_rows(self, factors: Array) -> "LinearMap":
        matrix = self.matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        return LinearMap(matrix)

    def scaled_columns(self, factors: Array | float) -> "LinearMap":
        """X ↦ A(factors∘X)."""
        matrix = self.matrix.copy()
        matrix.data *= np.broadcast_to(factors, matrix.shape[1])[matrix.indices]
        return LinearMap(matrix)

    @cached_property
    def _transposed(self) -> sp.csc_array:
        return self.matrix.T

    @cached_property
    def compact_transposed(self) -> sp.csr_array:
        return sp.csr_array(self.compact.T)


@dataclass(frozen=True, eq=False)
class SparseCost:
    """A flat C that equals `offset` everywhere, plus `value` at `position` (both triangles).

    Theta's −eeᵀ and a graph's Laplacian both take little room in this form, so the low-rank
    methods never need an n×n array.
    """

    size: int
    position: Array
    value: Array
    offset: float = 0.0

    @classmethod
    def from_entries(
        cls, cone: Cone, position: Array, value: Array | float, offset: float = 0.0
    ) -> "SparseCost":
        """From entries given as to `LinearMap.from_entries`."""
        rows = np.zeros(len(position), dtype=np.int64)
        row = LinearMap.from_entries(cone, 1, rows, position, value).matrix
        return cls(cone.size, row.indices.astype(np.int64), row.data, offset)

    @classmethod
    def from_dense(cls, c: Array) -> "SparseCost":
        """The sparsest such form: an entry that fills most of C becomes the offset."""
        mostly_zero = 2 * np.count_nonzero(c) < c.size
        median = 0.0 if mostly_zero else float(np.partition(c, c.size // 2)[c.size // 2])
        offset = median if 2 * np.count_nonzero(c == median) > c.size else 0.0
        position = np.flatnonzero(c != offset)
        return cls(c.size, position, c[position] - offset, offset)

    def dense(self) -> Array:
        c = np.full(self.size, float(self.offset))
        c[self.position] += self.value
        return c

    def norm(self) -> float:
        rest = (self.size - len(self.position)) * self.offset**2
        return float(np.sqrt(np.square(self.value + self.offset).sum() + rest))
