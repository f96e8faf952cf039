"""The solver `ipc`: the neighbourhood N of Section 2, and Algorithm IPC of Section 3."""

import dataclasses
import functools
import math
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
import pydantic

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.conic import ConicProblem, ConicSolution, Feature
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.papers.ipc.direction import Direction, NewtonSystem
from bench_qsdp.solvers.papers.ipc.scaling import Scaling, product_eigenvalues

_BACKTRACK = 0.85
_SIGMA_DELAY = 50  # σₖ = σ̄K/((k + K)(k + K + 1)) sums to σ̄, and has spent half of it at k = K
_RHO_FACTORS = (1.0, 1e2, 1e4, 1e6)
_RHO_TOO_SMALL = "Lemma 2.3 fails, so no solution meets (2.3) and (2.4) with this rho"


class IpcOptions(Options):
    rho: float | None = pydantic.Field(None, gt=0)
    eta1: float = pydantic.Field(0.7, gt=0, le=1)
    eta2: float = pydantic.Field(0.7, gt=0, lt=1)  # at 1, (3.12) allows no step
    gamma: float = pydantic.Field(0.7, gt=0, lt=1)
    gamma_p: float = pydantic.Field(0.25, gt=0, lt=1)
    gamma_d: float = pydantic.Field(0.25, gt=0, lt=1)
    sigma_sum: float = pydantic.Field(0.4, gt=0, le=_SIGMA_DELAY)
    epsilon: float = pydantic.Field(1e-30, gt=0)
    step: Literal["longest", "guaranteed"] = "longest"
    exact: bool = False


class PathPoint(NamedTuple):
    theta: float
    nu: float
    X: Array
    y: Array
    Z: Array


class Ipc(ConicSolver[IpcOptions]):
    """Li and Toh's inexact infeasible path following, in its neighbourhood of the central path."""

    options_type = IpcOptions
    features = frozenset({Feature.BLOCKS, Feature.QUADRATIC})
    iteration_limit = 20_000
    dense_points = 30

    def __init__(self, **options: object) -> None:
        super().__init__(**options)
        o = self.options
        if o.eta1 < o.eta2 or o.gamma_p > o.gamma_d or o.gamma_p + o.gamma_d >= 1:
            raise InputError("it needs eta1 ≥ eta2, gamma_p ≤ gamma_d and gamma_p + gamma_d < 1")

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        """Without a given ρ, a larger one is tried whenever Lemma 2.3 refutes the last."""
        run = _Run(problem, self.options)
        given = self.options.rho
        for rho in [given] if given else run.likely_rho() * np.array(_RHO_FACTORS):
            try:
                reason = yield from run.path(float(rho))
            except np.linalg.LinAlgError:
                return "rounding has left X or Z singular"
            if reason != _RHO_TOO_SMALL:
                break
        return reason


class _Run:
    def __init__(self, problem: ConicProblem, options: IpcOptions) -> None:
        Q, self._options, self._count = problem.Q, options, 0
        self._unit = 1.0 if Q is None else max(Q.norm, 1.0)  # Remark 2.1 makes L ≤ 1
        self._L = 0.0 if Q is None else Q.norm / self._unit
        self._problem = dataclasses.replace(
            problem,
            C=problem.c / self._unit,
            Q=Q and Q.scaled(1 / self._unit),
            constant=problem.constant / self._unit,
        )
        self._counters: Counter[str] = Counter(qmr=0, factorisations=0)
        self._system = NewtonSystem(self._problem, options.exact, self._counters)

    def likely_rho(self) -> float:
        """Well above ‖A⁺b‖ and ‖C‖, which suggest the sizes of X* and Z*."""
        p = self._problem
        return 10 * max(self._system.preimage_norm(p.b), p.cost_norm) or 1.0

    def path(self, rho: float) -> Iterates:
        p, o = self._problem, self._options
        n, mu0, identity = p.n, rho**2, p.cone.identity()  # (2.5)
        point = PathPoint(1.0, 1.0, rho * identity, np.zeros(p.m), rho * identity)  # (2.2)
        longest = min(1, 1 / (o.eta1 * (1 + o.sigma_sum)))  # (3.7)
        k, least = 0, 1.0
        while True:
            theta, nu, X, y, Z = point
            R_p, R_d = p.A(X) - p.b, p.A.adjoint(y) + Z - p.value_and_gradient(X)[1]
            yield self._offered(point, R_p, R_d, rho, least)
            if nu < o.epsilon:  # step 1
                return "nu is below epsilon"
            room = 6 * nu * rho * n / theta  # Lemma 2.3
            if inner(X, identity) * (1 - o.gamma_d - self._L * o.gamma_p) > room:
                return _RHO_TOO_SMALL
            if inner(Z, identity) * (1 - o.gamma_p) > room:
                return _RHO_TOO_SMALL

            sigma = o.sigma_sum * _SIGMA_DELAY / ((k + _SIGMA_DELAY) * (k + _SIGMA_DELAY + 1))
            target = (1 - o.eta2) * nu * mu0
            limits = o.eta1 * o.gamma_p * rho * theta * sigma, 0.5 * o.gamma * target  # (3.4)
            G = Scaling(p.cone, X, Z)
            d = self._system.direction(G, -o.eta1 * R_p, -o.eta1 * R_d, target, limits)  # step 2
            if not d.inexactness <= 1:
                return "the Newton system cannot be solved as accurately as (3.4) asks"

            guaranteed = min(longest, limits[1] / (d.second_order or limits[1]))  # (3.12)
            alpha = longest if o.step == "longest" else guaranteed  # step 3
            while not self._is_central(trial := self._trial(point, d, alpha), mu0):
                if alpha <= guaranteed:
                    return "rounding keeps the step of (3.12) out of the neighbourhood"
                alpha = max(_BACKTRACK * alpha, guaranteed)
            point, k, least = trial, k + 1, min(least, guaranteed)
            self._count += 1

    def _trial(self, point: PathPoint, d: Direction, alpha: float) -> PathPoint:
        """(3.6)."""
        (theta, nu, X, y, Z), o = point, self._options
        shares = (1 - alpha * o.eta1) * theta, (1 - alpha * o.eta2) * nu
        return PathPoint(*shares, X + alpha * d.X, y + alpha * d.y, Z + alpha * d.Z)

    def _is_central(self, point: PathPoint, mu0: float) -> bool:
        """The last condition of N. Lemma 3.2 gives the others for every step in (3.7)."""
        try:
            spectrum = product_eigenvalues(self._problem.cone, point.X, point.Z)
        except np.linalg.LinAlgError:
            return False
        return bool(np.abs(spectrum / (point.nu * mu0) - 1).max() <= self._options.gamma)

    def _offered(
        self, point: PathPoint, R_p: Array, R_d: Array, rho: float, least: float
    ) -> Iterate:
        p, unit, digits = self._problem, self._unit, math.log(1 / point.nu)
        value = unit * p.value_and_gradient(point.X)[0]
        estimate = max(
            norm(R_p) / (1 + norm(p.b)),
            unit * norm(R_d) / (1 + unit * p.cost_norm),
            unit * inner(point.X, point.Z) / (1 + abs(value)),
        )
        counters = {**self._counters, "rho": rho, "theta": point.theta, "nu": point.nu}
        counters["bound"] = p.n**2 * digits  # Theorem 3.6, and then the count in its proof
        counters["step_bound"] = digits / (least * self._options.eta2)
        solution = functools.partial(ConicSolution, point.X, unit * point.y, unit * point.Z)
        return Iterate(self._count, estimate, solution, counters, value)
