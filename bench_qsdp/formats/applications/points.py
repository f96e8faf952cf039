"""A table of points, one to a line."""

from pathlib import Path

import numpy as np

from bench_qsdp.linalg.arrays import Array


def read_points(path: Path) -> Array:
    """After a line with the numbers of points and of features."""
    return np.loadtxt(path, skiprows=1, ndmin=2)
