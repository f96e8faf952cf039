"""The Lyapunov or Kronecker operator behind a sum of squares, such as ‖XU − F‖² or ‖FᵀXG‖².

Written out, those have up to n⁴ entries. A candidate is read off a few products with Q, and
counts only if it agrees with Q to rounding on a random matrix.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, norm, symmetric_part
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.quadratic import Kronecker, LeastSquares, Lyapunov, QuadraticOperator
from bench_qsdp.transforms.base import Homogeneous

_FEWEST_ENTRIES, _ENTRIES_PER_POSITION = 5000, 20  # below these, the rows are as cheap
_ROUNDING = 1e-12
_PROBES = 3


class OtherOperator(Homogeneous):
    """The same Q, held in another way."""

    def __init__(self, original: ConicProblem, Q: QuadraticOperator) -> None:
        self.original, self.problem = original, dataclasses.replace(original, Q=Q)

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        return point

    def transformed(self, point: ConicSolution) -> ConicSolution:
        return point


def with_product_operator(problem: ConicProblem) -> OtherOperator | None:
    Q, cone = problem.Q, problem.cone
    if type(Q) is not LeastSquares or not cone.is_single_psd:
        return None
    if Q.L.matrix.nnz < max(_FEWEST_ENTRIES, _ENTRIES_PER_POSITION * cone.size):
        return None
    random = np.random.default_rng(0)
    X = symmetric_part(random.standard_normal((problem.n, problem.n)))
    image = Q(X.ravel())
    try:
        for candidate in _candidates(Q, X, image, random):
            if norm(candidate(X.ravel()) - image) <= _ROUNDING * norm(image):
                return OtherOperator(problem, candidate)
    except (InputError, np.linalg.LinAlgError):  # a factor is not semidefinite, or not finite
        pass
    return None


def _candidates(
    Q: LeastSquares, X: Array, image: Array, random: np.random.Generator
) -> Iterator[QuadraticOperator]:
    n = len(X)
    B = symmetric_part(Q(np.eye(n).ravel()).reshape(n, n))
    if norm(symmetric_part(B @ X).ravel() - image) <= _ROUNDING * norm(image):
        yield Lyapunov(B)
    probes = random.standard_normal((_PROBES, n))
    # Kronecker's Q takes uuᵀ to the symmetric part of Au(Bu)ᵀ, whose rank is at most two.
    sketch = np.linalg.svdvals(probes @ _on_square(Q, probes[0]))
    if n > 2 and sketch[2] <= _ROUNDING * sketch[0]:
        mixtures = np.array([_mixture(Q, u).ravel() for u in probes])
        _, sizes, basis = np.linalg.svd(mixtures, full_matrices=False)
        pencil = basis[sizes > _ROUNDING * sizes[0]][:2].reshape(-1, n, n)
        yield Kronecker(*_factors(pencil, X, image))


def _on_square(Q: LeastSquares, u: Array) -> Array:
    return Q(np.outer(u, u).ravel()).reshape(len(u), -1)


def _mixture(Q: LeastSquares, u: Array) -> Array:
    """(uᵀAu)B + (uᵀBu)A, which is 4Σ(Lₖu)(Lₖu)ᵀ − 2Q(uuᵀ)."""
    images = Q.L.matrix @ sp.kron(sp.eye_array(len(u)), u[:, None], format="csr")
    if 10 * images.nnz > np.prod(images.shape):
        images = images.toarray()
    return symmetric_part(4 * (images.T @ images) - 2 * _on_square(Q, u))


def _factors(pencil: Array, X: Array, image: Array) -> tuple[Array, Array]:
    """A and B from a basis H, K of their span: Q is a quadratic form in it, with two real roots."""
    H, K = pencil[0], pencil[1] if len(pencil) > 1 else 0 * pencil[0]
    terms = [symmetric_part(one @ X @ other).ravel() for one, other in ((H, H), (H, K), (K, K))]
    first, mixed, last = np.linalg.lstsq(np.transpose(terms), image)[0]
    (low, high), axes = np.linalg.eigh([[first, mixed / 2], [mixed / 2, last]])
    apart, along = axes.T * np.sqrt(np.maximum([[-low], [high]], 0))
    A, B = (a * H + b * K for a, b in (along + apart, along - apart))
    return (A, B) if A.trace() > 0 else (-A, -B)
