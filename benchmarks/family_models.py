"""The quadratic and applied families as a user writes them in CVXPY, from the same data.

Each takes a family's member, and follows the mathematics of docs/instances/applications.md.
"""

import functools

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import pdist, squareform

from bench_qsdp import load_problem
from bench_qsdp.formats.applications.assignment import read_qaplib
from bench_qsdp.formats.applications.matpower import parse_matpower
from bench_qsdp.formats.applications.points import read_points
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.instances.families import (
    assignment,
    clustering,
    covariance,
    fitting,
    sensors,
    signals,
)
from bench_qsdp.instances.registry import Registry

_PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])


def model(name):
    family, member = name.split("/")
    objective, constraints = _MODELS[family](name, member)
    return cp.Problem(cp.Minimize(objective), constraints)


def _drawn(member):
    """The member's generator, and its sizes."""
    sizes = [int(size) for size in member.split("-")]
    return np.random.default_rng([*sizes, 0]), *sizes


def _file(name):
    return next(map(data_path, Registry().get(name).files), None)


def _kronecker_term(name, X):
    """½⟨X, AXB⟩ = ½‖FᵀXG‖², for A = FFᵀ and B = GGᵀ of rank 10."""
    Q = load_problem(name).Q
    F, G = (V[:, -10:] * np.sqrt(w[-10:].clip(0)) for w, V in map(np.linalg.eigh, (Q.A, Q.B)))
    return cp.sum_squares(F.T @ X @ G) / 2


def _assignment(name, member):
    file = _file(name)
    A, B = read_qaplib(file) if file else assignment.random_matrices(int(member[7:]), 0)
    n = len(A)
    Y = cp.Variable((n * n, n * n), PSD=True)
    block = [[Y[i * n : (i + 1) * n, j * n : (j + 1) * n] for j in range(n)] for i in range(n)]
    constraints = [Y >= 0, sum(block[i][i] for i in range(n)) == np.eye(n)]
    for i, j in zip(*np.triu_indices(n), strict=True):
        constraints += [cp.trace(block[i][j]) == float(i == j), cp.sum(block[i][j]) == 1]
    cost = cp.sum(cp.multiply(np.kron(B, A), Y))
    return cost + (_kronecker_term(name, Y) if "quadratic" in name else 0), constraints


def _binary(name, member):
    cost = load_problem(f"biq/{member}").C
    n = round(len(cost) ** 0.5) - 1
    X = cp.Variable((n + 1, n + 1), PSD=True)
    Y, x = X[:n, :n], X[:n, n]
    constraints = [X >= 0, cp.diag(Y) == x, X[n, n] == 1]
    if name.startswith("exbiq"):
        i, j = np.triu_indices(n, 1)
        constraints += [Y[i, j] <= x[i], Y[i, j] <= x[j], Y[i, j] >= x[i] + x[j] - 1]
    return cp.sum(cp.multiply(cost.reshape(X.shape), X)) + _kronecker_term(name, X), constraints


def _clustering(name, member):
    file, k = _file(name), int(member.rpartition("-")[2])
    P = read_points(file) if file else clustering.random_points(int(member.split("-")[1]), k, 0)
    Z = cp.Variable((len(P), len(P)), PSD=True)
    constraints = [Z >= 0, cp.sum(Z, axis=1) == 1, cp.trace(Z) == k]
    if name.startswith("kmeans"):
        return cp.sum(cp.multiply(P @ P.T, np.eye(len(P)) - Z)), constraints
    distances = pdist(P)
    K = np.exp(-(squareform(distances) ** 2) / (2 * np.median(distances[distances > 0]) ** 2))
    return cp.sum_squares(Z - K), constraints


def _sensors(name, member):
    rng, n = _drawn(member)
    pairs, d = sensors.measured_distances(rng, n)
    X, near = cp.Variable((n + 2, n + 2), PSD=True), ~np.isnan(d)
    places = sp.block_diag([sp.eye_array(n), sensors.ANCHORS])
    G, (i, j) = places @ X @ places.T, pairs.T
    squares = G[i, i] + G[j, j] - 2 * G[i, j]
    constraints = [X[n:, n:] == np.eye(2), squares[~near] >= sensors.RADIO_RANGE**2]
    return cp.sum_squares(squares[near] - d[near] ** 2) / 2, constraints


def _tomography(name, member):
    rng, qubits = _drawn(member)
    strings, d = signals.measurements(rng, qubits)
    bits = np.arange(qubits)[::-1]
    letters = 2 * (strings[:, None] >> (bits + qubits) & 1) + (strings[:, None] >> bits & 1)
    rows = sp.csr_array([functools.reduce(np.kron, _PAULI[word]).ravel() for word in letters])
    rho = cp.Variable((2**qubits,) * 2, hermitian=True)
    expectations = cp.real(rows @ cp.vec(rho, order="F"))
    return cp.sum_squares(expectations - d) / 2, [rho >> 0, cp.real(cp.trace(rho)) == 1]


def _line_spectrum(name, member):
    rng, n = _drawn(member)
    y, tau = signals.noisy_samples(rng, n)
    Z = cp.Variable((n + 1, n + 1), hermitian=True)
    misfit = cp.sum_squares(cp.real(Z[:n, n] - y)) + cp.sum_squares(cp.imag(Z[:n, n] - y))
    toeplitz = Z[: n - 1, : n - 1] == Z[1:n, 1:n]
    return misfit / 2 + tau * cp.real(Z[0, 0] + Z[n, n]), [Z >> 0, toeplitz]


def _sparse_covariance(name, member):
    rng, n = _drawn(member)
    S, X = covariance.sample_covariance(rng, n), cp.Variable((n, n), symmetric=True)
    penalty = 0.1 * cp.sum(cp.abs(X[~np.eye(n, dtype=bool)]))
    return cp.sum_squares(X - S) / 2 + penalty, [X >> 0.01 * np.eye(n)]


def _conditioned_covariance(name, member):
    rng, n = _drawn(member)
    S, H = covariance.sample_covariance(rng, n), covariance.random_weights(rng, n)
    X, t = cp.Variable((n, n), symmetric=True), cp.Variable(nonneg=True)
    return cp.sum_squares(cp.multiply(H, X - S)) / 2, [X >> t * np.eye(n), X << 10 * t * np.eye(n)]


def _stressed_correlation(name, member):
    rng, n = _drawn(member)
    S, X = covariance.sample_correlation(rng, n), cp.Variable((n, n), PSD=True)
    raised, lowered = (cp.upper_tri(X[block, block]) for block in covariance.stressed_blocks(n))
    average = (cp.sum(X) - S.sum()) / (n * (n - 1)) >= 0.1
    return cp.sum_squares(X - S) / 2, [cp.diag(X) == 1, raised >= 0.7, lowered <= 0.1, average]


def _metric(name, member):
    rng, n, count = _drawn(member)
    M = cp.Variable((n, n), PSD=True)
    near, far = (
        cp.sum(cp.multiply(D @ M, D), axis=1) for D in fitting.triple_differences(rng, n, count)
    )
    return cp.sum_squares(M - np.eye(n)) / 2 + 0.1 * cp.sum(cp.pos(1 + near - far)), []


def _procrustes(name, member):
    U, F = fitting.procrustes_data(*_drawn(member))
    return cp.sum_squares(cp.Variable(U.shape, PSD=True) @ U - F), []


def power_flow(case):
    """For MATPOWER's tables with everything in service and rated, and costs of three terms."""
    base, bus, gen, branch = case["baseMVA"].item(), case["bus"], case["gen"], case["branch"]
    place = {number: index for index, number in enumerate(bus[:, 0])}
    at, f, t = (np.array([place[k] for k in row]) for row in (gen[:, 0], *branch[:, :2].T))
    W = cp.Variable((len(bus),) * 2, hermitian=True)
    P, Q, v = cp.Variable(len(gen)), cp.Variable(len(gen)), cp.real(cp.diag(W))
    series = np.conj(1 / (branch[:, 2] + 1j * branch[:, 3]))
    own = series - 0.5j * branch[:, 4]
    T = np.where(branch[:, 8], branch[:, 8], 1) * np.exp(1j * np.radians(branch[:, 9]))
    sent = cp.multiply(own / abs(T) ** 2, v[f]) - cp.multiply(series / T, W[f, t])
    returned = cp.multiply(own, v[t]) - cp.multiply(series / T.conj(), W[t, f])
    buses, (low, high) = sp.eye_array(len(bus), format="csc"), np.radians(branch[:, 11:13].T)
    used = (bus[:, 2] + 1j * bus[:, 3] + cp.multiply(bus[:, 4] - 1j * bus[:, 5], v)) / base
    constraints = [
        W >> 0,
        buses[:, at] @ (P + 1j * Q) - used == buses[:, f] @ sent + buses[:, t] @ returned,
        *(v >= bus[:, 12] ** 2, v <= bus[:, 11] ** 2),
        *(gen[:, 9] / base <= P, gen[:, 8] / base >= P),
        *(gen[:, 4] / base <= Q, gen[:, 3] / base >= Q),
        *(cp.abs(flow) <= branch[:, 5] / base for flow in (sent, returned)),
        cp.imag(W[f, t]) >= cp.multiply(np.tan(low), cp.real(W[f, t])),
        cp.imag(W[f, t]) <= cp.multiply(np.tan(high), cp.real(W[f, t])),
    ]
    square, linear, constant = case["gencost"][:, 4:7].T
    return square @ cp.square(base * P) + linear @ (base * P) + constant.sum(), constraints


def _power_flow(name, member):
    case = parse_matpower(_file(name).read_text("utf-8"), name)
    running = case["gen"][:, 7] > 0
    case |= {table: case[table][running] for table in ("gen", "gencost")}
    return power_flow(case | {"branch": case["branch"][case["branch"][:, 10] > 0]})


_MODELS = {
    **dict.fromkeys(("qap", "qap-quadratic"), _assignment),
    **dict.fromkeys(("biq-quadratic", "exbiq-quadratic"), _binary),
    **dict.fromkeys(("kmeans", "kernel-clustering"), _clustering),
    "sensors-random": _sensors,
    "tomography": _tomography,
    "line-spectrum": _line_spectrum,
    "covariance-sparse": _sparse_covariance,
    "covariance-conditioned": _conditioned_covariance,
    "covariance-stressed": _stressed_correlation,
    "metric-learning": _metric,
    "procrustes": _procrustes,
    "power-flow": _power_flow,
}
