"""A problem whose solutions keep a distance from the boundaries of the original's cones."""

import dataclasses
from typing import Any

import numpy as np

from bench_qsdp.certification.upper import UpperBounds
from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import Bounds, ConicProblem, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap, SparseCost


def with_dual_margin(problem: ConicProblem, margin: float, split: Array) -> ConicProblem:
    """C − margin·I: its multipliers leave the original S that far inside, except at `split`."""
    C, unit = problem.C, np.setdiff1d(problem.cone.unit, split)
    if not isinstance(C, SparseCost):
        return dataclasses.replace(problem, C=C - margin * np.bincount(unit, minlength=len(C)))
    position, index = np.unique(np.concatenate([C.position, unit]), return_inverse=True)
    value = np.bincount(index, np.concatenate([C.value, np.full(len(unit), -margin)]))
    return dataclasses.replace(problem, C=SparseCost(C.size, position, value, C.offset))


def with_primal_margin(bounds: UpperBounds, margin: float, near: Array | None) -> ConicProblem:
    """In X − margin·I, with every inequality that has room moved in by the margin.

    Quadratic constraints need a point `near` the solution.
    """
    p = bounds.problem
    changes: dict[str, Any] = {}

    def shifted(A: LinearMap) -> Array:
        image: Array = A.compact @ (margin * np.isin(A.support, p.cone.unit))
        return image

    if p.A_ineq is not None and p.b_ineq is not None:
        inward = margin * p.A_ineq.row_norms * ~bounds.paired
        changes["b_ineq"] = p.b_ineq - shifted(p.A_ineq) + inward
    if p.Q is not None or p.bounds is not None or p.quadratic_constraints:
        changes |= _nonlinear_parts(p, margin, near, None if p.bounds is None else bounds.pinned)
    return dataclasses.replace(p, b=p.b - shifted(p.A), **changes)


def _nonlinear_parts(
    p: ConicProblem, margin: float, near: Array | None, pinned: Array | None
) -> dict[str, Any]:
    shift, constraints = margin * p.cone.identity(), []
    changes: dict[str, Any] = {}
    if p.Q is not None:
        changes["constant"], changes["C"] = p.value_and_gradient(shift)
    if p.bounds is not None and pinned is not None:
        inward = np.where(pinned, 0, np.minimum(margin, (p.bounds.upper - p.bounds.lower) / 4))
        changes["bounds"] = Bounds(p.bounds.lower + inward - shift, p.bounds.upper - inward - shift)
    for g in p.quadratic_constraints:
        assert near is not None
        value, gradient = g.value_and_gradient(shift)
        slope = norm(g.value_and_gradient(near)[1])
        constraints.append(QuadraticConstraint(g.Q, gradient, value + margin * slope))
    return changes | {"quadratic_constraints": tuple(constraints)}
