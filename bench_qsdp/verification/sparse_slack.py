"""How far a large sparse block of S lies outside the cone. No negative eigenvalue escapes it."""

import hashlib
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.sparse.cholesky import Elimination, Ldl
from bench_qsdp.linalg.spectra.least_eigenvalue import least_eigenvalue_bounds
from bench_qsdp.model.factored import SparsePlusConstant

# A Cholesky factor may have so many entries, and take so many operations, plus these per nonzero.
_FILL, _FILL_PER_ENTRY = 1e7, 40
_FLOPS, _FLOPS_PER_ENTRY = 2e10, 1e4
_ONE_FACTOR_FILL = 6e7  # where a single factorisation may settle it
_SHARPNESS = 0.05  # by this share a bound may exceed the deficit
_ROUNDING = 1e-14  # of the largest row sum
ROUNDING_SHIFT = 1e-15  # of each diagonal entry: about what a factorisation's rounding amounts to
_LANCZOS_STEPS, _QUICK_STEPS = 100_000, 30
_WIDENING = 8.0


class Deficit(NamedTuple):
    """Upper bounds on λ⁻(S) and on ‖S₋‖, and the method that gave them."""

    largest: float
    distance: float
    method: str


def deficit(S: SparsePlusConstant, hint: float = 0.0, diagonal: Array | None = None) -> Deficit:
    """`hint` is a guess at λ⁻(S), which can only save time. `diagonal` is that of X."""
    entries = S.sparse.nnz
    if S.offset <= 0:
        may_be_inside = diagonal is not None and not S.offset and hint <= _rounding(S)
        fill, flops = _FILL + _FILL_PER_ENTRY * entries, _FLOPS + _FLOPS_PER_ENTRY * entries
        shifts = ShiftedFactors(S, max(fill, _ONE_FACTOR_FILL * may_be_inside))
        if diagonal is not None and may_be_inside and (found := _to_rounding(shifts, diagonal)):
            return found
        if shifts.elimination.fill <= fill and shifts.elimination.flops <= flops:
            return by_cholesky(shifts, hint)
    return by_lanczos(S)


def by_lanczos(S: SparsePlusConstant) -> Deficit:
    start, floor = _random_start(S), 100 * _rounding(S)
    lower, _ = least_eigenvalue_bounds(S, start, _SHARPNESS, floor, _LANCZOS_STEPS)
    largest = max(-lower, 0.0)
    return Deficit(largest, min(largest * math.sqrt(len(start)), S.norm()), "lanczos")


class ShiftedFactors:
    """Factorisations of S + εI. An offset −c < 0 is the Schur complement of a border (√c·e, 1)."""

    def __init__(self, S: SparsePlusConstant, most_fill: float = math.inf) -> None:
        self.S, self.n, self._matrix = S, S.sparse.shape[0], S.sparse
        if S.offset:
            border = sp.csr_array(np.full((1, self.n), math.sqrt(-S.offset)))
            parts = [[S.sparse, border.T], [border, sp.eye_array(1)]]
            self._matrix = sp.block_array(parts, format="csr")
        self.elimination = Elimination(self._matrix, most_fill)

    def matrix(self, shift: float) -> sp.csr_array:
        shifted = np.arange(self._matrix.shape[0]) < self.n
        return sp.csr_array(self._matrix + sp.diags_array(shift * shifted))

    def factor(self, shift: float) -> Ldl | None:
        try:
            return self.elimination.factor(self.matrix(shift))
        except np.linalg.LinAlgError:
            return None

    def definite(self, shift: float) -> Ldl | None:
        return self.elimination.definite(self.matrix(shift))

    def deficit_at_least(self, shift: float, factor: Ldl) -> float:
        """By Lanczos steps on the inverse, which spreads out the low end of the spectrum."""
        border = len(factor.order) - self.n

        def negated_inverse(vector: Array) -> Array:
            return -factor.solve(np.pad(vector, (0, border)))[: self.n]

        start = _random_start(self.S)
        ritz = least_eigenvalue_bounds(negated_inverse, start, _SHARPNESS, 1e-300, _QUICK_STEPS)[1]
        return shift + 1 / ritz


def _to_rounding(shifts: ShiftedFactors, weights: Array) -> Deficit | None:
    """If S + δ·Diag(S) factors, S is in the cone but for the rounding of each row at its own scale.

    Then −⟨X, S⟩ ≤ δ·ΣSᵢᵢXᵢᵢ, so the mean of δSᵢᵢ, weighted by X's diagonal, stands for λ⁻(S).
    """
    S, errors = shifts.S.sparse, ROUNDING_SHIFT * np.abs(shifts.S.diagonal()) + 1e-300
    if shifts.elimination.fill == math.inf or not shifts.elimination.definite(S, errors):
        return None
    return Deficit(inner(errors, weights) / (weights.sum() or 1.0), norm(errors), "cholesky")


def by_cholesky(shifts: ShiftedFactors, hint: float = 0.0) -> Deficit:
    floor = _rounding(shifts.S)
    too_small, shift = 0.0, max(_WIDENING * hint, 1e4 * floor)
    while (factor := shifts.definite(shift)) is None:
        too_small, shift = shift, shift * _WIDENING
    too_small = max(too_small, shifts.deficit_at_least(shift, factor))
    del factor
    trial = (1 + _SHARPNESS / 2) * too_small + floor
    while shift > (1 + _SHARPNESS) * too_small + 2 * floor:
        too_small, shift = (trial, shift) if shifts.definite(trial) is None else (too_small, trial)
        trial = math.sqrt(too_small * shift) + floor / 2
    return Deficit(shift, _distance(shifts, shift), "cholesky")


def _distance(shifts: ShiftedFactors, largest: float) -> float:
    """Sylvester's law counts the eigenvalues below −small, if the factorisation stays accurate."""
    small, count = largest / math.sqrt(shifts.n), shifts.n
    factor = shifts.factor(small)
    if factor is not None and factor.growth() * np.finfo(float).eps < small:
        count = int(np.count_nonzero(factor.pivots < 0))
    return min(math.sqrt(count * largest**2 + (shifts.n - count) * small**2), shifts.S.norm())


def _rounding(S: SparsePlusConstant) -> float:
    sums = abs(S.sparse).sum(axis=1).max() + abs(S.offset) * S.sparse.shape[0]
    return max(_ROUNDING * float(sums), 1e-150)


def _random_start(S: SparsePlusConstant) -> Array:
    """Seeded by S itself, so that a verdict reproduces and yet no solver can know the start."""
    seed = int.from_bytes(hashlib.sha256(S.sparse.data.tobytes()).digest()[:16])
    return np.random.default_rng(seed).standard_normal(S.sparse.shape[0])
