"""The residuals of a factored point, in memory proportional to the data and the factor."""

import math

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm, row_products
from bench_qsdp.linalg.spectra.eigen import eigvalsh
from bench_qsdp.linalg.spectra.lanczos import orthonormal
from bench_qsdp.model.assessment import NOT_FINITE, Assessment
from bench_qsdp.model.completion import checked_point
from bench_qsdp.model.conic import ConicProblem, FactoredSolution, Feature
from bench_qsdp.model.factored import FactoredMap, SparsePlusConstant
from bench_qsdp.model.rows import row_spans
from bench_qsdp.verification.findings import Findings
from bench_qsdp.verification.sparse_slack import deficit
from bench_qsdp.verification.spectrum import Spectrum, rank_of

_LARGEST_DENSE_ORDER = 1100
_DENSE_FILL = 1 / 16  # sparse data with this share of the entries are hardly smaller than an array


def stays_factored(problem: ConicProblem) -> bool:
    """Whether the verifier gains by not forming X and S."""
    if problem.features - {Feature.BLOCKS, Feature.INEQUALITIES}:
        return False
    return problem.cone.size > max(_LARGEST_DENSE_ORDER**2, problem.A.matrix.nnz / _DENSE_FILL)


def implied_slack(problem: ConicProblem, y: Array, y_ineq: Array | None) -> SparsePlusConstant:
    S = SparsePlusConstant.cost(problem).minus(FactoredMap(problem.cone, problem.A).adjoint(y))
    if problem.A_ineq is not None and y_ineq is not None:
        S = S.minus(FactoredMap(problem.cone, problem.A_ineq).adjoint(y_ineq))
    return S


def assess_factored(
    problem: ConicProblem, solution: FactoredSolution, dense_order: int = _LARGEST_DENSE_ORDER
) -> Assessment:
    """For a linear problem without bounds. Blocks of S up to `dense_order` are formed whole."""
    point = checked_point(problem, solution)
    cone, R, y, y_ineq = problem.cone, point.factor, point.y, point.y_ineq
    assert y is not None
    S = implied_slack(problem, y, y_ineq)
    dual_size = S.norm()
    if not math.isfinite(norm(R) + norm(y) + dual_size + (0 if y_ineq is None else norm(y_ineq))):
        return NOT_FINITE
    X, size, slack, methods = _spectra(problem, R, S, dense_order)
    found = Findings(problem, size)
    found.add_equalities(FactoredMap(cone, problem.A)(R, R), y)
    found.add_dual_equation(0.0, 0.0)
    found.add_cones(X, slack, dual_size)
    found.add_product("complementarity", inner(R, S(R)), size, dual_size)
    if problem.A_ineq is not None and y_ineq is not None:
        found.add_inequalities(FactoredMap(cone, problem.A_ineq)(R, R), y_ineq)
    value = inner(R, SparsePlusConstant.cost(problem)(R))
    assessment = found.assessment(value + problem.constant, value, {"rank": float(X.rank)})
    assessment.checks["dual_cone"] = ", ".join(sorted(methods)) or "eigenvalues"
    return assessment


def _spectra(
    problem: ConicProblem, R: Array, S: SparsePlusConstant, dense_order: int
) -> tuple[Spectrum, float, Spectrum, set[str]]:
    """X's spectrum and norm, S's spectrum, and the methods that bounded the latter."""
    cone, squares, diagonal = problem.cone, row_products(R, R), S.diagonal()
    starts = np.cumsum(S.groups) - S.groups
    scalar = np.repeat(S.groups == 1, S.groups)
    deficits = np.maximum(-diagonal[starts], 0)  # right for scalars, and replaced for matrices
    values, distances, methods = [squares[scalar]], [norm(deficits[S.groups == 1])], set()
    for block, span in zip(cone.blocks, row_spans(cone), strict=True):
        if block.psd and block.order > 1:
            part = R[span]
            values.append(eigvalsh(part.T @ part if len(part) > R.shape[1] else part @ part.T))
            largest, distance, method = _deficit(S.block(span), part, dense_order)
            deficits[np.searchsorted(starts, span.start)] = largest
            distances.append(distance)
            methods.add(method)
    spectrum = np.concatenate(values)
    X = Spectrum(np.add.reduceat(squares, starts), np.zeros(len(starts)), 0.0, rank_of(spectrum))
    slack = Spectrum(np.abs(np.add.reduceat(diagonal, starts)), deficits, math.hypot(*distances))
    return X, norm(spectrum), slack, methods


def _deficit(S: SparsePlusConstant, R: Array, dense_order: int) -> tuple[float, float, str]:
    if len(R) <= dense_order or (dense_order and S.sparse.nnz >= _DENSE_FILL * len(R) ** 2):
        negative = np.minimum(eigvalsh(S.sparse.toarray() + S.offset), 0)
        return -float(negative[0]), norm(negative), "eigenvalues"
    basis = orthonormal(R if R.size else np.ones((len(R), 1)))
    hint = max(-float(eigvalsh(basis.T @ S(basis))[0]), 0.0)
    return deficit(S, hint, row_products(R, R))
