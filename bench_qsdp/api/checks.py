"""Checks of arguments, made before any work starts."""

import math
import numbers
import os
from pathlib import Path
from typing import TypeAlias

from bench_qsdp.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def check_positive(name: str, value: float | None) -> None:
    if value is not None and not (isinstance(value, numbers.Real) and 0 < value < math.inf):
        raise InputError(f"the {name} must be a finite positive number, not {value!r}")


def check_time_limit(value: float | None) -> None:
    """For a single solve, which may go without a limit."""
    check_positive("time limit", None if value == math.inf else value)


def check_tolerance(value: float) -> None:
    if not (isinstance(value, numbers.Real) and 0 < value < 1):
        raise InputError(f"the tolerance must be between 0 and 1, not {value!r}")


def check_count(name: str, value: int | None) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and value >= 1):
        raise InputError(f"the number of {name} must be a whole number from 1 up, not {value!r}")


def output_file(path: PathLike) -> Path:
    """The path, if a file can be written there."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{file} is a folder, not a file")
    if not file.parent.is_dir():
        raise InputError(f"cannot write {file}: there is no folder {file.parent}")
    if not os.access(file.parent, os.W_OK):
        raise InputError(f"cannot write {file}: permission denied")
    return file


def point_file(path: PathLike) -> Path:
    """As `output_file`, for a point. Any other suffix would hide what the file holds."""
    if Path(path).suffix.lower() != ".npz":
        raise InputError(f"cannot write {path}: the name must end in .npz")
    return output_file(path)
