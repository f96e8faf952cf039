"""A semidefinite matrix fitted to data: metric learning, and the Procrustes problem."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.instances.sized import Recipe
from bench_qsdp.linalg.arrays import Array, inner, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Lyapunov

HINGE_WEIGHT = 0.1
_CLASSES, _CENTRE_SPREAD = 5, 0.5


def triple_differences(generator: np.random.Generator, n: int, count: int) -> tuple[Array, Array]:
    """For each triple, a point less another of its class, and less one of another class."""
    per_class = 2 * n
    centres = _CENTRE_SPREAD * generator.standard_normal((_CLASSES, 1, n))
    points = centres + generator.standard_normal((_CLASSES, per_class, n))
    own = generator.integers(_CLASSES, size=count)
    other = (own + generator.integers(1, _CLASSES, count)) % _CLASSES
    anchor, stranger = generator.integers(per_class, size=(2, count))
    friend = (anchor + generator.integers(1, per_class, count)) % per_class
    return points[own, anchor] - points[own, friend], points[own, anchor] - points[other, stranger]


def _metric(generator: np.random.Generator, n: int, count: int) -> ConicProblem:
    """min ½‖M − I‖² + 0.1·Σξ over M ⪰ 0 and ξ ≥ 0, with farᵀM·far − nearᵀM·near + ξ ≥ 1."""
    near, far = triple_differences(generator, n, count)
    margins = far[:, :, None] * far[:, None] - near[:, :, None] * near[:, None]
    rows = sp.hstack([sp.csr_array(margins.reshape(count, -1)), sp.eye_array(count, format="csr")])
    cone = Cone.of(n, -count)
    return ConicProblem(
        cone,
        np.append(-np.eye(n), np.full(count, HINGE_WEIGHT)),
        LinearMap.empty(cone),
        np.zeros(0),
        Q=Hadamard(np.append(np.ones(n * n), np.zeros(count))),
        constant=n / 2,
        A_ineq=LinearMap(rows),
        b_ineq=np.ones(count),
    )


def procrustes_data(generator: np.random.Generator, n: int) -> tuple[Array, Array]:
    """An ill-conditioned U, and F."""
    left, right, F = generator.standard_normal((3, n, n))
    return left * np.geomspace(1, 1e-3, n) @ right, F


def procrustes_problem(U: Array, F: Array) -> ConicProblem:
    """min ‖XU − F‖² over X ⪰ 0."""
    cone, cost = Cone.of(len(U)), -2 * symmetric_part(F @ U.T)
    Q, constant = Lyapunov(2 * U @ U.T), inner(F, F)
    return ConicProblem(cone, cost, LinearMap.empty(cone), np.zeros(0), Q=Q, constant=constant)


FAMILIES = [
    Recipe(
        "metric-learning",
        "A Mahalanobis metric near I, with a hinge loss for each triple of points: N-TRIPLES",
        _metric,
        shape=lambda n, count: (n + count, 0, 8 * (count + 2) * n**2),
        least=(1, 1),
        members=("10-200", "30-1500", "50-5000"),
        source="simulated classes, after Schultz and Joachims (2003)",
    ).family(),
    Recipe(
        "procrustes",
        "The semidefinite Procrustes problem with ill-conditioned data: N",
        lambda generator, n: procrustes_problem(*procrustes_data(generator, n)),
        shape=lambda n: (n, 0, 10 * n**2),
        least=(1,),
        members=("20", "60", "200"),
        source="random data, after Gillis and Sharma (2018)",
    ).family(),
]
