"""Whether a single constraint may force a face."""

from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.types import Floats, Ints, Out

_SLACK = 1.001  # far more than the sieve allows for rounding


@kernel
def finds_semidefinite_row(
    starts: Ints, positions: Ints, data: Floats, b: Floats, either_sign: bool, orders: Ints,
    kinds: Ints, offsets: Ints, work: Out[Floats],
) -> bool:  # fmt: skip
    """By the minors of order 1 and 2. Only an inequality's negative can force a face."""
    for row in range(len(b)):
        for e in range(starts[row], starts[row + 1]):
            work[positions[e]] = data[e]
        plus, minus, k = either_sign and b[row] <= 0, b[row] >= 0, 0
        for e in range(starts[row], starts[row + 1]):
            while positions[e] >= offsets[k + 1]:
                k += 1
            value, first, n = data[e], offsets[k], orders[k]
            left = right = value
            if kinds[k] == at.MATRIX:
                i, j = divmod(positions[e] - first, n)
                left, right = work[first + i * (n + 1)], work[first + j * (n + 1)]
            elif kinds[k] == at.SECOND_ORDER:
                left = right = work[first]
            elif kinds[k] == at.FREE:
                left = 0.0
            fits = value * value <= _SLACK * left * right
            plus, minus = plus and fits and left >= 0, minus and fits and left <= 0
            if not (plus or minus):
                break
        if plus or minus:
            return True
        for e in range(starts[row], starts[row + 1]):
            work[positions[e]] = 0.0
    return False
