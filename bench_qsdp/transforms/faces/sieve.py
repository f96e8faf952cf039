"""The faces that single constraints force: Sieve-SDP of Zhu, Pataki and Tran-Dinh, on any cone."""

import dataclasses
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones import CONES
from bench_qsdp.model.conic import ALL_CONES, ConicProblem, ConicSolution, Feature
from bench_qsdp.model.face import Face
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.rays import InfeasibilityCertificate
from bench_qsdp.transforms.faces.semidefinite_rows import classified
from bench_qsdp.verification.rays.faces import next_face, ray_length, reducing_ray
from bench_qsdp.verification.rays.polishing import holds

LARGEST_DENSE_POINT = 30_000_000  # beyond this, only methods that never form X can run
_MOST_WORK = 4e7  # entries that all rounds together may pass over, and keep
_MOST_ROUNDS = 500
# A change of basis spoils what the low-rank methods live on, and they start at this order.
_LOW_RANK_ORDER = 100
_MOST_TRIES = 5
_SLACK = 1e-11  # for rounding in a row's trace and norm

_Duals = TypeVar("_Duals", ConicSolution, InfeasibilityCertificate)


def may_force_a_face(problem: ConicProblem) -> bool:
    """A row in the dual cone has a trace of at least its norm, which rules out most problems."""
    cone = problem.cone
    if cone.size > LARGEST_DENSE_POINT or problem.calls_functions:
        return False
    for A, b, signed in ((problem.A, problem.b, False), (problem.A_ineq, problem.b_ineq, True)):
        if A is None or b is None:
            continue
        traces = _traces(cone, A.matrix)
        if not (candidates := _signs(A.matrix, b, signed, traces) != 0).any():
            continue
        least = min(CONES[kind].identity_eigenvalue for kind in cone.kinds) - _SLACK
        if A.matrix.nnz >= _LOW_RANK_ORDER**2:  # a large row such as eeᵀ would stay in any case
            rank_one = np.abs(np.abs(traces) - A.row_norms) < _SLACK * A.row_norms
            candidates &= (b != 0) | ~rank_one | (np.diff(A.matrix.indptr) < _LOW_RANK_ORDER**2)
        if (candidates & (np.abs(traces) >= least * A.row_norms)).any():
            return True
    return problem.bounds is not None and bool((_diagonal_limits(problem) <= 0).any())


class Sieve:
    """`face` holds every feasible point, by the rays in `chain`. `proof` shows there is none."""

    def __init__(self, problem: ConicProblem) -> None:
        self._problem, self.face = problem, Face.whole(problem.cone)
        self.chain = np.zeros((0, ray_length(problem)))
        self.outer_faces: list[Face] = []  # the one that each ray narrows
        self._rows, self._sides = _constraints(problem)
        orders = problem.cone.orders[problem.cone.is_kind(Kind.SEMIDEFINITE)]
        linear = not problem.features - ALL_CONES - {Feature.INEQUALITIES}
        self._may_change_basis = linear and orders.max(initial=0) < _LOW_RANK_ORDER
        self.proof: InfeasibilityCertificate | None = None
        work = problem.cone.size + self._rows.nnz + 100 * len(problem.cone.blocks)
        for _ in range(int(np.clip(_MOST_WORK / work, 1, _MOST_ROUNDS))):
            if not self._round():
                break
        self.proof = self.proof or self._excluded_zero()

    def certificate(self, ray: InfeasibilityCertificate) -> InfeasibilityCertificate:
        """A ray on the face, with the chain, or with multiples of its rays where those suffice."""
        problem, depth = self._problem, len(self.chain)
        size = max(np.abs(u).max(initial=0) for u in (ray.y, ray.y_ineq, ray.Z) if u is not None)
        for factor in (1e0, 1e2, 1e4):
            if depth and depth * np.log10(factor) <= 6:
                sizes = factor ** np.arange(depth, 0, -1) * size
                weights = sizes / np.abs(self.chain).max(axis=1)
                plain = added(ray, reducing_ray(problem, weights @ self.chain))
                if holds(problem, plain):
                    return plain
        return dataclasses.replace(ray, faces=self.chain if depth else None)

    def _round(self) -> bool:
        """Narrow the face, or find the proof. Say whether another round may do more."""
        cone, rows = self.face.cone, self.face.rows(self._rows)
        signed = np.arange(len(self._sides)) >= self._problem.m
        signs = _signs(rows, self._sides, signed, _traces(cone, rows))
        which = np.flatnonzero(signs)
        gains = (signs * self._sides)[which] > 0
        slacks = LinearMap(rows[which]).scaled_rows(-signs[which])
        weights = signs[which] / np.where(slacks.row_norms > 0, slacks.row_norms, 1)
        definite, singular = classified(cone, slacks.matrix, gains | self._may_change_basis)

        def ray_of(chosen: Array) -> Array:
            row = np.zeros(len(signs))
            row[which[chosen]] = weights[chosen]
            return row * np.where(self._is_bound, -1, 1)

        for index in np.flatnonzero(gains & (definite | singular))[:_MOST_TRIES]:
            proof = self.certificate(reducing_ray(self._problem, ray_of(index)))
            if holds(self._problem, proof):
                self.proof = proof
                return False
        for chosen in (definite & ~gains, *np.flatnonzero(singular & ~gains)[:_MOST_TRIES]):
            row = ray_of(chosen)
            if face := next_face(self._problem, self.face, row):
                self.outer_faces.append(self.face)
                self.face, self.chain = face, np.vstack([self.chain, row])
                return True
        return False

    @property
    def _is_bound(self) -> Array:
        count = len(self._sides)
        return np.arange(count) >= count - (self._problem.n if self._problem.bounds else 0)

    def _excluded_zero(self) -> InfeasibilityCertificate | None:
        """The proof from bounds that keep an entry off the face's zeros."""
        problem, bounds = self._problem, self._problem.bounds
        if bounds is None or not len(self.chain):
            return None
        nearest = bounds.project(np.zeros(problem.cone.size))
        Z = np.where(self.face.lift @ np.ones(self.face.cone.size), 0, np.sign(nearest))
        ray = InfeasibilityCertificate(np.zeros(problem.m), Z=Z, faces=self.chain)
        return ray if Z.any() and holds(problem, ray) else None


def added(point: _Duals, ray: InfeasibilityCertificate, factor: float = 1.0) -> _Duals:
    """The point or certificate with a multiple of the ray's y, y_ineq and Z added to its own."""
    sums: dict[str, Any] = {}
    for name in ("y", "y_ineq", "Z"):
        own, step = getattr(point, name), getattr(ray, name)
        if step is not None:
            sums[name] = factor * step if own is None else own + factor * step
    return dataclasses.replace(point, **sums)


def _traces(cone: Cone, rows: sp.csr_array) -> Array:
    if cone.size <= 10_000 + 20 * rows.nnz or not len(cone.unit):
        identity = np.zeros(cone.size)
        identity[cone.unit] = 1
        return np.asarray(rows @ identity)
    nearest = cone.unit.take(np.searchsorted(cone.unit, rows.indices), mode="clip")
    owner = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    return np.bincount(owner, rows.data * (nearest == rows.indices), minlength=rows.shape[0])


def _signs(rows: sp.csr_array, sides: Array, signed: Array | bool, traces: Array) -> Array:
    """The sign that each row's multiplier would have in a ray of its own, or 0 if there is none."""
    empty = rows.indptr[1:] == rows.indptr[:-1]
    signs = np.sign(np.where(empty, sides, -traces))
    return np.where((signs * sides < 0) | (signed & (signs < 0)), 0, signs)


def _constraints(problem: ConicProblem) -> tuple[sp.csr_array, Array]:
    """A row for each entry of a reducing ray. An upper bound reads −Xᵢᵢ ≥ −upper."""
    parts = [(problem.A.matrix, problem.b)]
    if problem.A_ineq is not None and problem.b_ineq is not None:
        parts.append((problem.A_ineq.matrix, problem.b_ineq))
    if problem.bounds is not None:
        limits = np.minimum(_diagonal_limits(problem), 1)  # all positive ones force nothing alike
        parts.append((-LinearMap.diagonal(problem.cone).matrix, -limits))
    matrices, sides = zip(*parts, strict=True)
    return sp.vstack(matrices, format="csr"), np.concatenate(sides)


def _diagonal_limits(problem: ConicProblem) -> Array:
    assert problem.bounds is not None
    return np.broadcast_to(problem.bounds.upper, problem.cone.size)[problem.cone.diagonal]
