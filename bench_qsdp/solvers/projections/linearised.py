"""Projections of a slowly moving point by Π₊(V + δ) ≈ Π₊(V) + Π₊′(V)δ, with the error in check."""

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.cone import Cone, ConeProjection

LONGEST_RUN = 60
# A run's last error, as a share of the point's last move.
_ERROR_SHARE = 0.1


def next_run_length(length: int, error: float) -> int:
    """How many steps the next linearisation serves, given the last one's error over the allowed."""
    if error < 0.5:
        return min(int(1.5 * length + 1), LONGEST_RUN)
    return length if error <= 1 else max(int(length / (1.5 if error < 4 else 3)), 1)


class LinearisedProjector:
    """Each exact projection shows how far off its forerunner's linearisation would have been."""

    def __init__(self, cone: Cone) -> None:
        self._cone = cone
        self._base: tuple[Array, Array, ConeProjection] | None = None
        self._previous = np.zeros(0)
        self._length, self._served = 1, 0

    def restart(self) -> None:
        """Make the next projection exact, after the point has jumped."""
        self._base = None

    def __call__(self, point: Array) -> Array:
        predicted, self._served = None, self._served + 1
        if self._base is not None:
            origin, image, projection = self._base
            predicted = image + projection.jacobian((point - origin).astype(np.float32))
            if self._served < self._length:
                self._previous = point.copy()
                return predicted
        origin = point.copy()
        projection = ConeProjection(self._cone, origin)
        image = projection.positive()
        if predicted is not None:
            allowed = _ERROR_SHARE * norm(point - self._previous) + 1e-300
            self._length = next_run_length(self._length, norm(image - predicted) / allowed)
        self._base, self._previous, self._served = (origin, image, projection), origin, 0
        return image
