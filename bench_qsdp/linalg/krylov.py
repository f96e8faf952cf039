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
