"""Over-relaxed coordinate descent on the rows of the factor, for a fixed diagonal alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.kernels import low_rank
from bench_qsdp.linalg.arrays import Array, norm, row_products
from bench_qsdp.linalg.spectra.eigen import eigh
from bench_qsdp.solvers.own.oblique.accuracy import Candidate
from bench_qsdp.solvers.own.oblique.form import Form

SIMD_WIDTH = 32  # a sweep over fewer columns takes no less time
_DAMPING = 7.0  # sweep k has the momentum k/(k + this)
_FEWEST_SWEEPS, _ROUND_GROWTH = 30, 0.25  # between two looks at S
_CALMING = np.linspace(0.7, 0.0, 8)  # these momenta take out the ripples that the others leave
# Shares of X's largest eigenvalue: a factor has room to spare, and a column is only noise.
_SPARE, _NOISE = 1e-3, 1e-15
_EMPTYING = 0.75  # a factor has room if a round leaves less than this of its least eigenvalue
_FIRST_GROWTH, _NEW_LENGTH = 100, 0.03
_SINGLE_FLOOR, _DOUBLE_FLOOR = 1e-7, 1e-14  # λ⁻(S) over S's diagonal, where a precision is spent
_PATIENCE = 4  # looks without a tenth off λ⁻(S); half as many where rounding is the likely cause


@dataclass(frozen=True)
class _Look:
    """A point, and in its fullest component X's least eigenvalue, relative, and its rank."""

    point: Candidate
    fullness: float
    rank: int


def swept(form: Form, start: Array, rng: np.random.Generator) -> Iterator[tuple[int, Candidate]]:
    """Counts of sweeps with their points, until they get no better."""
    graph, count, fullness = _Graph(form), 0, math.inf
    R, best, idle = _unit_rows(start).astype(np.float32), math.inf, 0
    while True:
        numbers = count + np.arange(max(_FEWEST_SWEEPS, int(_ROUND_GROWTH * count)))
        graph.sweep(R, numbers / (numbers + _DAMPING))
        count += len(numbers)
        look, width = graph.look(R), R.shape[1]
        yield count, look.point
        error, single = look.point.deficit / graph.unit, R.dtype == np.float32
        cramped = look.fullness > max(_SPARE, _EMPTYING * fullness) and count >= _FIRST_GROWTH
        fullness, floor = look.fullness, _SINGLE_FLOOR if single else _DOUBLE_FLOOR
        best, idle = (error, 0) if error < 0.9 * best else (best, idle + 1 + (error < 30 * floor))
        if cramped and width**2 <= 2 * form.n:
            extra = rng.standard_normal(
                (form.n, SIMD_WIDTH * math.ceil(width / 2 / SIMD_WIDTH)), np.float32
            )
            R = _unit_rows(np.hstack([R, _NEW_LENGTH * _unit_rows(extra)]))
            fullness = best = math.inf
        elif idle >= _PATIENCE or error <= floor:
            if not single:
                return
            R, best = _unit_rows(R.astype(float)), math.inf
        elif (needed := SIMD_WIDTH * math.ceil(1.25 * look.rank / SIMD_WIDTH)) < width:
            R = graph.narrowed(R, needed)


class _Graph:
    """The cost between rows of length one, without its diagonal."""

    def __init__(self, form: Form) -> None:
        self._form, cost = form, form.cost.sparse
        self._lengths, self._diagonal = form.spheres.weight**-0.5, cost.diagonal()
        coupling = sp.csr_array(cost - sp.diags_array(self._diagonal))
        coupling.eliminate_zeros()
        self._starts, self._columns = (
            a.astype(np.uint32) for a in (coupling.indptr, coupling.indices)
        )
        self._values, degrees = coupling.data, np.diff(coupling.indptr)
        self.unit = norm(coupling.data) / math.sqrt(form.n) or 1.0
        weights = coupling.data * self._lengths[coupling.indices]
        # Only the direction of a row's pull counts, so each row has its own scale.
        rows = np.repeat(np.arange(form.n), degrees)
        weights /= np.bincount(rows, np.abs(weights), form.n)[rows]
        starts = np.concatenate([[0], np.cumsum((degrees + 3) // 4)])
        places = np.arange(coupling.nnz) + (4 * starts - coupling.indptr)[rows]
        self._fours, self._neighbours = (
            starts.astype(np.uint32),
            np.zeros((starts[-1], 4), np.uint32),
        )
        self._weights = np.zeros((starts[-1], 4))
        self._neighbours.ravel()[places], self._weights.ravel()[places] = coupling.indices, weights
        self._large, self._small = _components(coupling)

    def sweep(self, R: Array, momenta: Array) -> None:
        weights = self._weights.astype(R.dtype, copy=False)
        low_rank.sweep(
            self._fours, self._neighbours, weights, R, momenta.astype(R.dtype), np.zeros_like(R[0])
        )

    def look(self, moving: Array) -> _Look:
        """Sweeps turn the short columns of a factor with room to S's lowest eigenvectors."""
        R, spheres = moving.copy(), self._form.spheres
        self.sweep(R, _CALMING)
        R = self._form.retract(R.astype(float, copy=False))
        image = np.zeros(R.shape)
        low_rank.add_product(self._starts, self._columns, self._values, R, image)
        pulls = row_products(image, R) * spheres.weight
        image -= pulls[:, None] * R
        lowest, fullness, rank = [], 0.0, 1
        for rows in self._large:
            part = R[rows]
            values, shares = _ritz_values(part, image[rows])
            # Without room, the Ritz values average over the rows, and S's lowest modes are local.
            hidden = math.sqrt(len(part)) / (2 * part.shape[1]) if shares[0] > _SPARE else 1.0
            lowest.append(values * max(hidden, 1.0))
            fullness = max(fullness, shares[0])
            rank = max(rank, int(np.count_nonzero(shares > _SPARE**2)))
        if len(self._small):
            lowest.append(_ritz_values(R[self._small], image[self._small])[0])
        y, products = np.zeros(len(self._form.entries.b)), (pulls + self._diagonal) / spheres.weight
        y[spheres.constraints[spheres.group]] = products / spheres.b[spheres.group]
        slack_norm = math.hypot(norm(self._values), norm(pulls))
        residual = self._form.entries.b * -1.0
        residual[spheres.constraints] = 0
        point = Candidate(R, y, residual, products.sum(), slack_norm, np.concatenate(lowest))
        return _Look(point, fullness, rank)

    def narrowed(self, R: Array, width: int) -> Array:
        """Each large component keeps its leading columns. The small ones soon recover."""
        narrow = R[:, :width].copy()
        for rows in self._large:
            part = R[rows]
            narrow[rows] = part @ eigh(part.T @ part)[1][:, -width:]
        return _unit_rows(narrow)


def _components(coupling: sp.csr_array) -> tuple[list[Array | slice], Array]:
    """The rows of each component that may need more than the least width, and all other rows."""
    labels = connected_components(coupling, directed=False)[1]
    sizes = np.bincount(labels)
    if len(sizes) == 1:
        return [slice(None)], np.empty(0, dtype=int)
    large = sizes >= SIMD_WIDTH**2 // 2
    large[sizes.argmax()] = True
    rows = np.argsort(labels, kind="stable")
    ends = np.cumsum(sizes)
    parts = [rows[ends[label] - sizes[label] : ends[label]] for label in np.flatnonzero(large)]
    return [*parts], np.flatnonzero(~large[labels])


def _ritz_values(R: Array, image: Array) -> tuple[Array, Array]:
    """S's Ritz values on the span of R, from SR; and RᵀR's eigenvalues over the largest."""
    squares, rotation = eigh(R.T @ R)
    kept = squares > _NOISE * len(squares) * squares[-1]
    whitening = rotation[:, kept] / np.sqrt(squares[kept])
    basis = R @ whitening
    values = scipy.linalg.eigvalsh((basis.T @ image) @ whitening, basis.T @ basis, lower=False)
    return values, squares / squares[-1]


def _unit_rows(R: Array) -> Array:
    unit: Array = R / np.sqrt(row_products(R, R))[:, None]
    return unit
