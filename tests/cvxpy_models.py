"""Models as users write them."""

import cvxpy as cp
import numpy as np

MODELS = {}


def model(function):
    MODELS[function.__name__] = lambda: function(np.random.default_rng(1))
    return function


def symmetric(rng, n):
    matrix = rng.standard_normal((n, n))
    return (matrix + matrix.T) / 2


def hermitian(rng, n):
    matrix = rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n))
    return (matrix + matrix.conj().T) / 2


def graph(rng, n, density=0.4):
    upper = np.triu(rng.random((n, n)) < density, 1)
    return (upper | upper.T).astype(float)


@model
def lyapunov(rng):
    A, P = rng.standard_normal((4, 4)) - 2 * np.eye(4), cp.Variable((4, 4), symmetric=True)
    constraints = [P >> 0.3 * np.eye(4), A.T @ P + P @ A << -np.eye(4)]
    return cp.Problem(cp.Minimize(cp.trace(P)), constraints)


@model
def sum_of_squares(rng):
    """The least value of a polynomial of degree 6."""
    p, Q, bound = [1, -1, -2, 0.5, -1, 0.3, 1], cp.Variable((4, 4), symmetric=True), cp.Variable()
    terms = [sum(Q[i, k - i] for i in range(4) if 0 <= k - i < 4) for k in range(7)]
    matches = [terms[k] == p[k] - (bound if k == 0 else 0) for k in range(7)]
    return cp.Problem(cp.Maximize(bound), [Q >> 0, *matches])


@model
def nuclear_norm(rng):
    M, X, seen = rng.standard_normal((5, 4)), cp.Variable((5, 4)), rng.random((5, 4)) < 0.7
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == M[seen]])


@model
def largest_eigenvalue(rng):
    x = cp.Variable(3)
    matrix = symmetric(rng, 8) + sum(x[k] * symmetric(rng, 8) for k in range(3))
    return cp.Problem(cp.Minimize(cp.lambda_max(matrix)), [cp.sum(x) == 1, x >= 0.1])


@model
def density_matrix(rng):
    rho = cp.Variable((4, 4), hermitian=True)
    energy, other = (cp.real(cp.trace(hermitian(rng, 4) @ rho)) for _ in range(2))
    return cp.Problem(cp.Minimize(energy), [rho >> 0, cp.real(cp.trace(rho)) == 1, other == 0.2])


@model
def nearest_state(rng):
    rho = cp.Variable((3, 3), hermitian=True)
    difference = rho - hermitian(rng, 3)
    distance = cp.sum_squares(cp.real(difference)) + cp.sum_squares(cp.imag(difference))
    return cp.Problem(cp.Minimize(distance), [rho >> 0, cp.real(cp.trace(rho)) == 1])


@model
def weighted_correlation(rng):
    G, H, X = symmetric(rng, 6), 0.5 + abs(symmetric(rng, 6)), cp.Variable((6, 6), symmetric=True)
    distance = cp.sum_squares(cp.multiply(H, X - G))
    return cp.Problem(cp.Minimize(distance), [X >> 0.01 * np.eye(6), cp.diag(X) == 1])


@model
def frobenius_correlation(rng):
    X = cp.Variable((6, 6), symmetric=True)
    distance = cp.norm(X - symmetric(rng, 6), "fro")
    return cp.Problem(cp.Minimize(3 * distance + 1), [X >> 0, cp.diag(X) == 1])


@model
def squared_norms(rng):
    X, G = cp.Variable((5, 5), symmetric=True), symmetric(rng, 5)
    distance = cp.norm(X - G, "fro") ** 2 + 3 * cp.norm(X[0] - 0.2) ** 2
    return cp.Problem(cp.Minimize(distance), [X >> 0, cp.diag(X) == 1])


@model
def limited_correlation(rng):
    X = cp.Variable((6, 6))
    constraints = [X >> 0, cp.diag(X) == 1, X >= -0.3, X[0, 1] + X[1, 0] <= 0.1]
    return cp.Problem(cp.Minimize(cp.sum_squares(X - symmetric(rng, 6))), constraints)


@model
def max_cut(rng):
    W, X = abs(symmetric(rng, 8)), cp.Variable((8, 8), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(W, 1 - X)) / 4), [cp.diag(X) == 1])


@model
def theta(rng):
    X = cp.Variable((7, 7), symmetric=True)
    edges = [X[i, (i + 1) % 7] == 0 for i in range(7)]
    return cp.Problem(cp.Maximize(cp.sum(X)), [X >> 0, cp.trace(X) == 1, *edges])


@model
def sparse_pca(rng):
    X = cp.Variable((5, 5), symmetric=True)
    constraints = [X >> 0, cp.trace(X) == 1, cp.sum(cp.abs(X)) <= 2.5]
    return cp.Problem(cp.Maximize(cp.trace(symmetric(rng, 5) @ X)), constraints)


@model
def fastest_mixing_chain(rng):
    P, absent = cp.Variable((5, 5), symmetric=True), np.triu(np.ones((5, 5)), 2) > 0
    constraints = [cp.sum(P, axis=1) == 1, P[absent] == 0]
    return cp.Problem(cp.Minimize(cp.sigma_max(P - 1 / 5)), constraints)


@model
def portfolio(rng):
    w, F = cp.Variable(6, bounds=[0, 0.4]), rng.standard_normal((6, 4))
    utility = rng.random(6) @ w - cp.quad_form(w, F @ F.T)
    return cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1, cp.norm(w - 1 / 6) <= 0.2])


@model
def semidefinite_regression(rng):
    X, A = cp.Variable((4, 4), symmetric=True), rng.standard_normal((7, 4))
    misfit = cp.sum_squares(A @ X - rng.standard_normal((7, 4)))
    return cp.Problem(cp.Minimize(misfit), [X >> 0, cp.trace(X) <= 0.3])


def by_scs(problem):
    """Its minimum, from a solver that shares no code with ours."""
    problem.solve(cp.SCS, eps=1e-8)
    assert problem.status == "optimal"
    return problem.value
