"""Rows that follow from the others. Floating point suggests them; exact arithmetic decides."""

import functools
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.certification.balls import NoProofError
from bench_qsdp.certification.eigenvalues import LARGEST_DENSE_ORDER
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.rational import exact_combination

_PEELINGS = 20
_SOLID = 1e-3  # the entry of a unit row that makes it independent, if no other row has that column
_DEPENDENT = 1e-13  # the squared distance of a unit row from the span of others


def parallel_rows(matrix: sp.csr_array) -> tuple[Array, Array]:
    """For each row, the first that it equals up to a sign and a power of two, and that sign."""
    matrix = matrix.sorted_indices()
    matrix.eliminate_zeros()
    counts, starts = np.diff(matrix.indptr), matrix.indptr
    fractions, exponents = np.frexp(matrix.data)
    leading = np.repeat(starts[:-1], counts)
    keys = np.column_stack(
        [matrix.indices, fractions * np.sign(fractions[leading]), exponents - exponents[leading]]
    )
    seen: dict[bytes, int] = {}
    spans = enumerate(zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True))
    first = np.array([seen.setdefault(keys[i:j].tobytes(), row) for row, (i, j) in spans], int)
    signs = np.where(counts > 0, np.sign(np.append(fractions, 0)[starts[:-1]]), 1)
    return first, signs * signs[first]


def opposed_rows(matrix: sp.csr_array) -> Array:
    """Whether each row has a negative multiple among the others, as `parallel_rows` sees it."""
    first, signs = parallel_rows(matrix)
    return np.isin(first, first[signs < 0])


def spanning_rows(matrix: sp.csr_array) -> Array:
    """Whether each row belongs to a set that seems to be a basis. The rows have about unit norm."""
    core = np.arange(matrix.shape[0])
    for _ in range(_PEELINGS):
        entries = matrix[core].tocoo()
        alone = (np.bincount(entries.col)[entries.col] == 1) & (np.abs(entries.data) > _SOLID)
        if not alone.any():
            break
        core = np.delete(core, entries.row[alone])
    gram, spanning = sp.csr_array(matrix[core] @ matrix[core].T), np.ones(matrix.shape[0], bool)
    labels = connected_components(gram, directed=False)[1]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        group = np.flatnonzero(labels == label)
        if len(group) > LARGEST_DENSE_ORDER:
            raise NoProofError
        _, pivots, rank, _ = scipy.linalg.lapack.dpstrf(gram[group][:, group].toarray(), _DEPENDENT)
        spanning[core[group[pivots[rank:] - 1]]] = False
    return spanning


def require_implied(
    terms: list[sp.csr_array], b: Array, spanning: Array, fit: Callable[[Array], Array]
) -> None:
    """Raise `NoProofError` unless each other equation is exactly a sum of the spanning ones.

    The matrix is the sum of the terms, and `fit` gives a vector's coefficients in those rows.
    """
    columns = np.unique(np.concatenate([term.indices for term in terms]))
    entries = np.concatenate([term.data for term in terms])
    unit = 1 << (53 - int(np.frexp(entries)[1].min()))  # makes every entry whole
    basis = np.flatnonzero(spanning)

    @functools.cache
    def whole(row: int) -> tuple[Array, Array]:
        sums: dict[int, int] = {}
        for term in terms:
            span = slice(term.indptr[row], term.indptr[row + 1])
            local = np.searchsorted(columns, term.indices[span]).tolist()
            for column, value in zip(local, term.data[span].tolist(), strict=True):
                numerator, denominator = value.as_integer_ratio()
                sums[column] = sums.get(column, 0) + numerator * unit // denominator
        return np.array(list(sums)), np.array(list(sums.values()), dtype=object)

    def fitted(vector: Array) -> Array:
        spread = np.zeros(terms[0].shape[1])
        spread[columns] = vector / float(unit)
        return fit(spread)

    for row in np.flatnonzero(~spanning).tolist():
        target = np.zeros(len(columns), dtype=object)
        target[whole(row)[0]] = whole(row)[1]
        weights = exact_combination(lambda index: whole(int(basis[index])), target, fitted)
        if weights is None or float(b[row]) != sum(
            w * Fraction(b[basis[i]]) for i, w in weights.items()
        ):
            raise NoProofError
