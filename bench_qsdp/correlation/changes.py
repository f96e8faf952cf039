"""What a repair did, in words."""

import numpy as np

from bench_qsdp.correlation.inputs import Target
from bench_qsdp.linalg.arrays import Array, norm

_LISTED_CHANGES = 5


def describe_changes(target: Target, repaired: Array, weights: Array | None) -> list[str]:
    """Distances count the known entries only."""
    given = target.table.values
    change, unknown = np.nan_to_num(repaired - given), np.triu(np.isnan(given), 1)
    lines = []
    if target.standardised:
        lines.append("The diagonal is not all ones: read as covariances, scaled to correlations.")
    lines.append(f"Distance (Frobenius norm): {norm(change):.6g}")
    if weights is not None:
        lines.append(f"Weighted distance: {norm(weights * change):.6g}")
    if unknown.any():
        lines.append(f"Unknown correlations filled in: {unknown.sum()}")
    largest = _largest(np.triu(np.abs(change), 1).ravel())
    lines.append("Largest changes:" if len(largest) else "No correlation had to change.")
    for position in largest:
        i, j = divmod(int(position), target.order)
        lines.append(
            f"  {target.variable(i)} and {target.variable(j)}: "
            f"{given[i, j]:.4f} to {repaired[i, j]:.4f} ({change[i, j]:+.2e})"
        )
    return lines


def _largest(sizes: Array) -> Array:
    """Rounded first, so that changes that are equal in theory come in the order of the matrix."""
    rounded = sizes.round(9)
    cutoff = np.partition(rounded, -min(_LISTED_CHANGES, len(sizes)))[-_LISTED_CHANGES:].min()
    candidates = np.flatnonzero((rounded >= cutoff) & (sizes > 0))
    return candidates[np.argsort(-rounded[candidates], kind="stable")][:_LISTED_CHANGES]
