"""A problem on the face that its constraints force, and the way back."""

import dataclasses

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.completion import dual_slack
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.face import Face
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.rays import (
    Certificate,
    FaceSolution,
    InfeasibilityCertificate,
    UnboundednessCertificate,
)
from bench_qsdp.transforms.base import Transform
from bench_qsdp.transforms.faces.sieve import Sieve, added
from bench_qsdp.verification.rays.faces import reducing_ray, slack_and_terms

# Multiples of a reducing ray that are tried on S, relative to its norm. A dual that needs larger
# ones is only being approached.
_MULTIPLES = (0.0, 1e0, 1e1, 1e2, 1e3, 1e4)
_NEGLIGIBLE_DEFICIT = 1e-9


class OnFace(Transform):
    """`problem` has the sieve's face for its cone, and none of the rows that this empties."""

    def __init__(self, original: ConicProblem, sieve: Sieve) -> None:
        self.original, self._sieve, self._face = original, sieve, sieve.face
        p = self._face.problem(original)
        self._rows = (p.A.row_norms > 0) | (p.b != 0)
        p = dataclasses.replace(p, A=LinearMap(p.A.matrix[self._rows]), b=p.b[self._rows])
        self._inequalities = np.zeros(0, dtype=bool)
        if p.A_ineq is not None and p.b_ineq is not None:
            self._inequalities = left = (p.A_ineq.row_norms > 0) | (p.b_ineq > 0)
            A, b = (
                (LinearMap(p.A_ineq.matrix[left]), p.b_ineq[left]) if left.any() else (None, None)
            )
            p = dataclasses.replace(p, A_ineq=A, b_ineq=b)
        self.problem = p

    def transformed(self, point: ConicSolution) -> ConicSolution:
        point = self._face.point(point)
        assert point.y is not None
        y_ineq = None if point.y_ineq is None else point.y_ineq[self._inequalities]
        return dataclasses.replace(point, y=point.y[self._rows], y_ineq=y_ineq)

    def restored(self, point: ConicSolution) -> ConicSolution:
        """An ordinary solution if the dual extends to the whole cone, else a `FaceSolution`."""
        face, X = self._face, self._lifted(point.X)
        assert X is not None
        W, Z = self._lifted(point.W), self._lifted(point.Z)
        y, y_ineq = self._multipliers(point.y, point.y_ineq)
        gradient = self.original.value_and_gradient(X if W is None else W)[1]
        S = dual_slack(self.original, gradient, y, y_ineq, Z)
        if face.lift.nnz:
            S[face.kept] += point.S - face.lift.T @ S
        whole = ConicSolution(X, y, S, y_ineq=y_ineq, Z=Z, multipliers=point.multipliers, W=W)
        return self._extended(whole) or FaceSolution(**vars(whole), faces=self._sieve.chain)

    def restored_ray(self, ray: Certificate) -> Certificate:
        if isinstance(ray, UnboundednessCertificate):
            return UnboundednessCertificate(self._face.lift @ self.problem.cone.flatten(ray.X))
        y, y_ineq = self._multipliers(ray.y, ray.y_ineq)
        Z, W = self._lifted(ray.Z), self._lifted(ray.W)
        whole = InfeasibilityCertificate(y, y_ineq=y_ineq, Z=Z, multipliers=ray.multipliers, W=W)
        if ray.faces is None:
            return self._sieve.certificate(whole)
        further = np.zeros((len(ray.faces), self._sieve.chain.shape[1]))
        further[:, np.flatnonzero(np.append(self._rows, self._inequalities))] = ray.faces
        return dataclasses.replace(whole, faces=np.vstack([self._sieve.chain, further]))

    def _extended(self, point: ConicSolution) -> ConicSolution | None:
        """Bring S into the dual of each larger face in turn, by adding its reducing ray."""
        assert point.S is not None
        S, size = point.S, norm(point.S) + self.original.cost_norm
        if not np.isfinite(size):
            return None
        # An S that is already huge must not excuse a deficit that the objective would feel.
        scale = min(size, _MULTIPLES[-1] * self.original.cost_norm) or size
        allowed = 2 * _deficit(self._face, S) + _NEGLIGIBLE_DEFICIT * scale
        for face, row in zip(self._sieve.outer_faces[::-1], self._sieve.chain[::-1], strict=True):
            ray = reducing_ray(self.original, row)
            step, _ = slack_and_terms(self.original, ray)
            factors = [multiple * size / norm(step) for multiple in _MULTIPLES]
            factor = next((t for t in factors if _deficit(face, S + t * step) <= allowed), None)
            if factor is None:
                return None
            point, S = added(point, ray, factor), S + factor * step
        return dataclasses.replace(point, S=S)

    def _lifted(self, x: Array | None) -> Array | None:
        return None if x is None else self._face.lift @ self.problem.cone.flatten(x)

    def _multipliers(self, y: Array | None, y_ineq: Array | None) -> tuple[Array, Array | None]:
        whole, whole_ineq = np.zeros(len(self._rows)), np.zeros(len(self._inequalities))
        whole[self._rows] = 0 if y is None else y
        whole_ineq[self._inequalities] = 0 if y_ineq is None else y_ineq
        return whole, None if self.original.A_ineq is None else whole_ineq


def _deficit(face: Face, S: Array) -> float:
    return norm(np.minimum(face.cone.eigenvalues(face.lift.T @ S, dual=True), 0))
