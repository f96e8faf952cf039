"""Polishing a rough ray until it holds to rounding."""

import dataclasses
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, Operator, inner, norm
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linearised import Linearised
from bench_qsdp.model.quadratic import QuadraticOperator
from bench_qsdp.model.rays import Certificate, InfeasibilityCertificate, UnboundednessCertificate
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.verification.rays.certificates import (
    CERTIFICATE_TOLERANCE,
    certificate_error,
    curvatures,
)
from bench_qsdp.verification.rays.conditions import Conditions, Violation, newton_path
from bench_qsdp.verification.rays.membership import envelope

_NEGLIGIBLE = (1e-12, 1e-8, 1e-5, 1e-3)  # shares of the largest entry that are tried as zero
_CLOSE = 1e-6  # a violation from which it is worth guessing the zeros
_STEPS_TO_THE_INTERIOR = 6


def holds(problem: ConicProblem, ray: Certificate) -> bool:
    return bool(certificate_error(problem, ray) <= CERTIFICATE_TOLERANCE)


def polished(
    problem: ConicProblem, ray: Certificate, *, products: int = 1500, roughest: float = math.inf
) -> Certificate | None:
    """A ray of the same kind that the verifier accepts, or None if none is found from this one.

    Each stage may spend `products` Jacobians of the projection onto the cone. Nothing is tried if
    the ray's violation is more than `roughest` times its gain, with all data scaled to length 1.
    """
    if holds(problem, ray):
        return ray
    problem = without_rounding(problem)
    with np.errstate(all="ignore"):
        if isinstance(ray, InfeasibilityCertificate):
            form: _Form = _Infeasibility(problem, ray)
        elif not problem.calls_functions:
            form = _Unboundedness(problem, ray)
        else:
            return None
        try:
            rays = map(form.ray, _candidates(form, products, roughest))
            return next((each for each in rays if holds(problem, each)), None)
        except np.linalg.LinAlgError:
            return None


def _candidates(form: "_Form", products: int, roughest: float) -> Iterator[Array]:
    """Aim inside the cone, then at its boundary, then at the face that the zeros suggest."""
    if not (0 < norm(form.start) < math.inf and 0 < norm(form.gain) < math.inf):
        return
    u = form.start / norm(form.start)
    gain = inner(form.gain, u) / norm(form.gain)
    if not gain > 0:
        return
    conditions = form.conditions(u, None)
    violation = math.sqrt(2 * Violation(conditions, u).value)
    if violation > roughest * gain:
        return
    margin = min(violation, gain / math.sqrt(form.cone.order)) + 1e-10 * gain
    inside = dataclasses.replace(conditions, margin=margin * form.cone.identity())
    for at in itertools.islice(newton_path(inside, u, products), _STEPS_TO_THE_INTERIOR):
        yield at.u
    for at in newton_path(conditions, u, products):
        u, violation = at.u, math.sqrt(2 * at.value)
        if violation < _CLOSE * norm(u):
            yield u
    if violation > _CLOSE * norm(u):
        return
    counts = set()
    for share in _NEGLIGIBLE:
        sizes = form.sizes(u, share)
        kept = np.where(sizes > 0, u, 0)
        if np.count_nonzero(sizes) in counts or not inner(form.gain, kept) > 0:
            continue
        counts.add(np.count_nonzero(sizes))
        yield kept
        relative = kept / np.where(sizes > 0, sizes, 1)
        for at in newton_path(form.conditions(kept, sizes), relative, products // 2):
            yield at.u * sizes


class _Form(ABC):
    """A kind of ray as a vector u, with constraints of length 1."""

    start: Array
    gain: Array

    def __init__(self, rows: Linearised) -> None:
        self.cone, self._rows = rows.problem.cone, rows
        self._matrix, self._lengths = unit_rows(rows.matrix)

    @abstractmethod
    def ray(self, u: Array) -> Certificate: ...

    @abstractmethod
    def sizes(self, u: Array, negligible: float) -> Array:
        """The unit of each entry, or zero where it is to vanish."""

    @abstractmethod
    def conditions(self, u: Array, sizes: Array | None) -> Conditions:
        """For a ray with the gain of u. With `sizes`, in those units, as the verifier judges."""

    def _with_gain(
        self, rows: sp.csr_array, signed: Array, u: Array, sizes: Array | None
    ) -> tuple[sp.csr_array, Array, Array]:
        gain = self.gain if sizes is None else self.gain * sizes
        sides = np.append(np.zeros(len(signed)), inner(self.gain, u) / norm(gain))
        stacked = sp.vstack([rows, sp.csr_array(gain[None] / norm(gain))], format="csr")
        return stacked, sides, np.append(signed, False)


class _Infeasibility(_Form):
    def __init__(self, problem: ConicProblem, ray: InfeasibilityCertificate) -> None:
        super().__init__(Linearised(problem, ray.W))
        if ray.Z is not None and (bounds := problem.bounds) is not None:
            Z = problem.cone.flatten(ray.Z, "Z")
            opposed = np.isfinite(np.where(Z > 0, bounds.lower, bounds.upper))
            ray = dataclasses.replace(ray, Z=np.where(opposed, Z, 0))
        self.start = self._rows.multipliers(ray) * self._lengths
        self.gain = self._rows.sides / self._lengths

    def ray(self, u: Array) -> Certificate:
        return self._rows.ray(np.where(self._rows.signed, np.maximum(u, 0), u) / self._lengths)

    def sizes(self, u: Array, negligible: float) -> Array:
        sizes = np.where(self._rows.signed, u, np.abs(u))
        return np.where(sizes > negligible * sizes.max(), sizes, 0)

    def conditions(self, u: Array, sizes: Array | None) -> Conditions:
        image, signed = -self._matrix.T, self._rows.signed
        terms = abs(image) @ (np.ones(len(u)) if sizes is None else sizes)
        units = envelope(self.cone, terms)
        if sizes is not None:
            units_or_terms = np.where(units > 0, units, np.where(terms > 0, terms, 1))
            image = sp.diags_array(1 / units_or_terms) @ image @ sp.diags_array(sizes)
        signs = sp.eye_array(len(u), format="csr")[signed]
        rows = self._with_gain(signs, signed[signed], u, sizes)
        return Conditions(self.cone, sp.csr_array(image), units == 0, *rows)


class _Unboundedness(_Form):
    def __init__(self, problem: ConicProblem, ray: UnboundednessCertificate) -> None:
        super().__init__(Linearised(problem))
        self.start = self.cone.symmetrised(self.cone.flatten(ray.X, "X"))
        self.gain = -problem.c
        self._curvatures = [Q for Q in curvatures(problem) if Q.diagonal().any()]

    def ray(self, u: Array) -> Certificate:
        return UnboundednessCertificate(self.cone.symmetrised(u))

    def sizes(self, u: Array, negligible: float) -> Array:
        large = np.where(np.abs(u) > negligible * np.abs(u).max(), u, 0)
        return envelope(self.cone, large)

    def conditions(self, u: Array, sizes: Array | None) -> Conditions:
        units = np.ones(len(u)) if sizes is None else sizes
        matrix, _ = unit_rows(sp.csr_array(self._matrix @ sp.diags_array(units)))
        free = self.cone.is_free()
        image = sp.csr_array(sp.diags_array(np.where(free, 0.0, 1.0)))
        rows = self._with_gain(matrix, self._rows.signed, u, sizes)
        flat = [_in_units(Q, units) for Q in self._curvatures]
        return Conditions(self.cone, image, free | (units == 0), *rows, flat)


def unit_rows(matrix: sp.csr_array) -> tuple[sp.csr_array, Array]:
    """The rows scaled to length 1, and their lengths, with 1 for an empty row."""
    lengths = np.sqrt(matrix.power(2) @ np.ones(matrix.shape[1]))
    lengths = np.where(lengths > 0, lengths, 1)
    return sp.csr_array(sp.diags_array(1 / lengths) @ matrix), lengths


def _in_units(Q: QuadraticOperator, units: Array) -> Operator:
    largest = (Q.diagonal() * np.square(units)).max() or 1.0
    return lambda u: units * Q(units * u) / largest
