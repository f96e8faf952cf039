"""The constraint matrices of each block, both by entries and as short sums of terms abᴴ + baᴴ."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from bench_qsdp.kernels import kernel, subroutine
from bench_qsdp.kernels.types import (
    Array,
    Flags,
    Floats,
    Ints,
    Ints2D,
    Numbers,
    Out,
)

_Coefficients: TypeAlias = Annotated[Array, "coefficient", 1]
_ROUNDING = 1e-15  # by which an entry may differ from that of a matrix of rank one


class Entries(NamedTuple):
    """Of pieces, each the part of one Aₖ in one block. Piece p has those from `start[p]` on."""

    start: Ints
    row: Ints
    column: Ints
    value: Numbers

    def upper(self) -> "Entries":
        """With values v for which ⟨A, B⟩ = Re Σ v·Bᵢⱼ."""
        kept = self.row <= self.column
        row, column = self.row[kept], self.column[kept]
        value = self.value[kept].conj() * np.where(row == column, 1, 2)
        return Entries(np.append(0, np.cumsum(kept))[self.start], row, column, value)


class Terms(NamedTuple):
    """Piece p has the terms from `start[p]` on. Term t has its a between the first two `spans[t]`
    of `at` and `value`, and its b, up to the factor `scale[t]`, between the other two.
    """

    start: Ints
    spans: Ints2D
    scale: Floats
    at: Ints
    value: _Coefficients

    @classmethod
    def of(cls, entries: Entries, largest_order: int, both_ways: Array) -> "Terms":
        """The pieces marked `both_ways` get each term twice, with a and b exchanged."""
        pieces, count = len(entries.start) - 1, len(entries.value)
        most = pieces + 2 * min(count, pieces * largest_order)
        terms = cls(
            np.zeros(pieces + 1, np.int64),
            np.zeros((most, 4), np.int64),
            np.zeros(most),
            np.zeros(2 * count, np.int64),
            np.zeros(2 * count, entries.value.dtype),
        )
        _find_terms(entries, both_ways, np.zeros(largest_order, np.int64), terms)
        spans, used = terms.spans[: terms.start[-1]].copy(), slice(terms.spans.max(initial=0))
        scale = terms.scale[: len(spans)].copy()
        return cls(terms.start, spans, scale, terms.at[used].copy(), terms.value[used].copy())


@kernel(number="dD", coefficient="dD")
def _find_terms(e: Entries, both_ways: Flags, lengths: Out[Ints], terms: Out[Terms]) -> None:
    """An entry joins the longer of its two lines, so a full row and column make one term."""
    t = used = 0
    for piece in range(len(both_ways)):
        first, last = e.start[piece], e.start[piece + 1]
        for k in range(first, last):
            lengths[e.row[k]] += 1
        if first < last and _has_rank_one(e, first, last, lengths[e.row[first]]):
            begin = used
            for k in range(first, first + lengths[e.row[first]]):
                terms.at[used], terms.value[used] = e.column[k], np.conj(e.value[k])
                used += 1
            _set_term(terms, t, (begin, used, begin, used), 0.5 / e.value[first].real)
            t += 1
        else:
            line = first
            while line < last:
                i, begin = e.row[line], used
                terms.at[used], terms.value[used] = i, 1
                used += 1
                for k in range(line, line + lengths[i]):
                    j = e.column[k]
                    if lengths[i] > lengths[j] or (lengths[i] == lengths[j] and i <= j):
                        terms.at[used] = j
                        terms.value[used] = np.conj(e.value[k]) * (0.5 if i == j else 1.0)
                        used += 1
                line += lengths[i]
                if used == begin + 1:
                    used = begin
                    continue
                twice = both_ways[piece] and not (used == begin + 2 and terms.at[used - 1] == i)
                _set_term(terms, t, (begin, begin + 1, begin + 1, used), 0.5 if twice else 1.0)
                if twice:
                    _set_term(terms, t + 1, (begin + 1, used, begin, begin + 1), 0.5)
                t += 2 if twice else 1
        t = terms.start[piece + 1] = max(t, terms.start[piece] + 1)
        for k in range(first, last):
            lengths[e.row[k]] = 0


@subroutine
def _set_term(terms: Terms, t: int, spans: tuple[int, int, int, int], scale: float) -> None:
    terms.scale[t] = scale
    for k in range(4):
        terms.spans[t, k] = spans[k]


@subroutine
def _has_rank_one(e: Entries, first: int, last: int, size: int) -> bool:
    if size * size != last - first or e.value[first] == 0:
        return False
    for i in range(size):
        for j in range(size):
            k, left, top = first + i * size + j, first + i, first + j
            if e.row[k] != e.column[left] or e.column[k] != e.column[top]:
                return False
            expected = np.conj(e.value[left]) * e.value[top]
            if abs(e.value[k] * e.value[first] - expected) > _ROUNDING * abs(expected):
                return False
    return True
