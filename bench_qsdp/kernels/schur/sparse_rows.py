"""The Schur matrix of dual scaling, entry by entry."""

from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.types import Floats, Floats2D, Indices, Ints, Out


@kernel
def schur(
    starts: Ints, i: Indices, j: Indices, value: Floats, Z: Floats2D, M: Out[Floats2D]
) -> None:
    """The lower triangle of ⟨Aₖ, ZAₗZ⟩, from one triangle of each A with its diagonal halved."""
    for k in range(len(M)):
        for other in range(k + 1):
            M[k, other] = 0.0
        for e in range(starts[k], starts[k + 1]):
            left, right = Z[i[e]], Z[j[e]]
            for other in range(k + 1):
                total = 0.0
                for f in range(starts[other], starts[other + 1]):
                    total += value[f] * (left[i[f]] * right[j[f]] + left[j[f]] * right[i[f]])
                M[k, other] += 2 * value[e] * total
