"""Small conic problems with each optional part, on blocks of order 3 or more."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov

_random = np.random.default_rng(0)
_ONE, _SEVERAL = Cone.of(4), Cone.of(3, -2, 1, 4)


def _point(cone):
    return cone.symmetrised(_random.standard_normal(cone.size))


def _map(cone, count):
    return LinearMap(sp.csr_array(np.array([_point(cone) for _ in range(count)])))


def _gram():
    factor = _random.standard_normal((4, 4))
    return factor @ factor.T


def _unit_diagonal(cone, **parts):
    return ConicProblem(cone, _point(cone), LinearMap.diagonal(cone), np.ones(cone.order), **parts)


def _inequalities(cone):
    rows = _map(cone, 3)
    return {"A_ineq": rows, "b_ineq": rows(cone.identity()) - 0.1}


def _near_identity(Q, tilt=0.0):
    """½⟨X − I, Q(X − I)⟩ + ⟨tilt, X − I⟩ ≤ 0.1."""
    centre = _ONE.identity()
    slope = tilt * _point(_ONE)
    return QuadraticConstraint(Q, slope - Q(centre), float(centre @ (Q(centre) / 2 - slope)) - 0.1)


def _with_redundant_rows(problem):
    matrix, empty = problem.A.matrix, sp.csr_array((1, problem.cone.size))
    A = LinearMap(sp.vstack([matrix, 2 * matrix[[0]], empty], format="csr"))
    return dataclasses.replace(problem, A=A, b=[*problem.b, 2 * problem.b[0], 0])


_B = _gram()
LINEAR = {
    "blocks": _unit_diagonal(_SEVERAL, constant=2.5),
    "inequalities": _unit_diagonal(_SEVERAL, **_inequalities(_SEVERAL)),
    "bounds": _unit_diagonal(_ONE, bounds=Bounds(-0.2, 0.3 + _ONE.identity())),
    "nonnegative": _unit_diagonal(_ONE, bounds=Bounds(lower=0.0), **_inequalities(_ONE)),
    "redundant": _with_redundant_rows(_unit_diagonal(_ONE)),
    "unconstrained": ConicProblem(_ONE, _gram(), LinearMap.empty(_ONE), []),
}
QUADRATIC = {
    "hadamard": _unit_diagonal(_SEVERAL, Q=Hadamard(_point(_SEVERAL) ** 2)),
    "lyapunov": _unit_diagonal(_ONE, Q=Lyapunov(_B)),
    "bounded lyapunov": _unit_diagonal(_ONE, Q=Lyapunov(_B), bounds=Bounds(lower=0.0)),
    "congruence": _unit_diagonal(_ONE, Q=Kronecker(_B, _B)),
    "kronecker": _unit_diagonal(_ONE, Q=Kronecker(_B, _gram())),
    "least squares": _unit_diagonal(_ONE, Q=LeastSquares(_map(_ONE, 3))),
    "long least squares": _unit_diagonal(_SEVERAL, Q=LeastSquares(_map(_SEVERAL, 3))),
    "ball": _unit_diagonal(_ONE, quadratic_constraints=[_near_identity(Hadamard(np.ones(16)))]),
    "ellipsoids": _unit_diagonal(
        _ONE,
        Q=Hadamard(np.ones(16)),
        bounds=Bounds(lower=-0.1),
        quadratic_constraints=[
            _near_identity(LeastSquares(_map(_ONE, 2)), tilt=1.0),
            _near_identity(Kronecker(_B, _gram())),
        ],
        **_inequalities(_ONE),
    ),
}
