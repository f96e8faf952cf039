"""A lower bound from multipliers that are feasible only on a face of the cone.

A reducing ray costs nothing in the objective, and a large multiple of it lifts the slack into the
whole cone, nearly. The result is judged like any other point, so the ray need not be trusted.
"""

import contextlib
import dataclasses
import math

import numpy as np

from bench_qsdp.certification.balls import NoProofError
from bench_qsdp.certification.lower import LowerBounds
from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import ConicSolution
from bench_qsdp.verification.rays.faces import ray_length, reducing_ray, slack_and_terms

_MULTIPLES = 4.0 ** np.arange(-1, 22)  # of the slack's norm


def lower_bound_on_face(bounds: LowerBounds, point: ConicSolution, faces: Array) -> float:
    """The best over ever larger multiples of the rays' sum, until rounding outweighs the gain."""
    problem, best = bounds.problem, -math.inf
    if np.ndim(faces) != 2 or faces.shape[1] != ray_length(problem) or point.S is None:
        raise NoProofError
    sizes = [norm(slack_and_terms(problem, reducing_ray(problem, row))[0]) or 1 for row in faces]
    ray = reducing_ray(problem, np.reciprocal(sizes, dtype=float) @ faces * (norm(point.S) or 1))
    parts = [(name, getattr(point, name), getattr(ray, name)) for name in ("y", "y_ineq", "Z")]
    for t in _MULTIPLES:
        moved = {name: part + t * step for name, part, step in parts if step is not None}
        with contextlib.suppress(NoProofError):
            if (bound := bounds(dataclasses.replace(point, **moved))) < best:
                break
            best = max(best, bound)
    return best
