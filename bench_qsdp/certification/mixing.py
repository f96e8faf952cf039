"""A point just outside the cone, moved towards one well inside until that can be proved."""

from collections.abc import Callable

import numpy as np

from bench_qsdp.certification.balls import EPSILON, NoProofError
from bench_qsdp.linalg.arrays import Array

# A bound, and margins that must all be nonnegative for it to hold.
Judgement = tuple[float, Array]
_OVERSHOOTS = (1.001, 1.1, 10.0)


def least_mixture(judge: Callable[[float], Judgement]) -> float:
    """The bound at the least share of the inner point that proves it."""
    bound, margins = judge(0.0)
    if np.all(margins >= 0):
        return bound
    short, (inner_bound, inner_margins) = ~(margins >= 0), judge(1.0)
    if not np.all(inner_margins[short] > 0):
        raise NoProofError
    # The margins are concave in the share.
    share = float(np.max(margins[short] / (margins[short] - inner_margins[short])))
    for overshoot in _OVERSHOOTS:
        bound, margins = judge(min(share * overshoot + 10 * EPSILON * overshoot, 1.0))
        if np.all(margins >= 0):
            return bound
    if not np.all(inner_margins >= 0):
        raise NoProofError
    return inner_bound
