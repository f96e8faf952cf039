"""The nearest matrix to a sample covariance: sparse, well conditioned, or under stress."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.instances.sized import Recipe
from bench_qsdp.linalg.arrays import Array, inner, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares

PENALTY, LEAST_EIGENVALUE = 0.1, 0.01
CONDITION = 10
FLOOR, CEILING, RISE = 0.7, 0.1, 0.1  # of the first block, of the second, and of the average
_BAND = 10


def sample_covariance(generator: np.random.Generator, n: int) -> Array:
    """Of ⌈n/2⌉ + 1 draws of moving sums, whose covariance is max(0, 1 − |i − j|/10)."""
    noise = generator.standard_normal((n + _BAND - 1, (n + 1) // 2 + 1))
    draws = sum(noise[lag : lag + n] for lag in range(_BAND)) / np.sqrt(_BAND)
    return symmetric_part(np.cov(draws))


def sample_correlation(generator: np.random.Generator, n: int) -> Array:
    S = sample_covariance(generator, n)
    return np.asarray(S / np.sqrt(np.outer(S.diagonal(), S.diagonal())))


def random_weights(generator: np.random.Generator, n: int) -> Array:
    upper = np.triu(generator.uniform(0.1, 1, (n, n)))
    return np.asarray(upper + np.triu(upper, 1).T)


def stressed_blocks(n: int) -> tuple[slice, slice]:
    size = max(n // 10, 2)
    return slice(0, size), slice(size, 2 * size)


def _sparse(generator: np.random.Generator, n: int) -> ConicProblem:
    """min ½‖X − S‖² + λΣ|Xᵢⱼ| over i ≠ j, with X ⪰ εI.

    The blocks are X − εI, and the positive and negative parts of X above the diagonal.
    """
    target = (sample_covariance(generator, n) - LEAST_EIGENVALUE * np.eye(n)).ravel()
    matrix = Cone.of(n)
    above = LinearMap.selection(matrix, matrix.position(0, *np.triu_indices(n, 1)))
    parts = sp.eye_array(above.count)
    return ConicProblem(
        Cone.of(n, -2 * above.count),
        np.append(-target, np.full(2 * above.count, 2 * PENALTY)),
        LinearMap(sp.hstack([above.matrix, -parts, parts])),
        np.zeros(above.count),
        Q=Hadamard(np.append(np.ones(n * n), np.zeros(2 * above.count))),
        constant=inner(target, target) / 2,
    )


def _conditioned(generator: np.random.Generator, n: int) -> ConicProblem:
    """min ½‖H∘(X − S)‖² with tI ⪯ X ⪯ κtI. The blocks are X − tI, κtI − X and t."""
    S, H = sample_covariance(generator, n), random_weights(generator, n)
    matrix = Cone.of(n)
    row, column = np.triu_indices(n)
    entries = LinearMap.selection(matrix, matrix.position(0, row, column)).matrix
    identity = sp.csr_array((row == column)[:, None].astype(float))
    weights = H[row, column] * np.where(row == column, 1, np.sqrt(2))
    X = LinearMap(sp.hstack([entries, sp.csr_array(entries.shape), identity]))
    L, d = X.scaled_rows(weights), weights * S[row, column]
    return ConicProblem(
        Cone.of(n, n, -1),
        -L.adjoint(d),
        LinearMap(sp.hstack([entries, entries, (1 - CONDITION) * identity])),
        np.zeros(len(row)),
        Q=LeastSquares(L),
        constant=inner(d, d) / 2,
    )


def _stressed(generator: np.random.Generator, n: int) -> ConicProblem:
    """min ½‖X − S‖² over correlation matrices with bounds on two blocks and on the average."""
    S, cone = sample_correlation(generator, n).ravel(), Cone.of(n)
    raised, lowered = stressed_blocks(n)
    lower, upper = np.full((n, n), -np.inf), np.full((n, n), np.inf)
    lower[raised, raised], upper[lowered, lowered] = FLOOR, CEILING
    np.fill_diagonal(lower, -np.inf)
    np.fill_diagonal(upper, np.inf)
    average = LinearMap(sp.csr_array((1 - cone.identity())[None] / (n * (n - 1))))
    return ConicProblem(
        cone,
        -S,
        LinearMap.diagonal(cone),
        np.ones(n),
        Q=Hadamard(np.ones(cone.size)),
        constant=inner(S, S) / 2,
        A_ineq=average,
        b_ineq=average(S) + RISE,
        bounds=Bounds(lower, upper),
    )


FAMILIES = [
    Recipe(
        "covariance-sparse",
        "A positive definite covariance with an ℓ₁ penalty: N",
        _sparse,
        shape=lambda n: (n * n, n * (n - 1) // 2, 40 * n**2),
        least=(2,),
        members=("20", "50", "200"),
        source="simulated samples, after Xue, Ma and Zou (2012)",
    ).family(),
    Recipe(
        "covariance-conditioned",
        "A weighted fit of a covariance with a condition number of at most 10: N",
        _conditioned,
        shape=lambda n: (2 * n + 1, n * (n + 1) // 2, 40 * n**2),
        least=(2,),
        members=("20", "50", "150"),
        source="simulated samples, after Tanaka and Nakata (2014), with weights",
    ).family(),
    Recipe(
        "covariance-stressed",
        "A correlation matrix with bounds on two blocks and on the average: N",
        _stressed,
        shape=lambda n: (n, n, 20 * n**2),
        least=(10,),
        members=("20", "100", "500"),
        source="simulated samples, after Qi and Sun (2010)",
    ).family(),
]
