"""This package's own layout, which holds any problem for other solvers. See docs/exchange.md."""

from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.matlab import values
from bench_qsdp.formats.npz import operator_type, problem_of_arrays
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.nuclear import NuclearProblem
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.quadratic import LeastSquares, QuadraticOperator

Variables = dict[str, Any]

_LAYOUT, _VERSION = "bench-qsdp", 1
# Without the usual date and platform, so that the same problem gives the same bytes.
_HEADER = b"MATLAB 5.0 MAT-file".ljust(116) + bytes(8) + np.array([0x100, 0x4D49], "u2").tobytes()
_LARGEST = 2**31 - 1  # rows of a matrix, and bytes of a variable
# At_<key> and b_<key> hold these fields of each type of problem.
_ROWS = {
    "conic": {"eq": ("A", "b"), "ineq": ("A_ineq", "b_ineq")},
    "nuclear": {"fit": ("A", "b"), "eq": ("B", "d"), "ineq": ("B_ineq", "d_ineq")},
}


def write_exchange(problem: Problem, file: BinaryIO) -> None:
    from scipy.io import savemat

    if isinstance(problem, NuclearProblem):
        kind, size = "nuclear", problem.size
    elif isinstance(problem, ConicProblem) and not problem.calls_functions:
        kind, size = "conic", problem.cone.size
    else:
        raise InputError("a part of the problem is code and not data, so it cannot be saved")
    if size > _LARGEST:
        raise InputError(f"X has {size:,} entries, too many for MATLAB's format; save it as .npz")
    variables = {"layout": _LAYOUT, "version": float(_VERSION), "type": kind}
    variables |= _conic(problem) if isinstance(problem, ConicProblem) else _nuclear(problem)
    for key, (operator, side) in _ROWS[kind].items():
        A, b = getattr(problem, operator), getattr(problem, side)
        variables[f"At_{key}"] = sp.csc_array((size, 0)) if A is None else A.matrix.T
        variables[f"b_{key}"] = np.empty((0, 1)) if b is None else b[:, None]
    for name, value in variables.items():
        if values.stored(value) * (12 if sp.issparse(value) else 8) > _LARGEST:
            raise InputError(f"{name} is too large for MATLAB's format; save the problem as .npz")
    file.write(_HEADER)
    savemat(file, variables, do_compression=True, oned_as="column")


def _conic(problem: ConicProblem) -> Variables:
    C, bounds, blocks = problem.C, problem.bounds or Bounds(), problem.cone.blocks
    if isinstance(C, SparseCost) and not C.offset:
        c = sp.csc_array((C.value, (C.position, 0 * C.position)), (C.size, 1), dtype=float)
    else:
        c = problem.c[:, None]
    constraints = [
        {"Q": _operator(g.Q), "c": g.C, "constant": float(g.constant)}
        for g in problem.quadratic_constraints
    ]
    return {
        "kinds": values.objects([block.kind.value for block in blocks], (len(blocks), 1)),
        "orders": problem.cone.orders.astype(float),
        "Q": _operator(problem.Q),
        "c": c,
        "constant": float(problem.constant),
        "lower": bounds.lower,
        "upper": bounds.upper,
        "quadratic_constraints": values.objects(constraints, (len(constraints), 1)),
    }


def _nuclear(problem: NuclearProblem) -> Variables:
    return {
        "shape": np.array(problem.shape, dtype=float),
        "rho": float(problem.rho),
        "psd": float(problem.psd),
        "c": sp.csc_array((problem.size, 1)) if problem.C is None else problem.C.reshape(-1, 1),
    }


def _operator(Q: QuadraticOperator | None) -> Variables:
    if isinstance(Q, LeastSquares):
        return {"type": operator_type(Q), "Lt": Q.L.matrix.T}
    names = ("weights", "A", "B")
    return {"type": operator_type(Q)} | {x: getattr(Q, x) for x in names if hasattr(Q, x)}


def is_exchange(variables: Variables) -> bool:
    return isinstance(variables.get("layout"), str) and variables["layout"] == _LAYOUT


def parse_exchange(variables: Variables) -> Problem:
    """By way of the arrays of the `.npz` format, whose reader checks them."""
    fields = _Fields(variables, "")
    fields.take("layout")
    if (version := fields.number("version")) != _VERSION:
        raise InputError(f"the layout's version is {version:g}, and this release reads {_VERSION}")
    if (kind := fields.text("type")) not in _ROWS:
        raise InputError("type must be 'conic' or 'nuclear'")
    arrays: Variables = {"type": kind}
    for key, (operator, side) in _ROWS[kind].items():
        rows, sides = fields.rows(f"At_{key}", operator), fields.vector(f"b_{key}")
        if operator == "A" or len(sides) or rows[f"{operator}.shape"][0]:
            arrays |= rows | {side: sides}
    arrays |= _conic_arrays(fields) if kind == "conic" else _nuclear_arrays(fields)
    fields.finish()
    return problem_of_arrays({name: np.asarray(value) for name, value in arrays.items()})


def _conic_arrays(fields: "_Fields") -> Variables:
    kinds, cost = fields.cells("kinds"), fields.take("c")
    if not all(isinstance(kind, str) for kind in kinds):
        raise InputError("kinds must be a cell array of words")
    arrays = fields.operator("Q.") | {"constant": fields.number("constant")}
    arrays |= {"cone.type": "cone", "cone.kinds": kinds, "cone.orders": fields.vector("orders")}
    if sp.issparse(cost):
        row = values.as_row(values.matrix(cost, "c"))
        arrays |= {"C.type": "sparse-cost", "C.size": row.shape[1]}
        arrays |= {"C.position": row.col.astype(np.int64), "C.value": row.data}
    else:
        arrays["C"] = values.vector(cost, "c")
    for side, loose in (("lower", -np.inf), ("upper", np.inf)):
        if ((bound := fields.vector(side, finite=False)) != loose).any():
            arrays |= {"bounds.type": "bounds", f"bounds.{side}": bound.squeeze()}
    for k, item in enumerate(fields.cells("quadratic_constraints")):
        own, at = _Fields(item, f"quadratic_constraints{{{k + 1}}}."), f"quadratic_constraints.{k}."
        arrays |= {f"{at}type": "quadratic-constraint", f"{at}C": own.vector("c")}
        arrays |= {f"{at}constant": own.number("constant")} | own.operator(f"{at}Q.")
        own.finish()
    return arrays


def _nuclear_arrays(fields: "_Fields") -> Variables:
    shape = values.whole_numbers(fields.take("shape"), "shape", 1, _LARGEST)
    arrays = {"shape": shape, "rho": fields.number("rho"), "psd": bool(fields.number("psd"))}
    if values.matrix(cost := fields.take("c"), "c").nnz or not sp.issparse(cost):
        c = values.vector(cost, "c")
        arrays["C"] = c.reshape(shape) if shape.size == 2 and len(c) == shape.prod() else c
    return arrays


class _Fields:
    """Those of a structure. Each is taken once, so that none can be passed over."""

    def __init__(self, structure: Any, prefix: str) -> None:
        if not isinstance(structure, dict):
            raise InputError(f"{prefix[:-1]} must be a structure")
        self._left, self._prefix = dict(structure), prefix

    def take(self, name: str) -> Any:
        if name not in self._left:
            raise InputError(f"{self._prefix}{name} is missing")
        return self._left.pop(name)

    def finish(self) -> None:
        if self._left:
            raise InputError(f"{self._prefix}{min(self._left)} is no part of the layout")

    def text(self, name: str) -> str:
        return word if isinstance(word := self.take(name), str) else ""

    def cells(self, name: str) -> list[Any]:
        if values.is_empty(given := self.take(name)):
            return []
        return list(given.flat) if values.is_cell(given) else [given]

    def vector(self, name: str, *, finite: bool = True) -> Array:
        return values.vector(self.take(name), self._prefix + name, finite=finite)

    def number(self, name: str) -> float:
        if len(found := self.vector(name)) != 1:
            raise InputError(f"{self._prefix}{name} must be one number")
        return float(found[0])

    def rows(self, name: str, key: str) -> Variables:
        columns = values.matrix(self.take(name), self._prefix + name)
        A = LinearMap(sp.csr_array(columns.T)).matrix
        parts = ("data", "indices", "indptr", "shape")
        return {f"{key}.type": "map"} | {f"{key}.{part}": getattr(A, part) for part in parts}

    def operator(self, key: str) -> Variables:
        Q = _Fields(self.take("Q"), f"{self._prefix}Q.")
        arrays: Variables = {} if (kind := Q.text("type")) == "none" else {f"{key}type": kind}
        if kind == "least-squares":
            arrays |= Q.rows("Lt", f"{key}L")
        elif kind == "hadamard":
            arrays[f"{key}weights"] = Q.vector("weights")
        for name in {"lyapunov": "B", "kronecker": "AB"}.get(kind, ""):
            if not isinstance(factor := Q.take(name), np.ndarray) or not values.is_numeric(factor):
                raise InputError(f"{self._prefix}Q.{name} must be a full matrix")
            arrays[key + name] = factor
        Q.finish()
        return arrays
