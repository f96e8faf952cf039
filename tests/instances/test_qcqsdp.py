import dataclasses

import numpy as np
import pytest

from bench_qsdp.errors import InputError
from bench_qsdp.instances.registry import Registry
from bench_qsdp.instances.rough import rough_solution
from bench_qsdp.model.validation import validate
from tests.qcqsdp_cases import cvxpy_optimum
from tests.support import build

SMALL = [
    "biq-kronecker/random-6-m0.2",
    "biq-residual/random-6-9",
    "biq-ball/random-6-3",
    "exbiq-ball/random-6-0.25",
    "robust-ncm/7-ii-0.6",
]


def g(name, X):
    return build(name).quadratic_constraints[0].value_and_gradient(X.ravel())[0]


def lifted(x):
    return np.outer(np.append(x, 1.0), np.append(x, 1.0))


@pytest.mark.parametrize("name", SMALL)
def test_instances_are_valid_and_follow_their_seed(name):
    instance, problem = Registry().get(name), build(name)
    validate(problem)
    assert (instance.n, instance.m) == (problem.n, problem.m) == (7, 7)
    assert instance.stand_in == ("biq" in name)
    assert problem.fingerprint() == build(name).fingerprint() != build(f"{name}@1").fingerprint()


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("biq-kronecker/be100.1-*", 4),
        ("biq-residual/bqp250-1-*", 4),
        ("biq-ball/be120.3.10-*", 4),
        ("exbiq-ball/be100.1-*", 3),
        ("robust-ncm/*", 32),
    ],
)
def test_every_parameter_choice_is_listed(pattern, count):
    assert len(Registry().select(pattern)) == count


@pytest.mark.parametrize("name", ["biq-ball/be100.1", "biq-ball/be100.1-7", "robust-ncm/100-v-0.8"])
def test_unknown_choices_are_refused(name):
    with pytest.raises(InputError, match="unknown instance"):
        Registry().get(name)


def test_kronecker_constraint_shifts_from_the_fair_coin_point():
    coins = np.mean([lifted(x) for x in np.ndindex((2,) * 6)], axis=0)
    d0 = build("biq-kronecker/random-6-0").quadratic_constraints[0].constant
    for choice, shift in {"m0.2": -0.2, "0": 0, "0.1": 0.1, "0.2": 0.2}.items():
        assert g(f"biq-kronecker/random-6-{choice}", coins) == pytest.approx(shift * abs(d0))


def test_residual_constraint_counts_the_pairs_that_are_not_both_one():
    # Three ones among six leave 12 of 15 pairs; |⟨H, X⟩| ≤ ‖H‖‖X‖ ≤ 0.02·4.
    value = g("biq-residual/random-6-9", lifted([1, 0, 1, 1, 0, 0]))
    assert value == pytest.approx(12 - 45 / 9, abs=0.08)


def test_the_matrix_of_ones_is_feasible_for_the_tightest_residual_constraint():
    name, ones = "biq-residual/random-6-16", np.ones(49)
    problem = build(name)
    np.testing.assert_allclose(problem.A(ones), problem.b, atol=1e-14)
    assert g(name, ones) < -45 / 16


def test_ball_constraint():
    assert g("biq-ball/random-6-3", np.zeros(49)) == pytest.approx(-4, abs=0.02**2)


def test_exbiq_inequalities_are_the_printed_ones_and_sparse():
    problem = build("exbiq-ball/random-6-0.09")
    X = problem.cone.symmetrised(np.random.default_rng(0).random(49)).reshape(7, 7)
    x, expected = X[6], []
    for i, j in zip(*np.triu_indices(6, 1), strict=True):
        expected += [x[i] - X[i, j], x[j] - X[i, j], X[i, j] - x[i] - x[j] + 1]
    slack = problem.A_ineq(X.ravel()) - problem.b_ineq
    np.testing.assert_allclose(np.sort(slack), np.sort(expected))
    assert problem.A_ineq.matrix.nnz == 14 * 15


def test_exbiq_ball_surrounds_a_rough_solution():
    problem = build("exbiq-ball/random-6-0.09")
    centre = -problem.quadratic_constraints[0].C / 2
    assert g("exbiq-ball/random-6-0.09", centre) == pytest.approx(-0.09 * centre @ centre)
    free = dataclasses.replace(problem, quadratic_constraints=())
    optimum = cvxpy_optimum(free)
    assert free.value_and_gradient(centre)[0] == pytest.approx(optimum, rel=0.05)
    finer = rough_solution(free, 1e-5)
    assert free.value_and_gradient(finer)[0] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(
    ("case", "long_noise", "short_noise"),
    [("i", 0.1, 0.1), ("ii", 0.01, 0.01), ("iii", 0.01, 0.1), ("iv", 0.1, 0.01)],
)
def test_robust_ncm_recipe(case, long_noise, short_noise):
    problem = build(f"robust-ncm/9-{case}-0.6")
    short, long = -problem.c, -problem.quadratic_constraints[0].C
    np.testing.assert_allclose(long[problem.cone.diagonal], 1 + long_noise)
    np.testing.assert_allclose(short[problem.cone.diagonal], 1 + short_noise)
    assert problem.value_and_gradient(short)[0] == pytest.approx(0, abs=1e-12)
    assert g(f"robust-ncm/9-{case}-0.6", long + 0.6 * (short - long)) == pytest.approx(0, abs=1e-12)
