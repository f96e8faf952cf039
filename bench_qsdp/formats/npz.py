"""Any problem as a NumPy archive of plain arrays, each named by its path of fields."""

import dataclasses
import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.formats.limits import LARGEST_FILE, LARGEST_SIZE, check_memory
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.nuclear import NuclearProblem
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.quadratic import (
    Hadamard,
    Kronecker,
    LeastSquares,
    Lyapunov,
    QuadraticOperator,
)
from bench_qsdp.model.validation import validate

VERSION = 2  # adds a cone's `kinds`; a problem that needs none is written as version 1
_FIRST_KINDS = {Kind.SEMIDEFINITE, Kind.NONNEGATIVE}

_RECORDS: dict[str, Any] = {
    "conic": ConicProblem,
    "nuclear": NuclearProblem,
    "sparse-cost": SparseCost,
    "bounds": Bounds,
    "quadratic-constraint": QuadraticConstraint,
    "hadamard": Hadamard,
    "lyapunov": Lyapunov,
    "kronecker": Kronecker,
    "least-squares": LeastSquares,
}
_RECORD_NAMES = {record: name for name, record in _RECORDS.items()}
_MAP_PARTS = ("data", "indices", "indptr", "shape")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


def write_npz(problem: Problem, file: BinaryIO) -> None:
    arrays: dict[str, Any] = dict(_flattened(problem, ""))
    np.savez_compressed(file, version=VERSION if "cone.kinds" in arrays else 1, **arrays)


def parse_npz(content: bytes) -> Problem:
    arrays = _arrays(content)
    if "version" not in arrays or "type" not in arrays:
        raise InputError("the archive holds no problem: it lacks the arrays 'version' and 'type'")
    if (version := arrays.pop("version").tolist()) not in (1, VERSION):
        raise InputError(
            f"the format's version is {version!r}, and this release reads up to {VERSION}"
        )
    return problem_of_arrays(arrays)


def operator_type(Q: QuadraticOperator | None) -> str:
    if Q is not None and type(Q) not in _RECORD_NAMES:
        raise InputError(f"a {type(Q).__name__} is code and not data, so it cannot be saved")
    return "none" if Q is None else _RECORD_NAMES[type(Q)]


def problem_of_arrays(arrays: dict[str, Array]) -> Problem:
    try:
        problem = _restored(arrays, "")
        if not isinstance(problem, ConicProblem | NuclearProblem):
            raise InputError("'type' must be 'conic' or 'nuclear'")
        if arrays:
            raise InputError(f"the array {min(arrays)!r} is no part of the format")
        _check_size(problem)
        with np.errstate(over="ignore", invalid="ignore"):
            validate(problem)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the array {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"the arrays do not fit together: {error}") from None
    return problem


def _flattened(value: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Cone) and value.kinds - _FIRST_KINDS:
        yield prefix + "type", "cone"
        yield prefix + "orders", value.orders
        yield prefix + "kinds", [block.kind.value for block in value.blocks]
    elif isinstance(value, Cone):
        yield prefix + "type", "cone"
        yield prefix + "orders", [b.order if b.psd else -b.order for b in value.blocks]
    elif isinstance(value, LinearMap):
        yield prefix + "type", "map"
        yield from ((prefix + part, getattr(value.matrix, part)) for part in _MAP_PARTS)
    elif type(value) in _RECORD_NAMES:
        yield prefix + "type", _RECORD_NAMES[type(value)]
        for field in dataclasses.fields(value):
            yield from _flattened(getattr(value, field.name), f"{prefix}{field.name}.")
    elif isinstance(value, tuple) and all(map(dataclasses.is_dataclass, value)):
        for index, item in enumerate(value):
            yield from _flattened(item, f"{prefix}{index}.")
    elif isinstance(value, np.ndarray | np.generic | tuple | int | float):
        yield prefix[:-1], value
    elif value is not None:
        raise InputError(f"a {type(value).__name__} is code and not data, so it cannot be saved")


def _restored(arrays: dict[str, Array], prefix: str) -> Any:
    """The value under the prefix, or None. The arrays that it takes leave the dictionary."""
    if prefix[:-1] in arrays:
        array = arrays.pop(prefix[:-1])
        may_be_complex = prefix == "C."
        if array.dtype.kind not in ("biufc" if may_be_complex else "biuf"):
            raise InputError(f"the array {prefix[:-1]!r} must hold real numbers")
        return array if array.ndim else array.item()
    if prefix + "type" in arrays:
        return _record(str(arrays.pop(prefix + "type")), arrays, prefix)
    items: list[Any] = []
    while f"{prefix}{len(items)}.type" in arrays:
        items.append(_restored(arrays, f"{prefix}{len(items)}."))
    return tuple(items) or None


def _record(name: str, arrays: dict[str, Array], prefix: str) -> Any:
    if name == "cone":
        return _cone(
            _indices(arrays, prefix + "orders").ravel(), arrays.pop(prefix + "kinds", None)
        )
    if name == "map":
        indices, starts, shape = (_indices(arrays, prefix + part) for part in _MAP_PARTS[1:])
        matrix = sp.csr_array((arrays.pop(prefix + "data"), indices, starts), tuple(shape))
        matrix.check_format(full_check=True)
        return LinearMap(matrix)
    if name not in _RECORDS:
        raise InputError(f"'{prefix}type' has the unknown value {name!r}")
    found = {}
    for field in dataclasses.fields(_RECORDS[name]):
        if (value := _restored(arrays, f"{prefix}{field.name}.")) is not None:
            found[field.name] = value
        elif field.default is dataclasses.MISSING:
            raise KeyError(prefix + field.name)
    return _RECORDS[name](**found)


def _indices(arrays: dict[str, Array], name: str) -> Array:
    array = arrays.pop(name)
    if array.dtype.kind in "iu":
        return array
    if array.dtype.kind != "f" or not np.all(np.abs(array) <= LARGEST_SIZE) or np.any(array % 1):
        raise InputError(f"the array {name!r} must hold whole numbers")
    return array.astype(np.int64)


def _cone(orders: Array, kinds: Array | None) -> Cone:
    if kinds is None:
        return Cone.of(*orders)
    known = {kind.value: kind for kind in Kind}
    if unknown := set(map(str, kinds.flat)) - known.keys():
        raise unknown_name("kind of block", min(unknown)[:40], known)
    pairs = zip(kinds.flat, orders, strict=True)
    return Cone(tuple(Block.of(known[kind], order) for kind, order in pairs))


def _arrays(content: bytes) -> dict[str, Array]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            size = sum(member.file_size for member in archive.zip.infolist())
            if size > LARGEST_FILE:
                raise InputError(f"the content exceeds the limit of {LARGEST_FILE:,} bytes")
            check_memory(2 * size, "the unzipped content")
            return {name: np.asarray(archive[name]) for name in archive.files}
    except InputError:
        raise
    except (*_ZIP_ERRORS, ValueError, MemoryError):
        raise InputError("the archive is truncated or damaged, or holds pickled objects") from None


def _check_size(problem: ConicProblem | NuclearProblem) -> None:
    size = problem.cone.size if isinstance(problem, ConicProblem) else problem.size
    if size > LARGEST_SIZE:
        raise InputError(f"X has {size:,} entries, above the limit of {LARGEST_SIZE:,}")
    if isinstance(problem, NuclearProblem):
        check_memory(8 * size, "X")
        if problem.C is not None and np.iscomplexobj(problem.C):
            raise InputError("the array 'C' must hold real numbers")
    elif isinstance(problem.C, SparseCost):
        position = problem.C.position
        if problem.C.size != size:
            raise InputError(f"'C.size' must be the cone's size, {size}")
        inside = position.dtype.kind in "iu" and ((position >= 0) & (position < size)).all()
        if not inside or len(np.unique(position)) != len(position):
            raise InputError(f"'C.position' must hold distinct whole numbers from 0 to {size - 1}")
