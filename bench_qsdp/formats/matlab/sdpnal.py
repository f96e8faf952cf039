"""What SDPNAL+ and QSDPNAL add to SDPT3's layout: bounds, inequalities and least squares."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import check_backed, check_memory
from bench_qsdp.formats.matlab import remarks, values
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds

NAMES = ("L", "U", "Bt", "l", "u", "AIt", "bI", "Hinput")
Bound = Array | float


class Rows(NamedTuple):
    """lower ≤ Σ cells[p]ᵀ·svec Xₚ ≤ upper."""

    name: str
    cells: list[sp.coo_array]
    lower: Array
    upper: Array


def further_rows(variables: dict[str, Any], lengths: list[int]) -> tuple[list[Rows], int]:
    """The inequalities, then the rows whose squares join the objective; and how many those are.

    Bt is SDPNAL+'s map of inequalities beside l or u, and QSDPNAL's of least squares without.
    """
    entries = values.stored(variables)

    def rows(names: list[str], lower: str = "", upper: str = "") -> Rows:
        name = next((each for each in names if each in variables), names[0])
        cells = values.matrices(variables.get(name), name, len(lengths))
        pairs = zip(cells, lengths, strict=True)
        count = max(0 if 0 in A.shape else A.shape[A.shape[0] == length] for A, length in pairs)
        check_backed(count, entries, f"columns of {name}")
        sides = (
            _side(variables, side, name, count, sign) for side, sign in ((lower, -1), (upper, 1))
        )
        return Rows(name, cells, *sides)

    ranged = "l" in variables or "u" in variables
    found = [rows(["Bt", "BB"], "l", "u")] if ranged else []
    found.append(rows(["AIt"], "bI"))
    if len(found[-1].lower) and values.is_empty(variables.get("bI")):
        raise InputError("AIt has inequalities, but there is no bI")
    found.append(rows(["Hinput"] if ranged else ["Hinput", "Bt"]))
    return found, len(found[-1].lower)


def _side(variables: dict[str, Any], name: str, rows: str, count: int, sign: int) -> Array:
    given = values.vector(variables.get(name), name, count, finite=False)
    if len(given) not in (0, 1, count) or (not count and np.isfinite(given).any()):
        raise InputError(f"{name} has {len(given):,} entries, but {rows} has {count:,} columns")
    return np.broadcast_to(given, count) if len(given) else np.full(count, sign * np.inf)


def bounds_by_cell(variables: dict[str, Any], blk: list[tuple[str, Array]]) -> list[list[Bound]]:
    """For each row of blk, its lower and its upper bound: one number, or one for each entry."""
    options = remarks.options_of(variables)
    _refuse_patterns(options)
    sources: list[tuple[str, Any, int]] = [
        ("L", variables.get("L"), -1),
        ("U", variables.get("U"), 1),
    ]
    sources += [
        (*options[key], s) for key, s in (("lowerbound", -1), ("upperbound", 1)) if key in options
    ]
    if "nonnegative" in options and values.vector(*options["nonnegative"][::-1]).any():
        sources.append((options["nonnegative"][0], np.zeros((1, 1)), -1))
    found: list[list[Bound]] = [[-np.inf, np.inf] for _ in blk]
    for name, given, sign in sources:
        if values.is_empty(given):
            continue
        cells = list(given.flat) if values.is_cell(given) else [given]
        if values.is_numeric(given) and values.length(given) == 1:
            cells *= len(blk)
        if len(cells) != len(blk):
            raise InputError(f"blk has {len(blk)} rows, but {name} has {len(cells)} cells")
        tighter = np.minimum if sign > 0 else np.maximum
        for number, (cell, (kind, sizes), sides) in enumerate(
            zip(cells, blk, found, strict=True), 1
        ):
            if not values.is_empty(cell):
                bound = _bound(cell, f"{name}{{{number}}}", kind, sizes, tighter)
                sides[sign > 0] = tighter(sides[sign > 0], bound)
    return found


def _refuse_patterns(options: dict[str, tuple[str, Any]]) -> None:
    if "fV" in options:
        raise InputError(f"{options['fV'][0]} fixes entries, which cannot be read; use L and U")
    name, patterns = options.get("SignP", ("", {}))
    masks = patterns.items() if isinstance(patterns, dict) else [("", patterns)]
    if not all(side in ("L", "U") and values.vector(mask, name).all() for side, mask in masks):
        raise InputError(f"{name} bounds some entries only, which cannot be read; use L and U")


def _bound(cell: Any, name: str, kind: str, sizes: Array, tighter: np.ufunc) -> Bound:
    """Flat. A symmetric matrix meets the tighter of two mirrored bounds."""
    entries, total = values.matrix(cell, name, finite=False), int(sizes.sum())
    length = values.length(entries)
    shapes = [(total, total)] if kind == "s" else [entries.shape] * (length == total)
    if length > 1 and entries.shape not in shapes:
        wanted = f"a matrix of order {total:,}" if kind == "s" else f"{total:,} numbers"
        raise InputError(
            f"{name} has the shape {entries.shape}, but must be one number or {wanted}"
        )
    if not entries.nnz or (entries.nnz == length and (entries.data == entries.data[0]).all()):
        return float(entries.data[0]) if entries.nnz else 0.0
    if kind != "s":
        return values.vector(entries, name, total, finite=False)
    check_memory(40 * math.prod(entries.shape), f"{name} in full")
    full, ends = entries.toarray(), np.cumsum(sizes)
    blocks = (full[start:end, start:end] for start, end in zip(ends - sizes, ends, strict=True))
    return np.concatenate([tighter(block, block.T).ravel() for block in blocks])


def matrix_bounds(cone: Cone, cells: list[tuple[int, list[Bound]]]) -> Bounds | None:
    """From the length and the two bounds of each cell of matrices, which come last in the cone."""
    if not any(np.any(low > -np.inf) or np.any(high < np.inf) for _, (low, high) in cells):
        return None
    scalars = cone.size - sum(length for length, _ in cells)

    def joined(side: int, loose: float) -> Bound:
        parts = [(length, sides[side]) for length, sides in cells]
        first = parts[0][1]
        if all(np.ndim(bound) == 0 and np.all(bound == first) for _, bound in parts):
            implied = side == 0 and first <= 0 and not cone.kinds & {Kind.FREE, Kind.SECOND_ORDER}
            if not scalars or first == loose or implied:
                return float(first)
        check_memory(40 * cone.size, "a bound on each entry")
        return np.concatenate([np.broadcast_to(x, size) for size, x in [(scalars, loose), *parts]])

    return Bounds(joined(0, -np.inf), joined(1, np.inf))
