"""The nearest correlation matrix of an array or a DataFrame."""

import dataclasses
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bench_qsdp.api.checks import check_time_limit, check_tolerance
from bench_qsdp.correlation.inputs import Target, read_fixed, read_target, read_weights
from bench_qsdp.correlation.repair import Accuracy, repair
from bench_qsdp.formats.matrices.read import array_table, read_table
from bench_qsdp.formats.matrices.table import Table
from bench_qsdp.linalg.arrays import Array


def nearest_correlation(
    matrix: Any,
    *,
    weights: Any = None,
    fixed: Any = None,
    min_eigenvalue: float = 0.0,
    standardise: bool = True,
    tol: float = Accuracy.tolerance,
    time_limit: float | None = None,
) -> Any:
    """The correlation matrix X that minimises ‖H∘(X − matrix)‖, with the labels of `matrix`.

    `matrix` is an array, a DataFrame or a file's path, with NaN for unknown entries. Unless
    `standardise` is off, a covariance matrix is first scaled to correlations. `weights` is the
    matrix H, or one weight per variable, for Hᵢⱼ = √(wᵢwⱼ). `fixed` is true where an entry must
    not change. Both are matched by label where they and the matrix have labels.

    Raises `InputError` for bad input, and `ConvergenceError` if `tol` is not reached.
    """
    accuracy = checked_accuracy(tol, time_limit)
    target, H, pattern = read_inputs(matrix, weights, fixed, standardise)
    values = repair(target, H, pattern, min_eigenvalue, accuracy)
    if not _is_pandas(matrix) and target.table.rows is None:
        return values
    import pandas as pd

    if not _is_pandas(matrix):
        return pd.DataFrame(values, target.table.rows, target.table.rows)
    labels = matrix.columns if _is_default(matrix.index) else matrix.index
    return pd.DataFrame(values, labels, labels.set_names(matrix.columns.names))


def checked_accuracy(tol: float, time_limit: float | None) -> Accuracy:
    check_tolerance(tol)
    check_time_limit(time_limit)
    return Accuracy(tol, time_limit)


def read_inputs(
    matrix: Any, weights: Any, fixed: Any, standardise: bool
) -> tuple[Target, Array | None, Array | None]:
    target = read_target(_table("matrix", matrix), standardise)
    return (
        target,
        None if weights is None else read_weights(_table("weights", weights), target),
        None if fixed is None else read_fixed(_table("fixed", fixed), target),
    )


def _table(name: str, value: Any) -> Table:
    if isinstance(value, str | os.PathLike):
        return read_table(Path(value))
    if isinstance(value, Mapping):
        return dataclasses.replace(array_table(name, list(value.values())), rows=list(value))
    if not _is_pandas(value):
        return array_table(name, value)
    cells = value.astype(object).where(value.notna(), float("nan")) if _has_na(value) else value
    rows, columns = (
        None if axis is None or _is_default(axis) else list(axis)
        for axis in (value.index, getattr(value, "columns", None))
    )
    return dataclasses.replace(array_table(name, cells.to_numpy()), rows=rows, columns=columns)


def _is_pandas(value: Any) -> bool:
    """Without importing pandas for a caller who has not."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _has_na(value: Any) -> bool:
    return bool(value.isna().to_numpy().any())


def _is_default(axis: Any) -> bool:
    """Whether an index is the 0, 1, 2, … that pandas makes up for data without labels."""
    return isinstance(axis, sys.modules["pandas"].RangeIndex) and (axis.start, axis.step) == (0, 1)
