"""What the verifier needs to know about the eigenvalues of a point."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone, join

# Eigenvalues below this share of the largest do not count towards the reported rank.
RANK_THRESHOLD = 1e-8
_SMALLEST_FACTORED_ORDER = 500


@dataclass(frozen=True)
class Spectrum:
    """By irreducible cone: the trace, and the least multiple of the identity that leads inside."""

    traces: Array
    deficits: Array
    distance: float  # from the cone
    rank: int = 0

    @classmethod
    def of(cls, cone: Cone, x: Array, *, dual: bool = False) -> "Spectrum":
        traces, deficits, spectra = [], [], []
        for run in cone.runs:
            # Of a definite S only the trace counts, and Cholesky is ten times quicker.
            part, unit = run.view(x), run.identity_eigenvalue
            quick = dual and run.kind is Kind.SEMIDEFINITE and _is_large_and_definite(part)
            values = part.diagonal()[None] if quick else run.eigenvalues(part, dual)
            traces.append(np.abs(values).sum(axis=1) * unit)
            deficits.append(np.maximum(-values[:, 0], 0) / unit)
            spectra.append(values)
        values = join(spectra)
        return cls(join(traces), join(deficits), norm(np.minimum(values, 0)), rank_of(values))

    @classmethod
    def of_numbers(cls, values: Array) -> "Spectrum":
        """For numbers that should be nonnegative."""
        deficits = np.maximum(-values, 0)
        return cls(np.abs(values), deficits, norm(deficits))

    def priced_by(self, other: "Spectrum") -> float:
        """What this point's way into the cone can add to its product with the other."""
        return inner(self.deficits, other.traces)


def rank_of(values: Array) -> int:
    return int(np.count_nonzero(values > RANK_THRESHOLD * values.max(initial=0)))


def _is_large_and_definite(matrix: Array) -> bool:
    large = matrix.ndim == 2 and len(matrix) >= _SMALLEST_FACTORED_ORDER
    return large and not scipy.linalg.lapack.dpotrf(matrix.T, lower=1, clean=0)[1]
