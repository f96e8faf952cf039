"""The same problem in its natural units, where the change is exact."""

import numpy as np

from bench_qsdp.certification.balls import NoProofError, require_moderate
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.data_table import Entries, constraint_count, constraint_entries, cost_entries
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.model.natural_units import natural_exponents
from bench_qsdp.model.quadratic import Hadamard, LeastSquares
from bench_qsdp.model.rescaled import Rescaled
from bench_qsdp.model.rounding import without_rounding

_WORTHWHILE, _LARGEST = 8, 100  # binary exponents


def exactly_rescaled(p: ConicProblem) -> Rescaled:
    """Raises `NoProofError` if something might round, or little would change."""
    if (isinstance(p.C, SparseCost) and p.C.offset) or p.quadratic_constraints:
        raise NoProofError
    if (exponents := natural_exponents(without_rounding(p))) is None:
        raise NoProofError
    used = np.concatenate([exponents.rows, 2 * exponents.lines, [exponents.objective]])
    if not _WORTHWHILE <= np.abs(used).max() <= _LARGEST:
        raise NoProofError
    table = Entries.joined([*constraint_entries(p), cost_entries(p, constraint_count(p))])
    require_moderate(np.append(table.size, p.constant))
    if p.bounds is not None:
        require_moderate(np.append(p.bounds.lower, p.bounds.upper))
    if type(p.Q) is Hadamard:
        require_moderate(p.Q.weights)
    elif type(p.Q) is LeastSquares:
        require_moderate(p.Q.L.matrix.data)
    elif p.Q is not None:
        raise NoProofError
    return Rescaled(p, exponents)
