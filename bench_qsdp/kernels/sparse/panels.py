"""A supernodal LDLᵀ factorisation without pivoting, in place, on dense panels of columns."""

from typing import NamedTuple

import numpy as np

from bench_qsdp.kernels import call_blas, kernel, subroutine
from bench_qsdp.kernels.machine import (
    GEMM,
    GEMV,
    LOWER,
    PLAIN,
    RIGHT,
    TRANSPOSED,
    TRSM,
    UNIT,
)
from bench_qsdp.kernels.types import (
    Array,
    Floats,
    Ints,
    Numbers,
    Out,
)

WIDEST = 192
_NARROW = 12  # up to this width, loops beat calls to BLAS


class Panels(NamedTuple):
    """Where a lower triangle is stored. Panel s has the columns from `first[s]` to `first[s + 1]`
    and `height[s]` rows, listed from `rows[start[s]]` on. It lies at `offset[s]`, column by column.
    """

    first: Ints
    start: Ints
    height: Ints
    offset: Ints
    rows: Ints
    owner: Ints  # the panel of each column

    @classmethod
    def of(cls, first: Array, start: Array, rows: Array) -> "Panels":
        """From supernodes of any width, whose lists of rows follow each other."""
        widths = np.diff(first)
        counts = -(-widths // WIDEST)
        node = np.repeat(np.arange(len(widths)), counts)
        within = np.arange(len(node)) - (np.cumsum(counts) - counts)[node]
        skipped = within * widths[node] // counts[node]
        cuts = np.append(first[node] + skipped, first[-1])
        height = np.diff(start)[node] - skipped
        offset = np.append(0, np.cumsum(height * np.diff(cuts)))
        owner = np.repeat(np.arange(len(node)), np.diff(cuts))
        return cls(cuts, start[node] + skipped, height, offset, rows, owner)

    @classmethod
    def dense(cls, order: int) -> "Panels":
        ends = np.array([0, order])
        return cls.of(ends, ends, np.arange(order))

    def diagonal(self) -> Array:
        within = np.arange(len(self.owner)) - self.first[self.owner]
        positions: Array = self.offset[self.owner] + within * (self.height[self.owner] + 1)
        return positions

    def view(self, values: Array, s: int) -> Array:
        """The transpose of panel s."""
        return values[self.offset[s] : self.offset[s + 1]].reshape(-1, self.height[s])


def factor(panels: Panels, values: Array, least: Array) -> Array | None:
    """Overwrite the matrix with L, and return D. Give up at a pivot that is not above `least`."""
    tallest = int(panels.height.max(initial=0))
    widest = int(np.diff(panels.first).max(initial=0))
    pivots = np.empty(len(panels.owner), values.dtype)
    scaled, update = np.empty((2, tallest * widest), values.dtype)
    places = np.empty(tallest, np.int64)
    done = _factor(panels, values, least, pivots, scaled, update, places)
    return pivots if done else None


def substitute(panels: Panels, values: Array, x: Array, transposed: bool) -> None:
    """Overwrite x with L⁻¹x or L⁻ᵀx."""
    (_backward if transposed else _forward)(panels, values, x, np.empty_like(x))


@subroutine
def place(p: Panels, s: int, row: int) -> int:
    """The index of a row among those of panel s."""
    start, low, high = p.start[s], 0, min(row - p.first[s], p.height[s] - 1)
    if p.rows[start + high] == row:
        return int(high)
    while low < high:
        middle = (low + high) >> 1
        if p.rows[start + middle] < row:
            low = middle + 1
        else:
            high = middle
    return low


@subroutine
def column_offset(p: Panels, column: int) -> int:
    s = p.owner[column]
    return int(p.offset[s] + (column - p.first[s]) * p.height[s])


@kernel
def add_entries(p: Panels, values: Out[Floats], rows: Ints, columns: Ints, entries: Floats) -> None:
    """Those above the diagonal are left out."""
    for k in range(len(entries)):
        i, j = rows[k], columns[k]
        if i >= j:
            values[column_offset(p, j) + place(p, p.owner[j], i)] += entries[k]


@kernel(number="fd")
def _factor(
    p: Panels, values: Out[Numbers], least: Floats, pivots: Out[Numbers], scaled: Out[Numbers],
    update: Out[Numbers], places: Out[Ints],
) -> bool:  # fmt: skip
    one = values.dtype.type(1)
    for s in range(len(p.height)):
        first, h, panel = p.first[s], p.height[s], values[p.offset[s] :]
        w = p.first[s + 1] - first
        top, below = h if w <= _NARROW else w, h - w
        for j in range(w):
            column = panel[j * h + j : j * h + top]
            for k in range(j):
                earlier = panel[k * h + j : k * h + top]
                multiple = earlier[0] * pivots[first + k]
                for i in range(len(column)):
                    column[i] -= multiple * earlier[i]
            pivot = pivots[first + j] = column[0]
            if not (pivot > least[first + j] and pivot != 0):
                return False
            inverse = one / pivot
            for i in range(len(column)):
                column[i] *= inverse
        if top < h:
            flags = (RIGHT, LOWER, TRANSPOSED, UNIT)
            call_blas(TRSM, flags + (below, w, one, panel, h, panel[w:], h))  # noqa: RUF005
        for j in range(w):
            column, copy = panel[j * h + w : j * h + h], scaled[j * below :]
            pivot = pivots[first + j]
            up, down = (one, one / pivot) if top < h else (pivot, one)
            for i in range(below):
                copy[i] = column[i] * up
                column[i] *= down
        _update_later_panels(p, s, values, scaled, update, places)
    return True


@subroutine
def _update_later_panels(
    p: Panels, s: int, values: Array, scaled: Array, update: Array, places: Array
) -> None:
    """Subtract L₂₁DL₂₁ᵀ, given `scaled` = L₂₁D."""
    h, w, one = p.height[s], p.first[s + 1] - p.first[s], values.dtype.type(1)
    done = w
    while done < h:
        rows = p.rows[p.start[s] + done : p.start[s] + h]
        t, tall, wide = p.owner[rows[0]], len(rows), 1
        while wide < tall and rows[wide] < p.first[t + 1]:
            wide += 1
        left, right = values[p.offset[s] + done :], scaled[done - w :]
        product = (PLAIN, TRANSPOSED, tall, wide, w, -one, left, h, right, h - w)
        top = rows[0] - p.first[t]
        if place(p, t, rows[tall - 1]) - top == tall - 1:  # no gaps, so no need to scatter
            target = values[column_offset(p, rows[0]) + top :]
            call_blas(GEMM, product + (one, target, p.height[t]))  # noqa: RUF005
        else:
            call_blas(GEMM, product + (one - one, update, tall))  # noqa: RUF005
            for i in range(tall):
                top = top if p.rows[p.start[t] + top] == rows[i] else place(p, t, rows[i])
                places[i] = top
                top += 1
            for j in range(wide):
                target, source = values[column_offset(p, rows[j]) :], update[j * tall :]
                for i in range(j, tall):
                    target[np.uint64(places[np.uint64(i)])] += source[np.uint64(i)]
        done += wide


@kernel(number="fd")
def _forward(p: Panels, values: Numbers, x: Out[Numbers], local: Out[Numbers]) -> None:
    one = values.dtype.type(1)
    for s in range(len(p.height)):
        h, w, panel = p.height[s], p.first[s + 1] - p.first[s], values[p.offset[s] :]
        rows, top = p.rows[p.start[s] :], h if w <= _NARROW else w
        for i in range(h):
            local[i] = x[rows[i]]
        for j in range(w):
            column, rest, known = panel[j * h + j + 1 :], local[j + 1 : top], local[j]
            for i in range(len(rest)):
                rest[i] -= known * column[i]
        if top < h:
            call_blas(GEMV, (PLAIN, h - w, w, -one, panel[w:], h, local, 1, one, local[w:], 1))
        for i in range(h):
            x[rows[i]] = local[i]


@kernel(number="fd")
def _backward(p: Panels, values: Numbers, x: Out[Numbers], local: Out[Numbers]) -> None:
    one = values.dtype.type(1)
    for s in range(len(p.height) - 1, -1, -1):
        h, w, panel = p.height[s], p.first[s + 1] - p.first[s], values[p.offset[s] :]
        rows, top = p.rows[p.start[s] :], h if w <= _NARROW else w
        for i in range(h):
            local[i] = x[rows[i]]
        if top < h:
            product = (TRANSPOSED, h - w, w, -one, panel[w:], h, local[w:], 1, one, local, 1)
            call_blas(GEMV, product)
        for j in range(w - 1, -1, -1):
            column, rest, total = panel[j * h + j + 1 :], local[j + 1 : top], local[j]
            for i in range(len(rest)):
                total -= rest[i] * column[i]
            local[j] = x[rows[j]] = total


@kernel
def add_squares(p: Panels, values: Floats, pivots: Floats, sums: Out[Floats]) -> None:
    for j in range(len(pivots)):
        s, column = p.owner[j], values[column_offset(p, j) :]
        for i in range(j - p.first[s] + 1, p.height[s]):
            sums[p.rows[p.start[s] + i]] += column[i] ** 2 * abs(pivots[j])
