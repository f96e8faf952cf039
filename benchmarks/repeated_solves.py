"""Solving again: a small CVXPY model against Clarabel, and warm against cold starts on a path."""

import dataclasses
import time

import cvxpy as cp
import numpy as np

import bench_qsdp as bq

PATH_LENGTH, REPEATS = 20, 100


def symmetric(rng, n):
    M = rng.standard_normal((n, n))
    return (M + M.T) / 2


def small_models(n=4):
    C, X = cp.Parameter((n, n), symmetric=True), cp.Variable((n, n), symmetric=True)
    unit, t = [X >> 0, cp.diag(X) == 1], cp.Variable()
    models = {
        "max-cut": cp.Problem(cp.Minimize(cp.trace(C @ X)), unit),
        "nearest correlation": cp.Problem(cp.Minimize(cp.sum_squares(X - C)), unit),
        "largest eigenvalue": cp.Problem(cp.Minimize(t), [t * np.eye(n) >> C]),
    }
    return C, models


def against_clarabel():
    for name in small_models()[1]:
        # A copy for each solver, since CVXPY keeps one compiled form. They take turns.
        copies = {solver: small_models() for solver in (cp.CLARABEL, bq.cvxpy_solver())}
        seconds, rng = {solver: [] for solver in copies}, np.random.default_rng(0)
        for _ in range(REPEATS):
            value, minima = symmetric(rng, 4), []
            for solver, (C, models) in copies.items():
                C.value, began = value, time.perf_counter()
                minima.append(models[name].solve(solver=solver))
                seconds[solver].append(time.perf_counter() - began)
            assert abs(minima[0] - minima[1]) < 1e-5
        theirs, ours = (np.median(each) for each in seconds.values())
        print(f"{name}: {1e3 * ours:.2f} ms, {ours / theirs:.2f} times Clarabel's")


def correlation_path(step, rng):
    """Each target is the last one plus noise."""
    problem = bq.load_problem("ncm-sparse/lymph-0.1")
    for _ in range(PATH_LENGTH):
        yield problem
        noise = step * symmetric(rng, problem.n).ravel()
        problem = dataclasses.replace(problem, C=problem.c - problem.Q(noise))


def theta_path(step, rng):
    """The weights of the vertices drift."""
    problem = bq.load_problem("sdplib/theta4")
    roots = np.ones(problem.n)
    for _ in range(PATH_LENGTH):
        yield dataclasses.replace(problem, C=-np.outer(roots, roots))
        roots *= np.exp(step * rng.standard_normal(problem.n) / 2)


def warm_against_cold(path, step):
    seconds, warm = np.zeros(2), None
    for problem in path(step, np.random.default_rng(0)):
        began = time.perf_counter()
        cold = bq.solve(problem)
        middle = time.perf_counter()
        warm = bq.solve(problem, start=warm)
        seconds += middle - began, time.perf_counter() - middle
        assert cold.solved and warm.solved
        assert abs(cold.objective - warm.objective) < 1e-5 * (1 + abs(cold.objective))
    print(f"{path.__name__}, steps of {step:g}: warm over cold {seconds[1] / seconds[0]:.2f}")


if __name__ == "__main__":
    against_clarabel()
    for path in (correlation_path, theta_path):
        for step in (1e-3, 1e-2):
            warm_against_cold(path, step)
