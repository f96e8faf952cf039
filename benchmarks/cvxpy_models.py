"""The solver's clock on models written in CVXPY, over its clock on the problems stated directly."""

import argparse
import time

import cvxpy as cp
import family_models
import numpy as np
import scipy.sparse as sp

from bench_qsdp import Cone, ConicProblem, Hadamard, LinearMap, cvxpy_solver, load_problem, solve


def edges(rng, n, density):
    return np.nonzero(np.triu(rng.random((n, n)) < density, 1))


def max_cut(rng, n=500):
    i, j = edges(rng, n, 0.02)
    W = sp.csr_array((np.ones(2 * len(i)), (np.r_[i, j], np.r_[j, i])), shape=(n, n))
    L, cone = sp.diags_array(W.sum(axis=1)) - W, Cone.of(n)
    X = cp.Variable((n, n), PSD=True)
    model = cp.Problem(cp.Minimize(-cp.trace(L @ X) / 4), [cp.diag(X) == 1])
    return model, ConicProblem(cone, -L / 4, LinearMap.diagonal(cone), np.ones(n))


def theta(rng, n=200):
    (i, j), cone = edges(rng, n, 0.1), Cone.of(n)
    X = cp.Variable((n, n), symmetric=True)
    model = cp.Problem(cp.Minimize(-cp.sum(X)), [X >> 0, cp.trace(X) == 1, X[i, j] == 0])
    rows = np.r_[np.zeros(n, dtype=int), 1 + np.arange(len(i))]
    A = LinearMap.from_entries(cone, 1 + len(i), rows, np.r_[cone.diagonal, i * n + j], 1.0)
    return model, ConicProblem(cone, -np.ones((n, n)), A, np.r_[1, np.zeros(len(i))])


def weighted_correlation(rng, n=300):
    noise, H = np.triu(rng.uniform(-0.1, 0.1, (n, n)), 1), rng.uniform(0.1, 5, (n, n))
    G, H = np.corrcoef(rng.standard_normal((n, n // 5))) + noise + noise.T, H + H.T
    X, cone = cp.Variable((n, n), symmetric=True), Cone.of(n)
    distance = cp.sum_squares(cp.multiply(H, X - G)) / 2
    model = cp.Problem(cp.Minimize(distance), [X >> 0, cp.diag(X) == 1])
    terms = {"Q": Hadamard(H * H), "constant": np.sum((H * G) ** 2) / 2}
    return model, ConicProblem(cone, -H * H * G, LinearMap.diagonal(cone), np.ones(n), **terms)


OWN = {build.__name__: build for build in (max_cut, theta, weighted_correlation)}
MEMBERS = [
    *("qap-quadratic/tai12a", "biq-quadratic/be100.1", "exbiq-quadratic/be100.1"),
    *("sensors-random/100", "tomography/5", "line-spectrum/64", "covariance-sparse/150"),
    *("covariance-conditioned/150", "covariance-stressed/500", "metric-learning/30-1500"),
    *("procrustes/60", "kernel-clustering/iris-3", "power-flow/case24", "power-flow/case118"),
]


def both_statements(name):
    if name in OWN:
        return OWN[name](np.random.default_rng(0))
    return family_models.model(name), load_problem(name)


def compare(name, repeats, time_limit):
    (model, problem), solver = both_statements(name), cvxpy_solver()
    direct, modelled, around = [], [], []
    for _ in range(repeats):
        result = solve(problem, time_limit=time_limit)
        began = time.perf_counter()
        model.solve(solver=solver, time_limit=time_limit, warm_start=False)
        around.append(time.perf_counter() - began - model.solver_stats.solve_time)
        direct.append(result.seconds)
        modelled.append(model.solver_stats.solve_time)
    if not (result.solved and model.status == "optimal"):
        print(f"{name}: {model.status} in CVXPY, and {result.status} when stated directly")
        return
    assert abs(model.value - result.objective) <= 1e-5 * (1 + abs(model.value))
    print(
        f"{name}, n = {problem.n}: ratio {min(modelled) / min(direct):.2f} "
        f"({min(modelled):.3f} s and {model.solver_stats.num_iters} iterations against "
        f"{min(direct):.3f} s and {result.iterations}); off the clock {min(around):.2f} s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the least time of these counts")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("names", nargs="*", default=[*OWN, *MEMBERS], help="or other members")
    asked = parser.parse_args()
    for name in asked.names:
        compare(name, asked.repeats, asked.time_limit)
