"""Steps with Π₊(V + δ) ≈ Π₊(V) + Π₊′(V)δ. Single precision serves δ however small the residual."""

from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.iterative.anderson import Anderson
from bench_qsdp.linalg.projections.psd import PsdProjection, outer_sum
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone, ConeProjection
from bench_qsdp.solvers.own.splitting.point import SplittingState
from bench_qsdp.transforms.faces.exposed import ExposedFace

ROUNDING_RESIDUAL = 1e-15
# A run ends early when it predicts this reduction, beyond which the linearisation is no guide.
_RUN_REDUCTION = 0.03
_SMALLEST_PACKED_SIZE = 8000


class ThinProjection(PsdProjection):
    """With P the smaller side and N the other, PPᵀ = I − NNᵀ saves the products within P."""

    def jacobian(self, direction: Array) -> Array:
        if direction.dtype != np.float32:
            return super().jacobian(direction)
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


class FaceProjection(ThinProjection):
    """Onto a face, which is Π₊ with the eigenvalues −∞ on the face's null space."""

    def __init__(self, matrix: Array, face: ExposedFace) -> None:
        basis, null = (part.astype(matrix.dtype, copy=False) for part in (face.basis, face.null))
        super().__init__(basis.T @ matrix @ basis)
        self.values = np.append(np.full(null.shape[1], -1e30, matrix.dtype), self.values)
        self.vectors = np.hstack([null, basis @ self.vectors])
        self._split += null.shape[1]
        self._low_rank = self.rank <= self._split

    def positive(self) -> Array:
        return outer_sum(self.values[self._split :], self.vectors[:, self._split :])


def projection_on(cone: Cone, V: Array, face: ExposedFace | None) -> ConeProjection:
    def of_block(matrix: Array) -> ThinProjection:
        if face is not None and np.may_share_memory(matrix, V[face.span]):
            return FaceProjection(matrix, face)
        return ThinProjection(matrix)

    return ConeProjection(cone, V, of_block)


class TriangleAnderson(Anderson):
    """Its history holds one triangle of each symmetric block, since reading that is its cost.

    A residual is so many `points` of the cone, one after the other.
    """

    def __init__(self, cone: Cone, memory: int, points: int = 1) -> None:
        self._upper = self._source = None
        if cone.size >= _SMALLEST_PACKED_SIZE and Kind.SEMIDEFINITE in cone.kinds:
            first = np.arange(cone.size)
            for run in cone.runs:
                if run.kind is Kind.SEMIDEFINITE:
                    run.view(first)[...] = np.minimum(run.view(first), run.view(first).mT)
            kept = first == np.arange(cone.size)
            self._upper, self._source = np.flatnonzero(kept), (np.cumsum(kept) - 1)[first]
        self._points = points
        super().__init__(points * (cone.size if self._upper is None else len(self._upper)), memory)

    def step(self, residual: Array) -> Array:
        if self._upper is None or self._source is None:
            return super().step(residual)
        packed = residual.reshape(self._points, -1).take(self._upper, axis=1, mode="clip")
        step = super().step(packed.ravel()).reshape(self._points, -1)
        return step.take(self._source, axis=1, mode="clip").ravel()


class _Model:
    """The residual at a change of V and of the lag. Only the curved cones are linearised."""

    def __init__(self, at: SplittingState, projection: ConeProjection, cone: Cone) -> None:
        self._prox, self._projection, self._size = at.prox, projection, cone.size
        parts = [at.F] if at.lag_change is None else [at.F, at.lag_change]
        self.first = np.concatenate(parts, dtype=np.float32)
        self._orthants = [
            (run.span, at.slack[run.span].astype(np.float32), -at.X[run.span].astype(np.float32))
            for run in cone.runs
            if run.kind is Kind.NONNEGATIVE
        ]
        self._beyond = self._upper = None
        if at.box is not None:
            self._beyond = (at.affine - at.boxed).astype(np.float32)
            self._lower = (at.box.bounds.lower - at.boxed).astype(np.float32)
            if np.any(at.box.bounds.upper < np.inf):
                self._upper = (at.box.bounds.upper - at.boxed).astype(np.float32)

    def __call__(self, change: Array) -> tuple[Array, Array]:
        """Also the move of the projection."""
        change, lag = change[: self._size], change[self._size :]
        moved = self._projection.jacobian(change).astype(np.float32, copy=False)
        for span, slack, floor in self._orthants:
            np.maximum(change[span] - slack, floor, out=moved[span])
        affine = moved + moved
        affine -= change
        self._prox.apply_linear_part(affine)
        if len(lag):
            affine -= lag
            boxed = self._clipped(affine.copy())
            lag_change = self._prox.resistance(np.subtract(boxed, affine, out=affine))[0]
            lag_change -= lag
            boxed -= lag_change
            residual = np.concatenate([boxed, lag_change])
        else:
            residual = self._clipped(affine)
        residual[: self._size] -= moved
        residual += self.first
        return residual, moved

    def _clipped(self, move: Array) -> Array:
        if self._beyond is not None:
            move += self._beyond
            np.maximum(move, self._lower, out=move)
        if self._upper is not None:
            np.minimum(move, self._upper, out=move)
        return move


def linearised_run(
    at: SplittingState, projection: ConeProjection, cone: Cone, anderson: Anderson, length: int
) -> tuple[Array, tuple[Array, float] | None, int]:
    """Returns the change, the projection and residual norm predicted for it, and the steps."""
    model = _Model(at, projection, cone)
    anderson.interrupt()
    residual, step = model.first, anderson.step(model.first)
    change, size = step.copy(), at.size
    for taken in range(length):
        trial, moved = model(change)
        trial_size = norm(trial)
        if anderson.extrapolating and not trial_size <= 2 * size:
            # The plain step never increases the residual, so fall back on it.
            change += residual - step
            anderson.forget()
            continue
        residual, size = trial, trial_size
        if taken == length - 1 or size < _RUN_REDUCTION * at.size:
            return change, (at.X + moved, max(size, ROUNDING_RESIDUAL)), taken
        step = anderson.step(residual)
        change += step
    return change, None, length
