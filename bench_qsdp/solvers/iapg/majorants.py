"""Operators H = w⊗w with H ⪰ Q: (64) to (67) of the IAPG paper, and their kin for other Q."""

import math
from typing import Literal, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, norm, symmetric_part
from bench_qsdp.linalg.eigen import eigh
from bench_qsdp.linalg.psd import outer_sum
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov
from bench_qsdp.solvers.ssncg.metric import EntrywiseMetric, Metric, matrix_metric

MajorantKind: TypeAlias = Literal["paper", "identity", "tight"]

# ε of (64), relative to the largest entry. A smaller one makes the subproblems harder.
_FLOOR = 3e-3
_SWEEPS = 4


def majorant_or_guess(problem: ConicProblem, kind: MajorantKind) -> tuple[Metric, float]:
    """H, and the least L known to make L·H a majorant: 0 for a linear f, infinite if unknown."""
    curvature = 0.0 if problem.Q is None else problem.Q.norm
    if problem.smooth is None and curvature > 0:
        return majorant(problem, kind), 1.0
    lipschitz = 0.0 if problem.smooth is None else problem.smooth.lipschitz
    if lipschitz is not None and curvature + lipschitz > 0:
        return EntrywiseMetric(problem.cone, curvature + lipschitz), 1.0
    rows = problem.A.row_norms
    size = norm(problem.b[rows > 0] / rows[rows > 0]) or 1.0
    guess = (problem.cost_norm or 1.0) / size + curvature
    return EntrywiseMetric(problem.cone, guess), math.inf if lipschitz is None else 0.0


def majorant(problem: ConicProblem, kind: MajorantKind) -> Metric:
    """H ⪰ Q, for a problem whose Q is not zero."""
    Q, cone = problem.Q, problem.cone
    assert Q is not None
    if kind != "identity":
        if isinstance(Q, Hadamard):
            return EntrywiseMetric.of_diagonal(cone, _row_bounds(cone, Q.weights, kind == "tight"))
        if isinstance(Q, Lyapunov):
            values, vectors = eigh(Q.B)
            bound = tight_factor if kind == "tight" else lp_factor
            return matrix_metric(outer_sum(bound(np.maximum(values, 0)), vectors))
        if isinstance(Q, Kronecker):
            return _kronecker_majorant(Q)
        if isinstance(Q, LeastSquares):
            return _least_squares_majorant(cone, Q.L)
    return EntrywiseMetric(cone, Q.norm)


def lp_factor(spectrum: Array) -> Array:
    """h = u − ξ for the solution ξ of the LP (67), with u = √λmax·e and Mᵢⱼ = (λᵢ + λⱼ)/2.

    The rows i = j say ξᵢ ≤ (λmax − λᵢ)/(2√λmax), and every other row is the mean of two of those,
    so these bounds are the solution. Repeating the LP from h gives ξ = 0.
    """
    return _checked(_kinked(spectrum, spectrum.max()), spectrum)


def tight_factor(spectrum: Array) -> Array:
    """The best point for (66) among those at which (67) gives ξ = 0 because of a single kink."""
    kinks = np.maximum(spectrum, _FLOOR**2 * spectrum.max())
    best = min(kinks, key=lambda kink: _kinked(spectrum, kink).sum())
    return _checked(_kinked(spectrum, best), spectrum)


def _kinked(spectrum: Array, kink: float) -> Array:
    """The h that is tight against the kink for larger λ, and against λmax for smaller λ."""
    top, root = spectrum.max(), np.sqrt(kink)
    return np.asarray(
        np.maximum((spectrum + kink) / (2 * root), root * (spectrum + top) / (kink + top))
    )


def _checked(h: Array, spectrum: Array) -> Array:
    """h, raised by whatever rounding has left of a violation of hhᵀ ≥ M."""
    excess = (np.add.outer(spectrum, spectrum) / (2 * np.outer(h, h))).max()
    return np.asarray(h * np.sqrt(max(excess, 1.0)))


def _row_bounds(cone: Cone, weights: Array, tighten: bool) -> Array:
    """d with dᵢdⱼ ≥ weights on every block."""
    floor = _FLOOR * np.sqrt(weights.max())
    blocks = cone.split(np.maximum(weights, floor**2))
    sweeps = _SWEEPS * tighten
    return np.concatenate(
        [np.sqrt(M) if M.ndim == 1 else _rank_one_bound(M, sweeps) for M in blocks]
    )


def _rank_one_bound(M: Array, sweeps: int) -> Array:
    """(64), then sweeps on (66): d and dᵢ' = maxⱼ Mᵢⱼ/dⱼ have a geometric mean that is feasible."""
    d: Array = np.sqrt(M.max(axis=1))
    for _ in range(sweeps):
        d = np.sqrt(d * (M / d).max(axis=1))
    return d


def _kronecker_majorant(Q: Kronecker) -> Metric:
    """One congruence makes A and B diagonal, and so Q entrywise."""
    size_a, size_b = norm(Q.A), norm(Q.B)
    ridge = _FLOOR / len(Q.A) * np.eye(len(Q.A))
    A, B = Q.A / size_a + ridge, Q.B / size_b + ridge
    share, vectors = scipy.linalg.eigh(A, A + B)
    M = size_a * size_b * symmetric_part(np.outer(share, 1 - share))
    return matrix_metric(outer_sum(_rank_one_bound(M, _SWEEPS), (A + B) @ vectors))


def _least_squares_majorant(cone: Cone, L: LinearMap) -> Metric:
    """The shape that (64) gives to Q's diagonal, times the least factor that makes it a bound."""
    d = _row_bounds(cone, LeastSquares(L).diagonal(), tighten=True)
    scale = np.broadcast_to(EntrywiseMetric.of_diagonal(cone, d).scale, cone.size)
    relative = LeastSquares(LinearMap(L.matrix @ sp.diags_array(scale)))
    return EntrywiseMetric.of_diagonal(cone, d * np.sqrt(relative.norm * (1 + 1e-8)))
