"""Random cone programs with a planted answer, through every form and back."""

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import solve
from bench_qsdp.cvxpy_backend.answers import answer_of, evident_answer
from bench_qsdp.cvxpy_backend.coordinates import embedding, multiplicities
from bench_qsdp.cvxpy_backend.forms import Forms
from bench_qsdp.cvxpy_backend.program import Program, Reduction
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone

ZERO, SIGNED, VARIABLES = 4, 7, 12
BLOCKS = (Block.of(Kind.SECOND_ORDER, 3), Block(3), Block.of(Kind.HERMITIAN, 2))
CONE = Cone((Block.of(Kind.FREE, ZERO), Block(SIGNED, psd=False), *BLOCKS))
EMBEDDING = embedding(CONE.blocks)
WEIGHTS = multiplicities(EMBEDDING)


def random_rows(rng, count):
    """Short rows of simple numbers, some repeated, which is what the reductions act on."""
    rows = np.zeros((count, VARIABLES))
    for k, row in enumerate(rows):
        columns = rng.choice(VARIABLES, rng.choice([1, 1, 1, 2, 2, 4]), replace=False)
        row[columns] = rng.choice([1, 1, -1, 2, -0.5], len(columns))
        if k and rng.random() < 0.1:
            row[:] = rows[k - 1] * rng.choice([1, -2])
    return rows


def interior(rng):
    point = EMBEDDING.T @ CONE.identity() + rng.uniform(-0.2, 0.2, len(WEIGHTS))
    point[:ZERO] = 0
    return point


def planted(seed, outcome):
    rng = np.random.default_rng(seed)
    G, x = random_rows(rng, len(WEIGHTS)), rng.standard_normal(VARIABLES)
    z = WEIGHTS * interior(rng)
    z[:ZERO] = rng.standard_normal(ZERO)
    L = random_rows(rng, 5 * (seed % 2 if outcome == "optimal" else 0))
    h, c = interior(rng) - G @ x, G.T @ z
    if outcome == "infeasible":
        G[ZERO] -= c / z[ZERO]
        h[ZERO] -= (h @ z + 1) / z[ZERO]
        c = G.T @ (WEIGHTS * interior(rng))
    elif outcome == "unbounded":
        G[:, 0] += interior(rng) - G @ np.ones(VARIABLES)
        h, c = interior(rng) - G @ x, c - (c.sum() + 1) / VARIABLES
    squares = sp.csr_array(np.column_stack([L, rng.standard_normal(len(L))]))
    rows = sp.csr_array(np.column_stack([G, h]).round(14))
    return Program(np.append(c, 1.0), squares, rows, ZERO, SIGNED, BLOCKS)


def primal_violation(program, x):
    s = program.rows @ x
    return max(np.abs(s[:ZERO]).max(), -CONE.eigenvalues(EMBEDDING @ s).min())


def dual_violation(z):
    return -CONE.eigenvalues(EMBEDDING @ (z / WEIGHTS)).min()


def answers(program):
    for form in Forms(Reduction(program)).by_preference():
        yield evident_answer(form) or answer_of(form, solve(form.problem, "ipm", tol=1e-7), 1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_each_form_gives_a_solution(seed):
    program = planted(seed, "optimal")
    for answer in answers(program):
        assert answer.status == "optimal"
        x, z = answer.point.x, answer.point.z
        residuals = program.gradient(x)[:-1] - (program.rows.T @ z)[:-1]
        errors = [*np.abs(residuals), primal_violation(program, x), dual_violation(z)]
        assert max(errors) < 1e-4 and abs(z @ (program.rows @ x)) < 1e-4


@pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_each_form_proves_infeasibility(seed):
    program = planted(seed, "infeasible")
    for answer in answers(program):
        assert answer.status == "infeasible"
        *balance, gain = -(program.rows.T @ answer.point.z)
        assert max(*np.abs(balance), dual_violation(answer.point.z)) < 1e-6 * gain


@pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_each_form_proves_unboundedness(seed):
    program = planted(seed, "unbounded")
    for answer in answers(program):
        assert answer.status == "unbounded"
        ray = answer.point.x
        assert ray[-1] == 0 and primal_violation(program, ray) < -1e-6 * (program.cost @ ray)
