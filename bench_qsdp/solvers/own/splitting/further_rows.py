"""What the rows of inequalities and of a sum of squares add to the splitting's work."""

import numpy as np

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import LeastSquares

_FACTORISATIONS, _STEPS = 8, 500  # of a run with such rows
_HEAVY = 6  # entries in a column
_SPARSE_SLOWNESS = 40


def further_rows_flops(problem: ConicProblem) -> float:
    """Over a whole run. The columns that many rows share make a dense system, or a dense border."""
    maps = [problem.A_ineq, problem.Q.L if isinstance(problem.Q, LeastSquares) else None]
    matrices = [A.matrix for A in maps if A is not None]
    if not matrices:
        return 0.0
    counts = sum(np.bincount(matrix.indices, minlength=problem.cone.size) for matrix in matrices)
    rows, entries = sum(M.shape[0] for M in matrices), sum(M.nnz for M in matrices)
    heavy = np.asarray(counts)[np.greater_equal(counts, _HEAVY)].astype(float)
    products = min(heavy @ heavy, heavy.sum() ** 2 / max(rows, 1))
    order = min(rows, len(heavy))
    factorisation = (
        min(_SPARSE_SLOWNESS * products, order**2 * max(rows, len(heavy))) + order**3 / 3
    )
    fill = min(products, order**2)
    return float(_FACTORISATIONS * factorisation + _STEPS * 100 * (entries + fill))
