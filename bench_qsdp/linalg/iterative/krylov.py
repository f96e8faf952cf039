"""Krylov methods for linear systems."""

from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array, Operator, inner, norm


@dataclass(frozen=True)
class KrylovResult:
    x: Array
    iterations: int
    residual_norm: float


def conjugate_gradient(
    operator: Operator,
    rhs: Array,
    *,
    tolerance: float,
    max_iterations: int,
    preconditioner: Operator | None = None,
    start: Array | None = None,
) -> KrylovResult:
    """Preconditioned CG on arrays of any shape, until the residual's norm is within `tolerance`.

    Unlike SciPy's, it counts its steps and stops at a direction without curvature, which the
    singular Hessians of semismooth Newton methods do produce.
    """
    x = np.zeros_like(rhs) if start is None else start.copy()
    residual = rhs.copy() if start is None else rhs - operator(x)
    residual_norm = norm(residual)
    direction, previous, steps = np.zeros_like(rhs), 1.0, 0
    while residual_norm > tolerance and steps < max_iterations:
        preconditioned = residual if preconditioner is None else preconditioner(residual)
        current = inner(residual, preconditioned)
        direction *= current / previous
        direction += preconditioned
        image = operator(direction)
        curvature = inner(direction, image)
        steps += 1
        if not (curvature > 0 and current > 0):
            break
        x += (current / curvature) * direction
        residual -= (current / curvature) * image
        residual_norm, previous = norm(residual), current
    return KrylovResult(x, steps, residual_norm)


def bicgstab(
    operator: Operator,
    rhs: Array,
    *,
    tolerance: float,
    max_iterations: int,
    preconditioner: Operator,
    start: Array | None = None,
) -> KrylovResult:
    """Van der Vorst's BiCGStab, until the residual's norm is within `tolerance`.

    Unlike SciPy's, it counts its steps and returns the best iterate, since the residual is not
    monotone and a Newton method must be able to use a solve that broke down or was cut short.
    """
    x = np.zeros_like(rhs) if start is None else start.copy()
    residual = rhs.copy() if start is None else rhs - operator(x)
    best, best_norm = x, norm(residual)
    shadow, direction, steps = residual, residual, 0
    current = inner(shadow, residual)
    while best_norm > tolerance and steps < max_iterations:
        steps += 1
        step = preconditioner(direction)
        image = operator(step)
        projection = inner(shadow, image)
        if not (abs(projection) > 0 and abs(current) > 0):
            break
        alpha = current / projection
        x, residual = x + alpha * step, residual - alpha * image
        if norm(residual) <= tolerance:
            return KrylovResult(x, steps, norm(residual))
        step = preconditioner(residual)
        smoothing = operator(step)
        omega = inner(smoothing, residual) / (inner(smoothing, smoothing) or 1.0)
        x += omega * step
        residual -= omega * smoothing
        if norm(residual) < best_norm:
            best, best_norm = x, norm(residual)
        if not abs(omega) > 0:
            break
        previous, current = current, inner(shadow, residual)
        direction = residual + (current / previous * alpha / omega) * (direction - omega * image)
    return KrylovResult(best, steps, best_norm)


def symmetric_qmr(
    operator: Operator, rhs: Array, preconditioner: Operator, weights: Array, max_iterations: int
) -> tuple[Array, int, bool]:
    """Solve an indefinite system with an indefinite preconditioner, until ‖weights∘residual‖ ≤ 1.

    These are the CG recurrences with residual smoothing, so the weighted residual never grows.
    Returns the solution, the number of steps and whether it converged.
    """
    x = preconditioner(rhs)
    residual = rhs - operator(x)
    smooth_x, smooth_residual = x.copy(), weights * residual
    direction, previous, steps = np.zeros_like(rhs), 1.0, 1
    while norm(smooth_residual) > 1 and steps < max_iterations:
        preconditioned = preconditioner(residual)
        current = inner(residual, preconditioned)
        direction = preconditioned + (current / previous) * direction
        image = operator(direction)
        curvature = inner(direction, image)
        steps += 1
        if not abs(curvature * current) > 0:
            break
        x += (current / curvature) * direction
        residual -= (current / curvature) * image
        change = weights * residual - smooth_residual
        share = -inner(smooth_residual, change) / (inner(change, change) or 1)
        smooth_x += share * (x - smooth_x)
        smooth_residual += share * change
        previous = current
    return smooth_x, steps, norm(smooth_residual) <= 1
