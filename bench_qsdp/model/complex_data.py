"""Complex data, which make Hermitian blocks of the matrix blocks that they occur in."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import ASYMMETRY, NOISE, Cone


def cone_for(cone: Cone, data: Iterable[tuple[str, sp.csr_array | None]]) -> Cone:
    """The cone that suits named complex matrices, each with flat points as its rows."""
    complex_blocks = np.zeros(len(cone.blocks), dtype=bool)
    for name, rows in data:
        if rows is None or rows.shape[1] != cone.size:  # validation names a wrong size
            continue
        position, size = rows.indices.astype(np.int64), np.abs(rows.data)
        row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
        # Each row has its own units, unless it is all rounding errors.
        largest = np.zeros(rows.shape[0])
        np.maximum.at(largest, row, size)
        largest[largest <= NOISE * size.max(initial=0)] = size.max(initial=0)
        asymmetry = sp.coo_array(rows - _adjoints(cone, rows, position))
        if (np.abs(asymmetry.data) > ASYMMETRY * largest[asymmetry.row]).any():
            raise InputError(f"{name} is complex, but not Hermitian")
        counted = np.abs(rows.data.imag) > np.maximum(NOISE * largest[row], ASYMMETRY * size)
        counted &= cone.transposed(position) != position
        complex_blocks[cone.locate(position[counted])[0]] = True
    if not complex_blocks.any():
        return cone
    pairs = zip(cone.blocks, complex_blocks, strict=True)
    return Cone(tuple(Block.of(Kind.HERMITIAN, b.order) if turned else b for b, turned in pairs))


def _adjoints(cone: Cone, rows: sp.csr_array, position: Array) -> sp.csr_array:
    parts = (rows.data.conj(), cone.transposed(position), rows.indptr.copy())
    return sp.csr_array(parts, rows.shape).sorted_indices()


def real_vector(values: Any, name: str) -> Array:
    given = np.asarray(values).ravel()
    if np.iscomplexobj(given):
        if np.abs(given.imag).max(initial=0) > ASYMMETRY * np.abs(given).max(initial=0):
            raise InputError(f"{name} has complex entries, but must be real")
        given = given.real
    return given.astype(float, copy=False)


def real_number(value: Any, name: str) -> float:
    """In float64, since a sum with a NumPy float32 would be rounded to that."""
    if type(value) is float:
        return value
    try:
        (number,) = real_vector(value, name)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be one real number, not {value!r:.40}") from None
    return float(number)
