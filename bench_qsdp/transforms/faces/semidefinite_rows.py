"""Finding the rows of a constraint matrix that lie in the dual cone, by array operations."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.projections.hermitian import unpacked
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones.run import DEFINITE, ROUNDING

_MOST_SPECTRA = 2000
_MARGIN = 10 * DEFINITE


def classified(cone: Cone, rows: sp.csr_array, singular_wanted: Array) -> tuple[Array, Array]:
    """Which rows are definite on their support, and which of the wanted ones only semidefinite.

    The rows have sorted indices and no stored zeros.
    """
    count, value = rows.shape[0], rows.data
    owner, position = np.repeat(np.arange(count), np.diff(rows.indptr)), rows.indices
    block, i, j = cone.locate(position)
    round_ = cone.is_indivisible[block]
    keys = owner * cone.size + position

    def diagonal_at(line: Array) -> tuple[Array, Array]:
        """Where the row has that diagonal entry, or its second-order cone's head, and its root."""
        line = np.where(round_, 0, line)
        wanted = owner * cone.size + cone.position(block, line, line)
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return place, np.sqrt(np.where(keys[place] == wanted, np.maximum(value[place], 0), 0))

    def any_of(entries: Array) -> Array:
        return np.bincount(owner[entries], minlength=count) > 0

    (head, left), (_, right) = diagonal_at(i), diagonal_at(j)
    outside = (left * right == 0) | cone.is_kind(Kind.FREE)[block]
    scaled = value / np.where(outside, 1, left * right)
    coupling = np.where(outside | (head == np.arange(len(value))), 0, np.abs(scaled))
    # A Hermitian entry's modulus is the root mean square of two stored numbers.
    hermitian = cone.is_kind(Kind.HERMITIAN)[block]
    least = coupling * np.where(hermitian, np.sqrt(0.5), 1)
    radii = np.bincount(head, np.where(round_, least**2, least), minlength=len(value))
    excess = np.where(round_, radii, least)
    possible = ~any_of(outside | (excess > 1 + ROUNDING))
    singular = any_of(excess > 1 - _MARGIN)
    # Gershgorin's discs settle most rows.
    unsettled = ~round_ & ((radii > 1 - _MARGIN) | (hermitian & (i != j)))
    open_ = any_of(unsettled)
    definite, semidefinite = possible & ~singular & ~open_, possible & singular & ~open_
    first = np.cumsum(cone.orders) - cone.orders
    for row in np.flatnonzero(possible & open_ & (~singular | singular_wanted))[:_MOST_SPECTRA]:
        own = np.arange(rows.indptr[row], rows.indptr[row + 1])
        own = own[~round_[own]]
        spectrum = _spectrum(first[block[own]] + np.array([i[own], j[own]]), scaled[own])
        definite[row] = spectrum[0] > _MARGIN and not singular[row]
        semidefinite[row] = not definite[row] and spectrum[0] >= -ROUNDING * spectrum[-1]
    return definite, semidefinite & singular_wanted


def _spectrum(coordinates: Array, values: Array) -> Array:
    lines, local = np.unique(coordinates, return_inverse=True)
    matrix = np.zeros((len(lines), len(lines)))
    matrix[tuple(local.reshape(2, -1))] = values
    return np.linalg.eigvalsh(matrix if np.array_equal(matrix, matrix.T) else unpacked(matrix))
