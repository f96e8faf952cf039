"""Warm starts, and the bound on the caller's wait."""

import dataclasses
import time

import numpy as np
import pytest

import bench_qsdp as bq
from bench_qsdp.measuring import monitor, wait


def correlation(n, shift, **parts):
    rng = np.random.default_rng(0)
    G, D, H = ((M + M.T) / 2 for M in rng.uniform(-1, 1, (3, n, n)))
    G, W, cone = G + shift * D, np.square(1.1 + H), bq.Cone.of(n)
    A = bq.LinearMap.diagonal(cone)
    return bq.ConicProblem(cone, -W * G, A, np.ones(n), Q=bq.Hadamard(W), **parts)


def theta(shift, name="sdplib/theta3"):
    problem = bq.load_problem(name)
    roots = np.exp(shift * np.random.default_rng(0).standard_normal(problem.n))
    return dataclasses.replace(problem, C=-np.outer(roots, roots))


def floors(n):
    rows = [np.eye(n)[[i]].T @ np.eye(n)[[i + 1]] for i in range(n - 1)]
    A = bq.LinearMap.from_matrices([row + row.T for row in rows])
    return {"A_ineq": A, "b_ineq": np.zeros(n - 1)}


@pytest.mark.parametrize(
    "family",
    [lambda s: correlation(60, s), lambda s: correlation(60, s, **floors(60)), theta],
    ids=["weighted", "inequalities", "theta"],
)
def test_a_nearby_result_saves_work_and_gives_the_same_minimum(family):
    earlier, cold = bq.solve(family(0)), bq.solve(family(1e-4))
    warm = bq.solve(family(1e-4), start=earlier)
    assert warm.solved and warm.objective == pytest.approx(cold.objective, rel=1e-5)
    assert warm.counters["projections"] < cold.counters["projections"] / 2


def test_a_distant_result_does_no_harm_and_stays_unchanged():
    earlier = bq.solve(correlation(40, 0))
    before = earlier.X.copy()
    warm = bq.solve(correlation(40, 30), start=earlier)
    assert warm.objective == pytest.approx(bq.solve(correlation(40, 30)).objective, rel=1e-5)
    assert np.array_equal(earlier.X, before)


def test_a_factor_is_a_start():
    earlier = bq.solve("sdplib/mcp250-1")
    assert earlier.factor is not None
    assert bq.solve("sdplib/mcp250-1", start=earlier).iterations < earlier.iterations


@pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
def test_a_ray_is_no_start():
    problem = correlation(5, 0)
    ray = bq.solve(dataclasses.replace(problem, b=-problem.b))
    assert ray.status is bq.Status.INFEASIBLE
    assert bq.solve(problem, start=ray).solved


def test_a_start_of_another_shape_is_refused():
    with pytest.raises(bq.InputError, match=r"another shape.*\(5, 5\).*\(6, 6\)"):
        bq.solve(correlation(6, 0), start=bq.solve(correlation(5, 0)))
    with pytest.raises(bq.InputError, match="must be a Result"):
        bq.solve(correlation(6, 0), start=np.eye(6))


def test_a_verification_that_never_ends_is_cut_off_by_the_time_limit(monkeypatch):
    monkeypatch.setattr(monitor, "verify", lambda *_: time.sleep(50))
    monkeypatch.setattr(wait, "_SECONDS", 0.7)
    with pytest.warns(bq.ConvergenceWarning, match="verification took much of the time"):
        assert bq.solve(correlation(5, 0), time_limit=0.1).status is bq.Status.TIME_LIMIT


def test_many_verifications_end_the_run_with_its_best_point(monkeypatch):
    def endless(problem, tolerance):
        while True:
            yield np.eye(5)

    verify = monitor.verify
    monkeypatch.setattr(monitor, "verify", lambda *given: time.sleep(0.05) or verify(*given))
    monkeypatch.setattr(wait, "_SECONDS", 0.7)
    with pytest.warns(bq.ConvergenceWarning):
        result = bq.solve(correlation(5, 0), endless, time_limit=0.5)
    assert result.status is bq.Status.TIME_LIMIT and np.array_equal(result.X, np.eye(5))


def test_an_interior_point_method_starts_near_a_solution():
    earlier, cold = bq.solve(theta(0, "sdplib/theta1")), bq.solve(theta(1e-3, "sdplib/theta1"))
    warm = bq.solve(theta(1e-3, "sdplib/theta1"), start=earlier)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-5)
    assert warm.counters["compact"] < 0.7 * cold.counters["compact"]
