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
    """GX ≥ h, with equality in the first `equal` rows, which fix an entry each.

    The `stated` linear inequalities of a problem follow them, and then its other bounds.
    """

    G: sp.csr_array
    h: Array
    stated: int
    equal: int = 0

    @classmethod
    def of(cls, problem: ConicProblem) -> "Inequalities":
        G, h = LinearMap.empty(problem.cone).matrix, np.empty(0)
        if problem.A_ineq is not None and problem.b_ineq is not None:
            G, h = problem.A_ineq.matrix, problem.b_ineq
        if problem.bounds is None:
            return cls(G, h, len(h))
        bounds = BoundRows(problem)
        rows, sides, cut = bounds.rows.matrix, bounds.sides, bounds.inequalities
        G = sp.vstack([rows[cut:], G, rows[:cut]], format="csr")
        return cls(G, np.concatenate([sides[cut:], h, sides[:cut]]), len(h), len(bounds.fixed))

    @property
    def signed(self) -> int:
        """The rows that need a slack, and whose multipliers are nonnegative."""
        return len(self.h) - self.equal

    def split(self, multipliers: Array) -> tuple[Array, Array]:
        """y_ineq and Z, from a multiplier for each row."""
        stated, of_bounds = slice(self.equal, self.equal + self.stated), multipliers.copy()
        of_bounds[stated] = 0
        return multipliers[stated], of_bounds @ self.G


def standard_form(problem: ConicProblem, rows: Inequalities, constant: float = 0.0) -> ConicProblem:
    """The linear part with equalities alone: a last, nonnegative block holds GX − h.

    A `constant` to keep in the objective is the cost of one more variable, which is fixed at 1.
    """
    fixed = int(constant != 0)
    extra = rows.signed + fixed
    if not extra and not rows.equal:
        return ConicProblem(problem.cone, problem.C, problem.A, problem.b)
    cone = Cone((*problem.cone.blocks, Block(extra, psd=False))) if extra else problem.cone
    original = sp.vstack([problem.A.matrix, rows.G, sp.csr_array((fixed, problem.cone.size))])
    equalities = sp.csr_array((problem.m + rows.equal, extra))
    slack = sp.vstack([equalities, -sp.eye_array(extra)])
    cost = np.concatenate([problem.c, np.zeros(rows.signed), [constant] * fixed])
    return ConicProblem(
        cone,
        SparseCost.from_dense(cost),
        LinearMap(sp.hstack([original, slack], format="csr")),
        np.concatenate([problem.b, rows.h, [-1.0] * fixed]),
    )
