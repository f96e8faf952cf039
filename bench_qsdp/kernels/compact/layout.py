"""How the kernels hold a problem and a point: in a few tables, whose rows are named here."""

import math

from bench_qsdp.kernels import kernel, subroutine
from bench_qsdp.kernels.types import (
    Array,
    Floats,
    Indices2D,
    Ints,
    Ints2D,
    Out,
)

MATRIX, NONNEGATIVE, FREE, SECOND_ORDER = range(4)
# `blocks` has a column for each matrix and each number, and one more for where they end.
BLOCK_ROWS = 4
ORDER, START, KIND, FIRST_ENTRY = range(BLOCK_ROWS)
# `entries` lists those of A by block, then by constraint, then by position. A piece is what one
# constraint has in one block.
ENTRY_ROWS = 5
CONSTRAINT, ROW, COLUMN, POSITION, PIECE_END = range(ENTRY_ROWS)
# `flat` holds vectors of the cone's size. The direction's operator is U ↦ sym(LEFT·U·RIGHT).
# CURVATURE has the diagonal of Q, which is zero except on free numbers.
FLAT_ROWS = 17
C, X, S, BEST_X, BEST_S, X_FACTOR, S_FACTOR, LEFT, RIGHT, DUAL_RESIDUAL = range(10)
DX, DS, ADJOINT, PRODUCT, WORK, MORE_WORK, CURVATURE = range(10, FLAT_ROWS)
# `short` holds vectors with a number for each constraint.
SHORT_ROWS = 9
B, Y, BEST_Y, PRIMAL_RESIDUAL, DY, MISFIT, SOLVED, SEARCH, IMAGE = range(SHORT_ROWS)
# `state` holds numbers: what is asked, facts about the data, and what the path has come to.
STATE_SIZE = 25
TOLERANCE, GAP_WEIGHT, ERROR_WEIGHT, OWN_SCALE, CONSTANT = range(5)
FORCED_SIZE, LARGEST_ROW, B_NORM, C_NORM, DEGREE = range(5, 10)
ITERATION, SHIFT, ORTHOGONAL, MU, ESTIMATE, OBJECTIVE, IDLE = range(10, 17)
NEGLIGIBLE, FEASIBILITY_ROOM, OBJECTIVE_ROOM, CENTRING = range(17, 21)
RECORDS = 21  # four of them


@kernel
def list_blocks(orders: Ints, kinds: Ints, blocks: Out[Ints2D], owner: Out[Ints]) -> None:
    """Also the block that owns each flat position."""
    k = start = 0
    for given in range(len(orders)):
        n = orders[given] if kinds[given] == MATRIX else 1
        for _ in range(orders[given] // n):
            blocks[ORDER, k], blocks[START, k], blocks[KIND, k] = n, start, kinds[given]
            for at in range(start, start + n * n):
                owner[at] = k
            k, start = k + 1, start + n * n
    blocks[START, k] = start


@kernel
def list_entries(
    starts: Ints, positions: Ints, data: Floats, ranking: Ints, owner: Ints, blocks: Out[Ints2D],
    entries: Out[Indices2D], values: Out[Floats], norms: Out[Floats],
) -> None:  # fmt: skip
    """A counting sort of a CSR matrix, whose row `ranking[i]` becomes constraint i."""
    first = blocks[FIRST_ENTRY]
    for e in range(len(values)):
        first[owner[positions[e]]] += 1
    for k in range(1, len(first)):
        first[k] += first[k - 1]
    for i in range(len(ranking) - 1, -1, -1):
        last, end, square = -1, 0, 0.0
        for e in range(starts[ranking[i] + 1] - 1, starts[ranking[i]] - 1, -1):
            k = owner[positions[e]]
            if k != last:
                last, end = k, first[k]
            f = first[k] = first[k] - 1
            local, n = positions[e] - blocks[START, k], blocks[ORDER, k]
            entries[CONSTRAINT, f], entries[POSITION, f] = i, positions[e]
            entries[ROW, f], entries[COLUMN, f], entries[PIECE_END, f] = local // n, local % n, end
            values[f] = data[e]
            square += data[e] * data[e]
        norms[i] = math.sqrt(square)


@subroutine
def add_image(
    out: Array, factor: float, x: Array, entries: Array, values: Array, first: int, end: int
) -> None:
    """out += factor·Ax, for the pieces from entry `first` up to `end`."""
    while first < end:
        total, stop = 0.0, entries[PIECE_END, first]
        weights, positions = values[first:stop], entries[POSITION, first:stop]
        for e in range(len(weights)):
            total += weights[e] * x[positions[e]]
        out[entries[CONSTRAINT, first]] += factor * total
        first = stop


@subroutine
def add_adjoint(out: Array, factor: float, y: Array, entries: Array, values: Array) -> None:
    """out += factor·A*y."""
    for e in range(len(values)):
        out[entries[POSITION, e]] += factor * values[e] * y[entries[CONSTRAINT, e]]
