"""Degenerate linear programs, off in their last bits, against a simplex method in fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import Bounds, Cone, ConicProblem, ConicSolution, LinearMap
from bench_qsdp.certification import proved_bounds

exact = np.vectorize(Fraction, otypes=[object])


def simplex(A, b, c):
    """min cᵀx with Ax = b and x ≥ 0, by Bland's rule in two phases."""
    (m, n), signs = A.shape, np.where(b < 0, -1, 1)[:, None].astype(object)
    table = np.hstack([A * signs, exact(np.eye(m)), b[:, None] * signs])
    basis = np.arange(n, n + m)

    def pivot(row, column):
        line = table[row] / table[row, column]
        table[:] -= np.outer(table[:, column], line)
        table[row], basis[row] = line, column

    def minimum(cost):
        while (entering := np.flatnonzero(cost[:n] < cost[basis] @ table[:, :n])).size:
            column = table[:, entering[0]]
            if not (rows := np.flatnonzero(column > 0)).size:
                return -math.inf
            pivot(min(rows, key=lambda i: (table[i, -1] / column[i], basis[i])), entering[0])
        return cost[basis] @ table[:, -1]

    if minimum(exact(np.repeat([0.0, 1], [n, m]))) > 0:
        return math.inf
    for row in np.flatnonzero(basis >= n):
        if table[row, :n].any():
            pivot(row, np.flatnonzero(table[row, :n])[0])
    return minimum(np.append(c, exact(np.zeros(m))))


def program(seed):
    """Three nonnegative and three free variables; a point that was optimal before the noise."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(-3, 4, (5, 6)).astype(float)
    if rng.random() < 0.5:
        rows[2] = rng.choice([0, 1, 3]) * rows[0] + rng.choice([0, -2]) * rows[1]
    if rng.random() < 0.5:
        rows[:, 5] = rng.choice([0, 1, 3]) * rows[:, 3] + rng.choice([0, -2]) * rows[:, 4]
    if rng.random() < 0.2:
        rows[4] = -rows[3]
    if rng.random() < 0.2:
        rows[:, 1] = -rows[:, 0]
    x = np.append(rng.integers(0, 3, 3), rng.integers(-2, 3, 3)).astype(float)
    y = np.append(rng.integers(-2, 3, 3), rng.integers(0, 2, 2)).astype(float)
    b = rows @ x - (y == 0) * np.append([0, 0, 0], rng.integers(0, 2, 2))
    c = y @ rows + (x == 0) * np.append(rng.integers(0, 3, 3), [0, 0, 0])
    lower, upper = (x + side * rng.choice([1, 2**10, np.inf, np.inf], 6) for side in (-1, 1))
    base = rng.choice([1.0, 2.0, 10.0])
    of_rows, units = base ** rng.integers(-6, 7, 5), base ** rng.integers(-6, 7, 6)
    rows, b, c = rows * units * of_rows[:, None], b * of_rows, c * units
    for data in (rows, b, c):
        data *= 1 + rng.choice([0, 0, 2.0**-52, 2.0**-30]) * rng.integers(-1, 2, data.shape)
    lower, upper, y = lower / units, upper / units, y / of_rows
    equalities, inequalities = (LinearMap(sp.csr_array(part)) for part in (rows[:3], rows[3:]))
    parts = {"A_ineq": inequalities, "b_ineq": b[3:], "bounds": Bounds(lower, upper)}
    problem = ConicProblem(Cone.of(-3, free=3), c, equalities, b[:3], **parts)
    low, high = np.isfinite(lower), np.isfinite(upper)
    whole = np.vstack([rows, np.eye(6)[low], -np.eye(6)[high]])
    standard = np.hstack([whole, -whole[:, 3:], -np.eye(len(whole))[:, 3:]])
    sides = np.concatenate([b, lower[low], -upper[high]])
    cost = np.concatenate([c, -c[3:], np.zeros(len(whole) - 3)])
    near = (x + rng.choice([0, 1e-9, 0.3]) * rng.random(6)) / units
    point = ConicSolution(near, y[:3], y_ineq=y[3:])
    return problem, point, simplex(exact(standard), exact(sides), exact(cost))


def finite_bounds(seeds):
    finite = np.zeros(2, dtype=int)
    for seed in seeds:
        problem, point, minimum = program(seed)
        lower, upper = proved_bounds(problem, point, 1e-6, None)
        assert lower <= minimum <= upper, seed
        finite += np.isfinite([lower, upper])
    return finite


def test_no_bound_is_false():
    assert finite_bounds(range(16)).min() >= 3


@pytest.mark.slow
def test_no_bound_is_false_on_many():
    assert finite_bounds(range(16, 600)).min() >= 60
