"""BIQ relaxations with a quadratic constraint: Examples 4.1 to 4.4 of the conic thesis.

X is [[Y, x], [xᵀ, 1]], of order n for n − 1 binary variables.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping

import numpy as np

from bench_qsdp.instances.families import biq
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.rough import rough_solution
from bench_qsdp.instances.sizes import within_memory
from bench_qsdp.linalg.arrays import Array, inner, norm, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov

# From the QSDP-BIQ problem, an example's parameter and random numbers: that example's problem.
_Example = Callable[[ConicProblem, float, np.random.Generator], ConicProblem]

_OBJECTIVE_RANK = 10
_SECTORS = 10
_ROUGH_ACCURACY = 1e-2


def _kronecker(base: ConicProblem, shift: float, generator: np.random.Generator) -> ConicProblem:
    """Example 4.1, with d₀ from the moment matrix of independent fair coins."""
    n = base.n
    Q = Kronecker(_stock_correlations(n, generator), _stock_correlations(n, generator))
    C = -symmetric_part(generator.random((n, n))).ravel()
    mean = np.append(np.full(n - 1, 0.5), 1)
    feasible = (np.outer(mean, mean) + np.diag(mean - mean**2)).ravel()
    d0 = -(inner(feasible, Q(feasible)) / 2 + inner(C, feasible))
    return _constrained(base, QuadraticConstraint(Q, C, d0 + shift * abs(d0)))


def _residual(base: ConicProblem, divisor: float, generator: np.random.Generator) -> ConicProblem:
    """Example 4.2: ‖A_I X − b_I‖² ≤ ⟨H, X⟩ + m_I/divisor."""
    A, b = exbiq_inequalities(base.cone)
    H = _small_symmetric(generator.random((base.n, base.n)))
    constant = inner(b, b) - A.count / divisor
    return _constrained(
        base, QuadraticConstraint(LeastSquares(A).scaled(2), -2 * A.adjoint(b) - H, constant)
    )


def _ball(base: ConicProblem, divisor: float, generator: np.random.Generator) -> ConicProblem:
    """Example 4.3."""
    centre = _small_symmetric(generator.standard_normal((base.n, base.n)))
    return _constrained(base, _within(centre, ((base.n - 1) / divisor) ** 2))


def _extended_ball(base: ConicProblem, share: float, _: np.random.Generator) -> ConicProblem:
    """Example 4.4."""
    A, b = exbiq_inequalities(base.cone)
    extended = dataclasses.replace(base, A_ineq=A, b_ineq=b)
    centre = rough_solution(extended, _ROUGH_ACCURACY)
    return _constrained(extended, _within(centre, share * inner(centre, centre)))


def _constrained(problem: ConicProblem, constraint: QuadraticConstraint) -> ConicProblem:
    return dataclasses.replace(problem, quadratic_constraints=(constraint,))


def _within(centre: Array, d: float) -> QuadraticConstraint:
    """‖X − centre‖² ≤ d."""
    twice = Hadamard(np.full(centre.size, 2.0))
    return QuadraticConstraint(twice, -2 * centre, inner(centre, centre) - d)


def _small_symmetric(matrix: Array) -> Array:
    return np.asarray(0.01 * (matrix + matrix.T) / norm(matrix)).ravel()


def exbiq_inequalities(cone: Cone) -> tuple[LinearMap, Array]:
    """xᵢ − Yᵢⱼ ≥ 0, xⱼ − Yᵢⱼ ≥ 0 and Yᵢⱼ − xᵢ − xⱼ ≥ −1 for i < j."""
    last = cone.order - 1
    i, j = np.triu_indices(last, 1)
    Y, xi, xj = i * cone.order + j, i * cone.order + last, j * cone.order + last
    terms = [(0, xi, 1), (0, Y, -1), (1, xj, 1), (1, Y, -1), (2, Y, 1), (2, xi, -1), (2, xj, -1)]
    pairs = len(i)
    A = LinearMap.from_entries(
        cone,
        3 * pairs,
        np.concatenate([kind * pairs + np.arange(pairs) for kind, _, _ in terms]),
        np.concatenate([position for _, position, _ in terms]),
        np.repeat([sign / 2 for _, _, sign in terms], pairs),
    )
    return A, np.repeat([0.0, 0.0, -1.0], pairs)


def _stock_correlations(order: int, generator: np.random.Generator) -> Array:
    """A market factor and one sector factor per stock, in place of a Russell index's matrix."""
    loadings = np.zeros((order, 1 + _SECTORS))
    loadings[:, 0] = generator.uniform(0.3, 0.7, order)
    sectors = generator.integers(1, 1 + _SECTORS, order)
    loadings[np.arange(order), sectors] = generator.uniform(0.2, 0.6, order)
    correlations: Array = loadings @ loadings.T
    np.fill_diagonal(correlations, 1)
    return correlations


def _build(relaxation: Instance, example: _Example, parameter: float, seed: int) -> ConicProblem:
    linear = relaxation.build()
    assert isinstance(linear, ConicProblem)
    generator = np.random.default_rng([linear.n, seed, _OBJECTIVE_RANK])
    factor = generator.standard_normal((linear.n, _OBJECTIVE_RANK))
    base = dataclasses.replace(linear, Q=Lyapunov(factor @ factor.T / _OBJECTIVE_RANK))
    return example(base, parameter, generator)


def _family(name: str, number: str, example: _Example, choices: Mapping[str, float]) -> Family:
    def instance(member: str, seed: int) -> Instance | None:
        data, _, choice = member.rpartition("-")
        linear = _BIQ.instance(data, seed) if choice in choices else None
        if linear is None:
            return None
        per_entry = 200 if example is _extended_ball else 10  # it has 1.5n² inequalities
        return Instance(
            f"{name}/{member}",
            within_memory(
                functools.partial(_build, linear, example, choices[choice], seed),
                per_entry * (linear.n or 0) ** 2,
            ),
            n=linear.n,
            m=linear.m,
            source=f"Example {number} of the conic thesis on {data}, with a random objective Q",
            stand_in=True,
            seed=seed,
            files=linear.files,
        )

    return Family(
        name,
        f"BIQ relaxation with the quadratic constraint of Example {number}: DATA-CHOICE",
        lambda: [f"{data}-{choice}" for data in _BIQ.members() for choice in choices],
        instance,
    )


def _numbers(*choices: str) -> dict[str, float]:
    """Each choice's value; a leading m is a minus sign."""
    return {choice: float(choice.replace("m", "-")) for choice in choices}


(_BIQ,) = biq.FAMILIES
FAMILIES = [
    _family("biq-kronecker", "4.1", _kronecker, _numbers("m0.2", "0", "0.1", "0.2")),
    _family("biq-residual", "4.2", _residual, _numbers("1", "4", "9", "16")),
    _family("biq-ball", "4.3", _ball, _numbers("2", "3", "4", "5")),
    _family("exbiq-ball", "4.4", _extended_ball, _numbers("0.09", "0.25", "0.49")),
]
