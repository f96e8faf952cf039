"""The low end of S's spectrum, and the columns that it adds to the factor or takes away."""

import functools
import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array, Operator, norm
from bench_qsdp.linalg.spectra.eigen import eigh, eigvalsh
from bench_qsdp.linalg.spectra.lanczos import LowSpectrum, RitzPairs, orthonormal
from bench_qsdp.solvers.own.oblique.lagrangian import FactorState, Lagrangian
from bench_qsdp.solvers.own.oblique.metric import Metric

_FEWEST_SPARE, _FILTER_DEGREE = 8, 24
_LACKING = 0.3  # the factor grows if this share of S's negative part lies outside its span


class Rank:
    """It works on S scaled to a unit diagonal, which has as many negative eigenvalues as S."""

    def __init__(self, lagrangian: Lagrangian, rng: np.random.Generator) -> None:
        self._lagrangian = lagrangian
        self._spectrum = LowSpectrum(lagrangian.form.n, _FEWEST_SPARE, rng)
        self._spare = _FEWEST_SPARE

    def look(self, at: FactorState, passes: int, single: bool) -> tuple[Array, RitzPairs]:
        """S's lowest Ritz values, and directions that the factor lacks."""
        scales = self._lagrangian.slack_scales(at)[:, None] ** -0.5
        slack, lifted = _without_null_vectors(self._lagrangian, at)
        kind = np.float32 if single else np.float64
        kernel, weights = (at.R / scales).astype(kind), scales.astype(kind)
        self._spectrum.resize(self._spare + -(self._spare + at.R.shape[1]) % 8)
        pairs = self._spectrum(
            lambda V: weights * slack(weights * V), kernel, _FILTER_DEGREE, passes
        )
        basis = orthonormal(scales * pairs.vectors)
        lacking = pairs.negative_outside(kernel, self._spare)
        count = len(lacking.values) if lacking.negative_norm > _LACKING * pairs.negative_norm else 0
        directions = lifted(scales * lacking.vectors[:, :count])
        # The next look has twice the room if this one was full of negative eigenvalues.
        self._spare = max(_FEWEST_SPARE, min(2 * count, at.R.shape[1]))
        return eigvalsh(basis.T @ slack(basis)), RitzPairs(lacking.values[:count], directions)


def adapted(
    lagrangian: Lagrangian,
    at: FactorState,
    lacking: RitzPairs,
    negligible: float,
    metric_at: Callable[[Array], Metric] | None = None,
) -> FactorState:
    """Without X's eigenvalues below this share of the largest, and with the new directions."""
    form = lagrangian.form
    squares, rotation = eigh(at.R.T @ at.R)
    width = max(int(np.count_nonzero(squares > negligible * squares[-1])), form.least_width)
    count = min(len(lacking.values), form.n - width)
    rotation = np.pad(rotation[:, -width:], ((0, 0), (0, count)))
    factor = at.R @ rotation
    if metric_at is None:
        metric = Metric(form, factor, 1 / lagrangian.row_weights(at), lagrangian.tau)
    else:
        metric = metric_at(factor)
    move = np.zeros_like(factor)
    at = lagrangian.at(metric.moved(move))
    if not count:
        return at
    columns = lacking.vectors[:, :count] * np.sqrt(lacking.values[:count] / lacking.values[0])
    length, best = 0.5 * math.sqrt(squares.mean()) / norm(columns[:, 0]), None
    for _ in range(12):
        move[:, width:] = length * columns
        trial = lagrangian.at(metric.moved(move))
        if best is not None and best.value < min(at.value, trial.value):
            break
        best, length = trial, length / 3
    return best or at


def _without_null_vectors(lagrangian: Lagrangian, at: FactorState) -> tuple[Operator, Operator]:
    """The Schur complement of S + τVVᵀ beside V, which lacks the huge eigenvalues, and the map
    from its vectors to those of the whole.
    """
    V, slack = lagrangian.form.null.vectors, functools.partial(lagrangian.product, at.slack)
    if not V.size:
        return slack, lambda columns: columns
    basis = scipy.linalg.orth(V)
    image, parts = slack(basis), basis.T @ V
    coupling = np.linalg.solve(lagrangian.tau * parts @ parts.T + basis.T @ image, image.T)

    def beside(columns: Array) -> Array:
        rest: Array = columns - basis @ (basis.T @ columns)
        return rest

    def lifted(columns: Array) -> Array:
        columns = beside(columns)
        columns -= basis @ (coupling @ columns)
        return columns

    return lambda columns: beside(slack(lifted(columns))), lifted
