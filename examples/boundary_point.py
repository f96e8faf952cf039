"""A solver of your own: the boundary point method for linear SDPs on one block."""

import numpy as np
from scipy.sparse.linalg import factorized

from bench_qsdp import ConicProblem


def solve(problem, tolerance, penalty=0.01):
    if not isinstance(problem, ConicProblem) or problem.features:
        raise NotImplementedError("it takes linear SDPs on one block only")
    n, A, b = problem.n, problem.A.matrix, problem.b
    C = problem.c.reshape(n, n)
    solve_gram = factorized((A @ A.T).tocsc())
    X = S = np.zeros((n, n))
    while True:  # the harness verifies each point, and stops the loop
        y = solve_gram((b - A @ X.ravel()) / penalty + A @ (C - S).ravel())
        V = C - (A.T @ y).reshape(n, n) - X / penalty
        values, vectors = np.linalg.eigh(V)
        S = (vectors * np.maximum(values, 0)) @ vectors.T
        X = penalty * (S - V)
        yield X, y, S
