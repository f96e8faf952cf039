"""How good a point is, as verification/findings.py would find, and whether to go on."""

import math

from bench_qsdp.kernels import subroutine
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact.dense import assign, clear, dot
from bench_qsdp.kernels.types import (
    Array,
)

GOING, STALLED, RAY, SINGULAR, BLOCKED = range(5)
_PATIENCE, _PROGRESS = 7, 0.8
_NEAR = 1e-3  # below this estimate, nothing but the estimate counts as progress
_RAY = 1e8  # an objective so far beyond what the data suggest
_ROUNDING = 1e-14


@subroutine
def judge(entries: Array, values: Array, flat: Array, short: Array, state: Array) -> int:
    """Work out the residuals, and keep the point if it is the best so far."""
    X, S, y = flat[at.X], flat[at.S], short[at.Y]
    rp, rd = short[at.PRIMAL_RESIDUAL], flat[at.DUAL_RESIDUAL]
    assign(rp, 1.0, short[at.B])
    at.add_image(rp, -1.0, X, entries, values, 0, len(values))
    square = 0.0
    for i in range(len(rd)):
        pull = flat[at.CURVATURE, i] * X[i]
        rd[i] = flat[at.C, i] + pull - S[i]
        square += pull * X[i] / 2
    at.add_adjoint(rd, -1.0, y, entries, values)
    primal, dual, product = math.sqrt(dot(rp, rp)), math.sqrt(dot(rd, rd)), dot(X, S)
    x_norm, s_norm = math.sqrt(dot(X, X)), math.sqrt(dot(S, S))
    cost, gain = dot(flat[at.C], X) + square, dot(short[at.B], y) - square
    b_norm, c_norm, forced = state[at.B_NORM], state[at.C_NORM], state[at.FORCED_SIZE]

    x_unit = s_unit = row_unit = 1.0  # as in verification/units.py
    if state[at.OWN_SCALE]:
        x_unit, s_unit = _unit(max(forced, x_norm) if forced else 0.0), _unit(c_norm)
        row_unit = _unit(max(b_norm, state[at.LARGEST_ROW] * x_unit))
    unit = x_unit * s_unit
    objectives = unit + abs(cost + state[at.CONSTANT]) + abs(gain + state[at.CONSTANT])
    estimate = max(
        primal / (row_unit + b_norm),
        dual / (s_unit + c_norm),
        product / (unit + s_unit * x_norm + x_unit * s_norm),
        state[at.GAP_WEIGHT] * abs(cost - gain) / objectives,
        state[at.ERROR_WEIGHT] * max(abs(dot(y, rp)), abs(dot(X, rd))) / objectives,
    )
    if not math.isfinite(primal + dual + estimate):
        return STALLED
    state[at.MU] = product / state[at.DEGREE]
    harmless = min(row_unit + b_norm, objectives / math.sqrt(dot(y, y)))
    state[at.NEGLIGIBLE] = max(primal, state[at.TOLERANCE] * harmless)
    state[at.FEASIBILITY_ROOM] = state[at.TOLERANCE] * (row_unit + b_norm) / primal
    state[at.OBJECTIVE_ROOM] = product / abs(dot(y, rp))
    if estimate < state[at.ESTIMATE]:
        state[at.ESTIMATE], state[at.OBJECTIVE] = estimate, cost + state[at.CONSTANT]
        assign(flat[at.BEST_X], 1.0, X)
        assign(flat[at.BEST_S], 1.0, S)
        assign(short[at.BEST_Y], 1.0, y)
    if dual < _ROUNDING * s_norm:
        clear(rd)

    state[at.IDLE] += 1
    for k, error in enumerate((estimate, product, primal, dual)):
        if error < _PROGRESS * state[at.RECORDS + k] and (k == 0 or state[at.ESTIMATE] > _NEAR):
            state[at.RECORDS + k], state[at.IDLE] = error, 0
    rises = gain > _RAY * (c_norm + dual) * forced > 0
    falls = -cost * state[at.LARGEST_ROW] > _RAY * c_norm * (b_norm + primal) > 0
    if (rises or falls) and square < abs(cost + gain) / _RAY:
        return RAY
    return STALLED if state[at.IDLE] >= _PATIENCE or estimate < _ROUNDING else GOING


@subroutine
def _unit(size: float) -> float:
    return size if 0 < size < 1 else 1.0
