"""Steps with Π₊(V + δ) ≈ Π₊(V) + Π₊′(V)δ. Single precision serves δ however small the residual."""

from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.iterative.anderson import Anderson
from bench_qsdp.linalg.projections.psd import PsdProjection
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone, ConeProjection
from bench_qsdp.solvers.own.splitting.point import SplittingState

ROUNDING_RESIDUAL = 1e-15
# A run ends early when it predicts this reduction, beyond which the linearisation is no guide.
_RUN_REDUCTION = 0.03
_SMALLEST_PACKED_SIZE = 8000


class ThinProjection(PsdProjection):
    """With P the smaller side and N the other, PPᵀ = I − NNᵀ saves the products within P."""

    def jacobian(self, direction: Array) -> Array:
        side, rest, weights = self._single
        rows = side.T @ direction
        across = rows @ rest
        across *= weights
        rows *= 0.5
        rows += across @ rest.T
        half = side @ rows
        image: Array = half + half.T
        return image if self._low_rank else np.subtract(direction, image, out=image)

    @cached_property
    def _single(self) -> tuple[Array, Array, Array]:
        other = slice(0, self._split) if self._low_rank else slice(self._split, None)
        side, weights = self._side_and_weights
        parts = (side, self.vectors[:, other], weights[:, other] - 0.5)
        side, rest, weights = (part.astype(np.float32) for part in parts)
        return side, rest, weights


class TriangleAnderson(Anderson):
    """Its history holds one triangle of each symmetric block, since reading that is its cost."""

    def __init__(self, cone: Cone, memory: int) -> None:
        self._upper = self._source = None
        if cone.size >= _SMALLEST_PACKED_SIZE and Kind.SEMIDEFINITE in cone.kinds:
            first = np.arange(cone.size)
            for run in cone.runs:
                if run.kind is Kind.SEMIDEFINITE:
                    run.view(first)[...] = np.minimum(run.view(first), run.view(first).mT)
            kept = first == np.arange(cone.size)
            self._upper, self._source = np.flatnonzero(kept), (np.cumsum(kept) - 1)[first]
        super().__init__(cone.size if self._upper is None else len(self._upper), memory)

    def step(self, residual: Array) -> Array:
        if self._upper is None or self._source is None:
            return super().step(residual)
        return super().step(residual.take(self._upper, mode="clip")).take(self._source, mode="clip")


def linearised_run(
    at: SplittingState, projection: ConeProjection, anderson: Anderson, length: int
) -> tuple[Array, tuple[Array, float] | None, int]:
    """Returns the next V, the projection and residual norm predicted for it, and the steps."""
    residual = first = at.F.astype(np.float32)
    if at.box is not None:
        beyond = (at.affine - at.boxed).astype(np.float32)
        lower = (at.box.lower - at.boxed).astype(np.float32)
        upper = None if np.isscalar(at.box.upper) else (at.box.upper - at.boxed).astype(np.float32)
    anderson.interrupt()
    step = anderson.step(first)
    change, size = step.copy(), at.size
    for taken in range(length):
        moved = projection.jacobian(change).astype(np.float32, copy=False)
        trial = moved + moved
        trial -= change
        at.prox.apply_linear_part(trial)
        if at.box is not None:
            trial += beyond
            np.maximum(trial, lower, out=trial)
            if upper is not None:
                np.minimum(trial, upper, out=trial)
        trial -= moved
        trial += first
        trial_size = norm(trial)
        if anderson.extrapolating and not trial_size <= 2 * size:
            # The plain step never increases the residual, so fall back on it.
            change += residual - step
            anderson.forget()
            continue
        residual, size = trial, trial_size
        if taken == length - 1 or size < _RUN_REDUCTION * at.size:
            return at.V + change, (at.X + moved, max(size, ROUNDING_RESIDUAL)), taken
        step = anderson.step(residual)
        change += step
    return at.V + change, None, length
