"""Inequalities and bounds as the rows and slack variables that other programs understand."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost


@dataclass(frozen=True, eq=False)
class Inequalities:
    """GX ≥ h: the `stated` linear inequalities of a problem, then a row for each of its bounds."""

    G: sp.csr_array
    h: Array
    stated: int

    @classmethod
    def of(cls, problem: ConicProblem) -> "Inequalities":
        rows, sides = [LinearMap.empty(problem.cone).matrix], [np.empty(0)]
        if problem.A_ineq is not None and problem.b_ineq is not None:
            rows, sides = [problem.A_ineq.matrix], [problem.b_ineq]
        if problem.bounds is not None:
            bounds = BoundRows(problem)
            equal = slice(bounds.inequalities, None)
            rows += [bounds.rows.matrix, -bounds.rows.matrix[equal]]
            sides += [bounds.sides, -bounds.sides[equal]]
        return cls(sp.vstack(rows, format="csr"), np.concatenate(sides), len(sides[0]))

    def split(self, multipliers: Array) -> tuple[Array, Array]:
        """y_ineq and Z, from a multiplier for each row."""
        return multipliers[: self.stated], multipliers[self.stated :] @ self.G[self.stated :]


def standard_form(problem: ConicProblem, rows: Inequalities, constant: float = 0.0) -> ConicProblem:
    """The linear part with equalities alone: a last, nonnegative block holds GX − h.

    A `constant` to keep in the objective is the cost of one more variable, which is fixed at 1.
    """
    fixed = int(constant != 0)
    extra = len(rows.h) + fixed
    if not extra:
        return ConicProblem(problem.cone, problem.C, problem.A, problem.b)
    cone = Cone((*problem.cone.blocks, Block(extra, psd=False)))
    original = sp.vstack([problem.A.matrix, rows.G, sp.csr_array((fixed, problem.cone.size))])
    slack = -sp.eye_array(problem.m + extra, extra, k=-problem.m)
    cost = np.concatenate([problem.c, np.zeros(len(rows.h)), [constant] * fixed])
    return ConicProblem(
        cone,
        SparseCost.from_dense(cost),
        LinearMap(sp.hstack([original, slack], format="csr")),
        np.concatenate([problem.b, rows.h, [-1.0] * fixed]),
    )
