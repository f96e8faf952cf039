"""Riemannian trust-region steps, by Steihaug's conjugate gradients in a metric on the rows."""

import math
from dataclasses import dataclass

import numpy as np

from bench_qsdp.kernels import low_rank
from bench_qsdp.linalg.arrays import Array, Operator, inner, row_products
from bench_qsdp.solvers.own.oblique.lagrangian import FactorState, Lagrangian
from bench_qsdp.solvers.own.oblique.metric import Metric

_SIMD_WIDTH = 16
_ROUNDING = 1e-13  # a smaller relative change of the value is taken from the slopes


@dataclass(frozen=True)
class Step:
    """Where it led, the decrease that the model promised, and whether that was its least value."""

    at: FactorState
    promised: float
    interior: bool
    products: int


class TrustRegion:
    """The radius is a share of the length of R, so that it outlasts a change of the metric."""

    def __init__(self, lagrangian: Lagrangian) -> None:
        self._lagrangian, self._share = lagrangian, 0.25

    def reopen(self) -> None:
        """After a change of the function."""
        self._share = max(self._share, 1e-3)

    def step(
        self,
        at: FactorState,
        most_products: int,
        single: bool = False,
        metric: Metric | None = None,
    ) -> Step:
        """Unless it is given, the metric is a weight for each row."""
        lagrangian = self._lagrangian
        weights = lagrangian.row_weights(at)
        size = math.sqrt(inner(weights, row_products(at.R, at.R)))
        radius = self._share * size
        metric = metric or Metric(lagrangian.form, at.R, 1 / weights, lagrangian.tau)
        R, gradient = _working_copy(at.R, single), _working_copy(at.gradient, single)
        working = Metric(lagrangian.form, R, metric.inverse, lagrangian.tau) if single else metric
        hessian = lagrangian.hessian(at, R)
        move, promised, length, interior, products = _minimise_model(
            hessian, gradient, working, radius, most_products
        )
        move = move[:, : at.R.shape[1]]
        if not promised > 0:
            return Step(at, 0.0, True, products)
        trial = lagrangian.at(metric.moved(move))
        gained = at.value - trial.value
        if promised < _ROUNDING * size**2:
            gained = -inner(move, at.gradient + trial.gradient) / 2
        if not gained >= promised / 4:
            self._share = length / size / 3
        elif gained > 0.7 * promised and not interior:
            self._share = min(2 * self._share, 1.0)
        accepted = gained > promised / 20
        return Step(trial if accepted else at, promised, interior and accepted, products)


def _working_copy(columns: Array, single: bool) -> Array:
    """In single precision, columns of zeros fill up the vector registers."""
    if not single:
        return columns.copy()
    n, width = columns.shape
    padded = np.zeros((n, width + -width % _SIMD_WIDTH), np.float32)
    padded[:, :width] = columns
    return padded


def _minimise_model(
    hessian: Operator, residual: Array, metric: Metric, radius: float, most_products: int
) -> tuple[Array, float, float, bool, int]:
    """The move, the model's decrease, its length, whether it is inside, and the products."""
    move, direction = np.zeros_like(residual), np.zeros_like(residual)
    reduced, square = metric.reduce(residual)
    enough, share, decrease = metric.forcing**2 * square, 0.0, 0.0
    if square > 0:
        radius = min(radius, metric.reach * math.sqrt(square))
    moved = cross = along = 0.0  # the products of move and direction, in the metric
    products = 0
    while square > enough and products < most_products:
        low_rank.redirect(direction, share, metric.inverse, reduced)
        cross, along = share * cross, square + share**2 * along
        image = hessian(direction)
        curvature, products = inner(direction, image), products + 1
        reach = (math.sqrt(cross**2 + along * max(radius**2 - moved, 0)) - cross) / along
        length = square / curvature if square < reach * curvature else reach
        low_rank.advance(move, direction, residual, image, length)
        decrease += length * (square - length * curvature / 2)
        if length == reach:
            return move, decrease, radius, False, products
        moved, cross = moved + length * (2 * cross + length * along), cross + length * along
        before, (reduced, square) = square, metric.reduce(residual)
        share = square / before
    return move, decrease, math.sqrt(moved), True, products
