"""Sparse vectors that are multiples of one another."""

import numpy as np

from bench_qsdp.linalg.arrays import Array

_EQUAL = 1e-14


def parallel_classes(vector: Array, index: Array, value: Array, count: int) -> tuple[Array, Array]:
    """A label for each vector, shared by parallel ones, and its first value, or 0 if it has none.

    The nonzero entries come sorted by vector and then by index.
    """
    lengths = np.bincount(vector, minlength=count)
    starts, filled = np.cumsum(lengths) - lengths, lengths > 0
    leading = np.zeros(count)
    leading[filled] = value[starts[filled]]
    unit = value / leading[vector]
    # Equal vectors become neighbours when sorted by a hash, and are then compared in full.
    width = int(index.max(initial=0)) + 1
    scrambled = _scrambled(np.arange(width))[index] if width < len(index) else _scrambled(index)
    terms = unit * scrambled
    hashes, sizes = (np.bincount(vector, each, count) for each in (terms, np.abs(terms)))
    order = np.argsort(hashes, kind="stable")
    before = np.empty(count, dtype=np.int64)
    before[order] = np.concatenate([order[:1], order[:-1]])
    alike = filled & (lengths == lengths[before]) & (before != np.arange(count))
    alike &= ~(np.abs(hashes - hashes[before]) > (_EQUAL + 1e-15 * lengths) * 2 * sizes)
    own = np.flatnonzero(alike[vector])
    other = own + (starts[before] - starts)[vector[own]]
    differs = index[own] != index[other]
    differs |= np.abs(unit[own] - unit[other]) > _EQUAL * np.abs(unit[own])
    alike[vector[own[differs]]] = False
    labels = np.empty(count, dtype=np.int64)
    labels[order] = np.cumsum(~alike[order]) - 1
    return labels, leading


def _scrambled(index: Array) -> Array:
    return np.asarray(1 + np.sin(index + 0.5) * 43758.5453 % 1)


def first_of_each(labels: Array, chosen: Array, count: int) -> Array:
    """For each label, the first of the chosen indices that has it, or −1."""
    first = np.full(count, -1)
    found, at = np.unique(labels[chosen], return_index=True)
    first[found] = chosen[at]
    return first
