"""From the user's tables to symmetric arrays in one order of variables."""

import collections
import dataclasses
import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.matrices.placeholders import are_placeholders
from bench_qsdp.formats.matrices.table import Table
from bench_qsdp.linalg.arrays import Array

# Mirrored entries may differ by this share of their scale: a last digit of three, rounded apart.
_ASYMMETRY = 1.5e-3
_RESERVED_IN_R = ("NA", "NaN", "Inf", "NULL", "TRUE", "FALSE", "if", "in", "for", "next")


@dataclass(frozen=True)
class Target:
    """The symmetric matrix to approach, with NaN where it is unknown."""

    table: Table
    standardised: bool

    @property
    def order(self) -> int:
        return len(self.table.values)

    def variable(self, index: int) -> str:
        return str(index + 1 if self.table.rows is None else self.table.rows[index])


def read_target(table: Table, standardise: bool) -> Target:
    """With `standardise`, a diagonal that is not all ones marks a covariance matrix."""
    table = _squared(table)
    variances = np.diag(table.values)
    is_covariance = standardise and bool((np.abs(variances - 1) > 1e-12).any())
    scale = np.ones(len(variances))
    if is_covariance:
        for index in np.flatnonzero(~(variances > 0))[:1]:
            found = "missing" if np.isnan(variances[index]) else f"{variances[index]:g}"
            raise InputError(
                f"{table.source}: {table.place(index, index)}: the variance is {found}, "
                "so this variable has no correlations"
            )
        scale = np.sqrt(variances)
    scales = np.outer(scale, scale)
    values = _symmetric(table, scales) / scales
    if standardise:
        np.fill_diagonal(values, 1)
    return Target(dataclasses.replace(table, values=values), is_covariance)


def read_weights(table: Table, target: Target) -> Array:
    """H in ‖H∘(X − G)‖. A weight wᵢ per variable means Hᵢⱼ = √(wᵢwⱼ)."""
    _refuse(table, table.values < 0, "a weight is negative")
    _refuse(table, np.isinf(table.values), "a weight is infinite")
    if min(table.values.shape) == 1:
        _refuse(table, np.isnan(table.values), "a weight is missing")
        labels = table.rows if table.values.shape[1] == 1 else table.columns
        root = np.sqrt(table.values.ravel()[_order(table, labels, table.values.size, target)])
        return np.outer(root, root)
    table = _squared(table)
    weights = _symmetric(table, np.fmax(table.values, table.values.T))
    order = _order(table, table.rows, len(weights), target)
    needed = np.zeros(weights.shape, dtype=bool)
    needed[np.ix_(order, order)] = ~np.isnan(target.table.values) & ~np.eye(len(order), dtype=bool)
    _refuse(table, np.isnan(weights) & needed, "a weight is missing")
    return np.nan_to_num(weights[np.ix_(order, order)])


def read_fixed(table: Table, target: Target) -> Array:
    """The off-diagonal entries that a 1 marks, in either triangle."""
    table = _squared(table)
    marks = np.nan_to_num(table.values)
    _refuse(table, (marks != 0) & (marks != 1), "a pattern holds 1 for a fixed entry, or else 0")
    order = _order(table, table.rows, len(marks), target)
    fixed: Array = (marks + marks.T)[np.ix_(order, order)] > 0
    np.fill_diagonal(fixed, False)
    _refuse(target.table, fixed & np.isnan(target.table.values), "a fixed entry is empty")
    return fixed


def _refuse(table: Table, bad: Array, cause: str) -> None:
    if bad.any():
        row, column = np.unravel_index(np.argmax(bad), bad.shape)
        raise InputError(f"{table.source}: {table.place(int(row), int(column))}: {cause}")


def _squared(table: Table) -> Table:
    """The table with its columns in the order of its rows, and the same labels on both."""
    height, width = table.values.shape
    if height != width:
        raise InputError(
            f"{table.source}: the matrix is not square: it has {height} rows and {width} columns"
        )
    _refuse(table, np.isinf(table.values), "the entry is infinite")
    labels = table.columns if table.rows is None else table.rows
    if table.rows is None or table.columns is None or _keys(table.rows) == _keys(table.columns):
        return dataclasses.replace(table, rows=labels, columns=labels)
    if _go_by_position(table.rows, table.columns):
        labels = table.columns if are_placeholders(table.rows) else table.rows
        return dataclasses.replace(table, rows=labels, columns=labels)
    order = _positions(table.source, table.columns, table.rows, "column")
    return dataclasses.replace(
        table,
        values=table.values[:, order],
        columns=labels,
        address=lambda row, column: table.place(row, order[column]),
    )


def _symmetric(table: Table, scale: Array) -> Array:
    """Mirror a lone triangle, whether the other is empty or zero, and average away rounding."""
    values, lower = table.values, np.tri(len(table.values), k=-1, dtype=bool)
    if np.array_equal(values, values.T, equal_nan=True):
        return values
    for side in (lower, lower.T):
        if len(values) > 2 and (values[side] == 0).all():
            values = np.where(side, np.nan, values)
            break
    values = np.where(np.isnan(values), values.T, values)
    clash = np.abs(values - values.T) > _ASYMMETRY * scale
    if clash.any():
        i, j = map(int, np.unravel_index(np.argmax(clash), clash.shape))
        raise InputError(
            f"{table.source}: the matrix is not symmetric: {table.place(i, j)} has "
            f"{values[i, j]:g}, but {table.place(j, i)} has {values[j, i]:g}"
        )
    averaged: Array = (values + values.T) / 2
    return averaged


def _order(table: Table, labels: Sequence[Hashable] | None, count: int, target: Target) -> Array:
    """Where each of the target's variables is: by label if both have labels, else by position."""
    wanted = target.table.rows
    if labels is not None and wanted is not None and not _go_by_position(labels, wanted):
        return _positions(table.source, labels, wanted, "entry")
    if count != target.order:
        raise InputError(
            f"{table.source}: it has {count} variables, but the matrix has {target.order}"
        )
    return np.arange(count)


def _go_by_position(these: Sequence[Hashable], those: Sequence[Hashable]) -> bool:
    """Made-up labels say nothing, unless the others are drawn from them."""
    made_up = [are_placeholders(these), are_placeholders(those)]
    first, second = ({key.casefold() for key in _keys(labels)} for labels in (these, those))
    if all(made_up):
        return not second <= first
    return any(made_up) and first.isdisjoint(second)


def _keys(labels: Sequence[Hashable]) -> list[str]:
    return [unicodedata.normalize("NFC", str(label).strip()) for label in labels]


def _name_in_r(label: str) -> str:
    """As R's `read.csv` renames a column: `1y` becomes `X1y`, and `S&P 500` becomes `S.P.500`."""
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X"
    return prefix + re.sub(r"\W", ".", label) + "." * (label in _RESERVED_IN_R)


def _positions(
    source: str, labels: Sequence[Hashable], wanted: Sequence[Hashable], kind: str
) -> Array:
    have, want = _keys(labels), _keys(wanted)
    if have == want:
        return np.arange(len(want))
    for keys in (have, want):
        label, count = collections.Counter(keys).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"{source}: cannot match by label, since '{label}' occurs {count} times"
            )
    # Case counts only where it tells two labels apart.
    ignoring_case = all(len(set(map(str.casefold, keys))) == len(keys) for keys in (have, want))
    key = str.casefold if ignoring_case else str
    position = {key(label): index for index, label in enumerate(have)}
    if not position.keys() >= set(map(key, want)):
        in_r = {key(_name_in_r(label)): index for index, label in enumerate(have)}
        found = [in_r.get(key(_name_in_r(label))) for label in want]
        if len(in_r) == len(have) and len(set(found) - {None}) == len(want):
            return np.array(found)
    for label in want:
        if key(label) not in position:
            raise InputError(f"{source}: no {kind} has the label '{label}'")
    return np.array([position[key(label)] for label in want])
