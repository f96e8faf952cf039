"""The Nesterov-Todd scaling of a whole cone, in which X and S become one point Λ."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, symmetric_part
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.solvers.interior.ipm.cones import PARTS
from bench_qsdp.solvers.interior.ipm.cones.hkm import hkm_part
from bench_qsdp.solvers.interior.ipm.cones.part import Map, Part
from bench_qsdp.solvers.interior.ipm.cones.scalars import Free
from bench_qsdp.solvers.interior.ipm.cones.sparse_slack import SlackPattern

# The runs that take the HKM direction, each with the pattern of its S if that is sparse.
HkmRuns: TypeAlias = Mapping[int, SlackPattern | None]

_LONGEST_STEP = 1.25  # no share of the way to the boundary makes a longer one matter
FREEDOM = 10.0  # the most for a free variable's weight, over that of a positive one of its size
_NO_CONE_MU = 1e-8


@dataclass(frozen=True)
class Direction:
    """A step (ΔX, Δy, ΔS), with `dx` = G⁻¹ΔX G⁻ᵀ and `ds` = GᵀΔS G in place of ΔX."""

    dx: Array
    ds: Array
    y: Array
    S: Array
    X: Array | None = None  # where the linear solve has formed it anyway

    def plus(self, length: float, other: "Direction") -> "Direction":
        """Of two that have their ΔX."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Direction(*(own + length * added for own, added in pairs))


class Blockwise:
    """A linear map on flat points, from one for each run."""

    def __init__(self, cone: Cone, maps: Sequence[Map]) -> None:
        self.cone, self.maps = cone, maps

    def __call__(self, z: Array) -> Array:
        return by_runs(self.cone, self.maps, z)

    def adjoint(self, z: Array) -> Array:
        return by_runs(self.cone, (one.adjoint for one in self.maps), z)


class NesterovTodd:
    """All the `Part`s together, on flat points. Raises `LinAlgError` outside the interior."""

    def __init__(
        self, cone: Cone, X: Array, S: Array, hkm: HkmRuns | None = None, freedom: float = FREEDOM
    ) -> None:
        self.cone, self.hkm, self.freedom = cone, hkm or {}, freedom
        runs = dict(enumerate(cone.runs))
        free = {index: run for index, run in runs.items() if run.kind is Kind.FREE}
        parts = {index: self._part(index, X, S) for index in runs if index not in free}
        self.free = [run.span for run in free.values()]
        self.degree = max(sum(part.degree for part in parts.values()), 1)
        products = sum(inner(part.x, part.s) for part in parts.values())
        self.mu = products / self.degree if parts else _NO_CONE_MU
        if free:
            typical = max(inner(X, X), 1.0) / cone.order
            for index, run in free.items():
                parts[index] = Free((np.square(run.view(X)) + typical) * (freedom / self.mu))
        self.parts = [parts[index] for index in runs]
        self.G = Blockwise(cone, [part.G for part in self.parts])
        self.x = join(part.x for part in self.parts)
        self.s = join(part.s for part in self.parts) if self.hkm else self.x
        self.least = min(self.mu**0.5, *(part.least for part in self.parts))

    def W(self, z: Array) -> Array:
        return by_runs(self.cone, (part.weighted for part in self.parts), z)

    def response(self, ds: Array) -> Array:
        responses = (part.response for part in self.parts)
        return by_runs(self.cone, responses, ds) if self.hkm else ds

    def correction(self, d: Direction, mu: float) -> Array:
        pairs = zip(self.parts, self.cone.runs, strict=True)
        return join(part.correction(run.view(d.dx), run.view(d.ds), mu) for part, run in pairs)

    def recentring(self, x: Array, s: Array, centre: float) -> Array:
        pairs = zip(self.parts, self.cone.runs, strict=True)
        return join(part.recentring(run.view(x), run.view(s), centre) for part, run in pairs)

    def longest_steps(self, d: Direction, is_predictor: bool) -> tuple[float, float]:
        known = np.full(2, -1 / _LONGEST_STEP)
        for part, run in zip(self.parts, self.cone.runs, strict=True):
            known = part.descents(run.view(d.dx), run.view(d.ds), known, is_predictor)
        return -1 / float(known[0]), -1 / float(known[1])

    def mu_after(self, d: Direction, primal: float, dual: float) -> float:
        second = inner(d.dx, d.ds) - sum(inner(d.dx[span], d.ds[span]) for span in self.free)
        change = primal * inner(d.dx, self.s) + dual * inner(self.x, d.ds) + primal * dual * second
        return self.mu + change / self.degree

    def symmetrised(self, z: Array) -> Array:
        """A step of X, in place. Only the congruences leave asymmetric rounding errors."""
        runs = (run for index, run in enumerate(self.cone.runs) if index not in self.hkm)
        for run in runs:
            if run.kind is Kind.SEMIDEFINITE:
                run.view(z)[...] = symmetric_part(run.view(z))
        return z

    def without_free(self, z: Array) -> Array:
        """Zero the free entries, in place."""
        for span in self.free:
            z[span] = 0
        return z

    def _part(self, index: int, X: Array, S: Array) -> Part:
        run = self.cone.runs[index]
        x, s = run.view(X), run.view(S)
        if index in self.hkm:
            return hkm_part(x, s, self.hkm[index])
        scaling: Callable[[Array, Array], Part] = PARTS[run.kind]
        return scaling(x, s)


def by_runs(cone: Cone, functions: Iterable[Callable[[Array], Array]], z: Array) -> Array:
    return join(apply(run.view(z)) for apply, run in zip(functions, cone.runs, strict=True))
