"""The variables of (4.97) that only some problems have: w, and y_I with ζ and ξ.

Each `update` minimises the augmented Lagrangian over one variable, and changes its gradient v to
match.
"""

from collections import Counter

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import QuadraticOperator
from bench_qsdp.solvers.papers.impadmm.systems import InequalitySystem, QuadraticSystem

# T₂ = −θQ. The conditions (4.70) hold for any θ below ½, on the range of Q. The second block is
# linear, so it allows no indefinite term. Little is gained: the w step is not linearised, and
# T_z vanishes for a singular Q.
_THETA = 0.25
# The diagonal of D² stays within this factor of 1, for inequalities with unit rows.
_WEIGHT_RANGE = 10


class QuadraticTerm:
    """w and its `image` Qw, with the proximal terms T₂ and T_z that Q makes room for."""

    def __init__(
        self, Q: QuadraticOperator, w: Array, indefinite: bool, counters: Counter[str]
    ) -> None:
        self._Q, self._system = Q, QuadraticSystem(Q, counters)
        self.theta = _THETA if indefinite else 0.0
        self.w, self.image = w, Q(w)

    def z_term(self, sigma: float) -> Array | float:
        """T_z: the largest diagonal part of the sweep's own term σ²Q(Q + σQ² + T₂)⁺Q, negated."""
        if not self.theta:
            return 0.0
        curvature = sigma * self._system.floor
        return -sigma * curvature / (1 - self.theta + curvature)

    def update(self, v: Array, previous_w: Array, sigma: float, tolerance: float) -> None:
        """(4.5) and (4.8), with the factor Q cancelled from their optimality condition."""
        theta = self.theta
        rhs = v - (1 - theta) * self.w - theta * previous_w
        self.w = self.w + self._system.solve(1 - theta, sigma, rhs, tolerance)
        image = self._Q(self.w)
        v -= sigma * (image - self.image)
        self.image = image


class Inequalities:
    """y_I, its nonnegative copy ζ, and Dξ, which tends to the primal slack A_I X − b_I."""

    def __init__(self, problem: ConicProblem, X: Array, y: Array, counters: Counter[str]) -> None:
        assert problem.A_ineq is not None and problem.b_ineq is not None
        self.A, self._b, self._counters = problem.A_ineq, problem.b_ineq, counters
        self.y = self._zeta = y
        self._slack = np.maximum(self.A(X) - self._b, 0)
        self._clipped_slack = self._implied_slack = self._slack
        self._set_weights(np.ones(len(y)))

    def reweigh(self, sigma: float, error: float) -> None:
        """Fit D: large where an inequality is slack, which pins y_I to 0, and small where tight."""
        noise = error / np.sqrt(len(self.y))
        ratio = (self._clipped_slack + noise) / (sigma * self._zeta + noise)
        self._set_weights(np.clip(ratio, 1 / _WEIGHT_RANGE, _WEIGHT_RANGE))

    def update_slack(self, sigma: float) -> None:
        """(4.7)."""
        penalty = sigma * self._weights
        free = self.y - self._slack / penalty
        self._zeta = np.maximum(free, 0)
        self._clipped_slack = (self._zeta - free) * penalty

    def update(self, v: Array, sigma: float, tolerance: float) -> None:
        """(4.9) and (4.13)."""
        implied = self._slack + sigma * self._weights * (self._zeta - self.y)
        change = self._system.solve(self._b + implied - self.A(v), tolerance)
        self.A.add_adjoint(v, change)
        self.y = self.y + change / sigma
        self._implied_slack = implied - self._weights * change

    def update_multiplier(self, step: float) -> None:
        self._slack = self._slack + step * self._weights * (self._zeta - self.y)

    def errors(self) -> tuple[float, float]:
        """The dual and the primal error, in the metric that D sets."""
        dual, primal = self._zeta - self.y, self._implied_slack - self._clipped_slack
        root = np.sqrt(self._weights)
        return norm(dual * root), norm(primal / root)

    def _set_weights(self, weights: Array) -> None:
        self._weights = weights  # the diagonal of D²
        self._system = InequalitySystem(self.A, weights, self._counters)
