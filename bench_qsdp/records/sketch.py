"""A few numbers that change with a problem's data, and not with their last bits.

Each part of the problem, such as `b` or `A.matrix`, gives its norm and its inner product with fixed
pseudo-random weights. A weight depends on the entry's position alone, so an entry that is zero on
one machine and 1e-17 on another makes no difference.
"""

import dataclasses
import enum
import math
import numbers
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.linear import SparseCost

Sketch: TypeAlias = dict[str, tuple[float, float]]

_ROUNDING = 1e-10  # of a part's norm
_CHUNK, _MOST_DENSE = 1 << 18, 1 << 22  # entries


def sketch_of(problem: object) -> Sketch:
    squares: dict[str, float] = {}
    products: dict[str, float] = {}
    seen: Counter[str] = Counter()
    for name, values, positions in _parts(problem, ""):
        seen[name] += 1
        for start in range(0, len(values), _CHUNK):
            chunk = np.asarray(values[start : start + _CHUNK], dtype=float)
            stop = start + len(chunk)
            weights = _weights(
                np.arange(start, stop) if positions is None else positions[start:stop], seen[name]
            )
            infinite = np.isinf(chunk)
            for key, part in (
                (name, np.where(infinite, 0.0, chunk)),
                (f"{name} (infinite)", np.sign(chunk) * infinite),
            ):
                squares[key] = squares.get(key, 0.0) + float(np.square(part).sum())
                products[key] = products.get(key, 0.0) + float((part * weights).sum())
    return {name: (math.sqrt(square), products[name]) for name, square in squares.items() if square}


def differing_parts(first: Sketch, second: Sketch) -> list[str]:
    def differs(a: tuple[float, float], b: tuple[float, float]) -> bool:
        return math.dist(a, b) > _ROUNDING * max(a[0], b[0])

    names = first | second
    return [n for n in names if differs(first.get(n, (0.0, 0.0)), second.get(n, (0.0, 0.0)))]


def _parts(value: object, name: str) -> Iterator[tuple[str, Array, Array | None]]:
    """The values of each array, with their flat positions if it is sparse. Functions have none."""
    if isinstance(value, SparseCost) and not value.offset:  # it gives what its dense form does
        yield name, value.value, value.position
    elif isinstance(value, SparseCost) and value.size <= _MOST_DENSE:
        yield name, value.dense(), None
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        for field in dataclasses.fields(value):
            if field.init:
                yield from _parts(getattr(value, field.name), f"{name}.{field.name}".lstrip("."))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _parts(item, name)
    elif sp.issparse(value):
        entries = sp.coo_array(value)
        yield name, entries.data, entries.row.astype(np.int64) * entries.shape[1] + entries.col
    elif isinstance(value, enum.Enum):
        yield name, np.array([zlib.crc32(value.name.encode())]), None
    elif isinstance(value, np.ndarray | numbers.Real):
        yield name, np.ravel(np.asarray(value)), None


def _weights(positions: Array, stream: int) -> Array:
    """In [−1, 1), by the mixing function of SplitMix64."""
    bits = positions.astype(np.uint64) + np.uint64(stream * 0x9E3779B97F4A7C15 % 2**64)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return np.asarray(bits / 2.0**63 - 1)
