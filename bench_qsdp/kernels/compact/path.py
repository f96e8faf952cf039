"""Mehrotra's predictor-corrector iteration, from an infeasible start."""

import math

from bench_qsdp.kernels import kernel, subroutine
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact.dense import (
    add,
    assign,
    cholesky,
    clear,
    dot,
    invert,
)
from bench_qsdp.kernels.compact.direction import restore_feasibility, sandwich
from bench_qsdp.kernels.compact.lengths import longest_step
from bench_qsdp.kernels.compact.orthogonal import orthogonalise
from bench_qsdp.kernels.compact.progress import BLOCKED, GOING, SINGULAR, judge
from bench_qsdp.kernels.compact.schur import factorise
from bench_qsdp.kernels.types import (
    Array,
    Floats,
    Floats2D,
    Indices2D,
    Ints2D,
    Out,
)

_PRIMAL_START, _DUAL_START = 20.0, 50.0  # times the sizes that the data suggest
_LEAST_SHARE, _MOST_SHARE = 0.85, 0.99  # of the way to the boundary
_INEXACTNESS, _HARMLESS = 0.1, 0.3
_FEW_STEPS, _MOST_STEPS = 2, 8  # to refine a direction, with an orthogonal factor to turn to or not
_BACKTRACKS, _BACKTRACK_FACTOR = 8, 0.8


@kernel
def start(
    blocks: Ints2D, norms: Floats, flat: Out[Floats2D], short: Out[Floats2D], state: Out[Floats]
) -> None:
    """Multiples of the identity. Like the direction, they follow any scaling of rows, b or C."""
    forced = largest = degree = 0.0
    for i in range(len(norms)):
        if norms[i] > 0:
            forced += (short[at.B, i] / norms[i]) ** 2
            largest = max(largest, norms[i])
    forced, cost = math.sqrt(forced), math.sqrt(dot(flat[at.C], flat[at.C]))
    for k in range(blocks.shape[1] - 1):
        if blocks[at.KIND, k] != at.FREE:
            n, first = blocks[at.ORDER, k], blocks[at.START, k]
            degree += n
            for i in range(n):
                flat[at.X, first + i * n + i] = _PRIMAL_START * (forced if forced else 1.0)
                flat[at.S, first + i * n + i] = _DUAL_START * (cost if cost else 1.0)
    state[at.FORCED_SIZE], state[at.LARGEST_ROW], state[at.DEGREE] = forced, largest, degree
    state[at.B_NORM], state[at.C_NORM] = math.sqrt(dot(short[at.B], short[at.B])), cost
    state[at.ITERATION], state[at.ESTIMATE] = -1, math.inf
    for k in range(at.STATE_SIZE - at.RECORDS):
        state[at.RECORDS + k] = math.inf


@kernel
def advance(
    until: int, blocks: Ints2D, entries: Indices2D, values: Floats, flat: Out[Floats2D],
    short: Out[Floats2D], M: Out[Floats], basis: Out[Floats], lanczos: Out[Floats2D],
    state: Out[Floats],
) -> int:  # fmt: skip
    """Iterate up to this count, or until a new best point meets the tolerance, or the path ends.

    `basis` is room for an orthogonal factor, or empty where that would cost too much. While
    CENTRING holds a μ, the steps aim at that point of the path.
    """
    X, S, dX, dS, work = flat[at.X], flat[at.S], flat[at.DX], flat[at.DS], flat[at.WORK]
    is_curved = dot(flat[at.CURVATURE], flat[at.CURVATURE]) > 0
    while state[at.ITERATION] < until:
        primal = dual = 0.0
        if state[at.ITERATION] >= 0:
            _weigh(blocks, flat, state)
            Q = basis[: len(basis) if state[at.ORTHOGONAL] else 0]
            if len(Q):
                orthogonalise(M, Q, blocks, entries, values, flat, short)
            elif not factorise(M, short.shape[1], blocks, entries, values, flat, state):
                return SINGULAR
            share, centre, enough, met = (
                1.0,
                state[at.CENTRING],
                _INEXACTNESS * state[at.NEGLIGIBLE],
                True,
            )
            for corrects in range(2):
                _aim(corrects > 0, centre, blocks, flat, short)
                steps = (_FEW_STEPS if len(basis) else _MOST_STEPS) if corrects else 1
                met = restore_feasibility(M, Q, enough, steps, blocks, entries, values, flat, short)
                for k in range(blocks.shape[1] - 1):
                    if blocks[at.KIND, k] == at.FREE:
                        dS[blocks[at.START, k]] = 0.0
                limit = 1 / share
                primal = longest_step(X, flat[at.X_FACTOR], dX, limit, blocks, work, lanczos)
                dual = longest_step(S, flat[at.S_FACTOR], dS, limit, blocks, work, lanczos)
                if is_curved:  # X is in the dual equation too
                    primal = dual = min(primal, dual)
                primal, dual = share * primal, share * dual
                if state[at.CENTRING]:
                    centre, share = 0.0, _MOST_SHARE
                elif not corrects:
                    centre, share = _centring(primal, dual, flat, short, state)
            if not met and len(basis) > len(Q):
                state[at.ORTHOGONAL] = 1
                continue
        primal = _move(X, flat[at.X_FACTOR], dX, primal, blocks)
        dual = _move(S, flat[at.S_FACTOR], dS, dual, blocks)
        if primal < 0 or dual < 0:
            return BLOCKED
        add(short[at.Y], dual, short[at.DY])
        state[at.ITERATION] += 1
        best = state[at.ESTIMATE]
        status: int = judge(entries, values, flat, short, state)
        if status != GOING or (best > state[at.ESTIMATE] <= state[at.TOLERANCE]):
            return status
    return GOING


@subroutine
def _centring(
    primal: float, dual: float, flat: Array, short: Array, state: Array
) -> tuple[float, float]:
    """From the predictor's steps: the μ to aim at, and the share of the way to the boundary.

    The corrector also leaves what is harmless of the primal residual. Where no interior point is
    feasible, y grows like μ over that residual, and rounding would soon swamp S.
    """
    X, S, dX, dS = flat[at.X], flat[at.S], flat[at.DX], flat[at.DS]
    change = primal * dot(dX, S) + dual * (dot(X, dS) + primal * dot(dX, dS))
    ratio = min(max(1 + change / (state[at.MU] * state[at.DEGREE]), 1e-4), 1.0)
    shorter = min(primal, dual)
    sigma = ratio ** max(1.0, 3 * shorter * shorter)
    kept = _HARMLESS * min(state[at.FEASIBILITY_ROOM], sigma * state[at.OBJECTIVE_ROOM])
    assign(short[at.PRIMAL_RESIDUAL], 1 - kept if kept < 1 else 0.0, short[at.PRIMAL_RESIDUAL])
    return sigma * state[at.MU], _LEAST_SHARE + (_MOST_SHARE - _LEAST_SHARE) * shorter


@subroutine
def _weigh(blocks: Array, flat: Array, state: Array) -> None:
    """LEFT = X and RIGHT = S⁻¹. For a free number their product is 1/Q, or without a Q the weight
    that a large number in the cone would have.
    """
    X = flat[at.X]
    assign(flat[at.LEFT], 1.0, X)
    typical = dot(X, X) / state[at.DEGREE]
    for k in range(blocks.shape[1] - 1):
        n, first = blocks[at.ORDER, k], blocks[at.START, k]
        if blocks[at.KIND, k] == at.FREE:
            curvature = flat[at.CURVATURE, first]
            flat[at.LEFT, first] = (
                state[at.MU] / curvature if curvature else X[first] ** 2 + typical
            )
            flat[at.RIGHT, first] = 1 / state[at.MU]
            flat[at.X_FACTOR, first] = math.sqrt(flat[at.LEFT, first])
            flat[at.S_FACTOR, first] = math.sqrt(state[at.MU])
        else:
            invert(flat[at.S_FACTOR, first:], n, flat[at.RIGHT, first:])


@subroutine
def _aim(corrects: bool, centre: float, blocks: Array, flat: Array, short: Array) -> None:
    """Start the predictor, with K = −X, or subtract sym(ΔXΔS S⁻¹) from its K; add centre·S⁻¹."""
    dX, dS = flat[at.DX], flat[at.DS]
    if corrects:
        sandwich(dX, dS, blocks, flat)
        add(dX, -1.0, flat[at.PRODUCT])
    else:
        clear(short[at.DY])
        clear(dX)
        assign(dS, 1.0, flat[at.DUAL_RESIDUAL])
        if dot(dS, dS) > 0:
            sandwich(flat[at.LEFT], dS, blocks, flat)
            add(dX, -1.0, flat[at.PRODUCT])
    for k in range(blocks.shape[1] - 1):
        if blocks[at.KIND, k] != at.FREE:
            first, end = blocks[at.START, k], blocks[at.START, k + 1]
            if not corrects:
                add(dX[first:end], -1.0, flat[at.X, first:])
            if centre:
                add(dX[first:end], centre, flat[at.RIGHT, first:])


@subroutine
def _move(point: Array, factor: Array, change: Array, length: float, blocks: Array) -> float:
    """Take the step, or a shorter one that stays inside. Return its length, or −1 if none does."""
    for _ in range(_BACKTRACKS):
        assign(factor, 1.0, point)
        add(factor, length, change)
        for k in range(blocks.shape[1] - 1):
            n, first = blocks[at.ORDER, k], blocks[at.START, k]
            if blocks[at.KIND, k] != at.FREE and not cholesky(factor[first:], n):
                break
        else:
            add(point, length, change)
            return length
        length *= _BACKTRACK_FACTOR
    return -1.0
