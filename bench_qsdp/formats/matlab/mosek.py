"""MOSEK's structure: min cᵀx + Σ⟨C̄ⱼ, Xⱼ⟩ with blc ≤ ax + Σ⟨Āᵢⱼ, Xⱼ⟩ ≤ buc and blx ≤ x ≤ bux."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.general.integers import refuse_integers
from bench_qsdp.formats.general.scalars import QuadraticCone, Scalars
from bench_qsdp.formats.general.statement import MatrixTerms, Statement
from bench_qsdp.formats.limits import LARGEST_ORDER, check_backed
from bench_qsdp.formats.matlab import remarks, values
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block
from bench_qsdp.model.conic import ConicProblem

_INFINITE_BOUND = 1e16  # MOSEK's default for DATA_TOL_BOUND_INF
_UNSUPPORTED = {
    "qoval": "a quadratic objective",
    "qcval": "quadratic constraints",
    "accs": "affine conic constraints",
    "f": "affine conic constraints",
    "barf": "affine conic constraints",
    "g": "affine conic constraints",
    "djcs": "disjunctions",
}
# By MOSEK's codes for them.
_CONES = ("QUAD", "RQUAD", "PEXP", "DEXP", "PPOW", "DPOW", "ZERO")
_CONE_NAMES = {
    "PEXP": "exponential",
    "DEXP": "dual exponential",
    "PPOW": "power",
    "DPOW": "dual power",
}


def is_mosek(variables: dict[str, Any]) -> bool:
    return not variables.keys().isdisjoint({"bardim", "blc", "buc"})


def parse_mosek(prob: dict[str, Any], relax_integers: bool) -> ConicProblem:
    for name, meaning in _UNSUPPORTED.items():
        if not values.is_empty(prob.get(name)):
            raise InputError(f"the field {name} asks for {meaning}, which cannot be read")
    if not values.is_empty(prob.get("ints")):
        refuse_integers("the field ints", relax_integers)
    entries = values.stored(prob)
    c = values.vector(prob.get("c"), "c", entries)
    a = values.matrix(prob.get("a", np.empty((0, 0))), "a")
    if a.shape == (0, 0):
        m = max(
            len(values.vector(prob.get(name), name, entries, finite=False))
            for name in ("blc", "buc")
        )
        a = sp.coo_array((m, len(c)))
    m, n = a.shape
    remarks.refuse_other_parts(prob, "MOSEK's", ("blx", "bux", "cones", "cfix", "ints"), max(n, 1))
    if "a" not in prob and not values.is_empty(prob.get("A")):
        raise InputError("the matrix A must be named a in MOSEK's layout")
    check_backed(m + n, entries, "rows and columns of a")
    orders = values.whole_numbers(prob.get("bardim"), "bardim", 1, LARGEST_ORDER)
    return Statement(
        Scalars(*_bounds(prob, "blx", "bux", n), _cones(prob.get("cones"), n)),
        sp.vstack([sp.csr_array(_sized(c, "c", n, 0.0)[None]), a.tocsr()], format="csr"),
        list(map(Block, orders.tolist())),
        MatrixTerms.joined([_terms(prob, name, m, orders) for name in ("barc", "bara")]),
        *_bounds(prob, "blc", "buc", m),
        constant=float(_sized(values.vector(prob.get("cfix"), "cfix"), "cfix", 1, 0.0)[0]),
    ).problem()


def _sized(given: Array, name: str, count: int, default: float) -> Array:
    if len(given) not in (0, count):
        raise InputError(f"{name} has {len(given):,} entries, but should have {count:,}")
    return given if len(given) else np.full(count, default)


def _bounds(prob: dict[str, Any], lower: str, upper: str, count: int) -> tuple[Array, Array]:
    def side(name: str, infinity: float) -> Array:
        bound = _sized(
            values.vector(prob.get(name), name, count, finite=False), name, count, infinity
        )
        return np.where(np.sign(infinity) * bound >= _INFINITE_BOUND, infinity, bound)

    return side(lower, -np.inf), side(upper, np.inf)


def _terms(prob: dict[str, Any], name: str, m: int, orders: Array) -> MatrixTerms:
    fields = prob.get(name)
    if values.is_empty(fields):
        return MatrixTerms.joined([])
    if not isinstance(fields, dict):
        raise InputError(f"{name} must be a structure with the fields subj, subk, subl and val")
    value = values.vector(fields.get("val"), f"{name}.val")

    def indices(field: str, most: int) -> Array:
        found = values.whole_numbers(fields.get(field), f"{name}.{field}", 1, most)
        if len(found) != len(value):
            raise InputError(f"{name}.{field} and {name}.val differ in length")
        return found

    form = indices("subi", m) if name == "bara" else np.zeros(len(value), dtype=np.int64)
    block = indices("subj", len(orders)) - 1
    i, j = (indices(field, LARGEST_ORDER) - 1 for field in ("subk", "subl"))
    if (outside := np.maximum(i, j) >= orders[block]).any():
        raise InputError(f"entry {outside.argmax() + 1} of {name} lies outside its matrix")
    if (i < j).any() and (i > j).any():
        raise InputError(f"{name} has entries on both sides of the diagonal; list one triangle")
    return MatrixTerms.of_triangle(form, block, i, j, value)


def _cones(cones: Any, n: int) -> list[QuadraticCone]:
    """From a cell of structures, or from one structure whose `subptr` divides its `sub`."""
    if values.is_empty(cones):
        return []
    listed = list(cones.flat) if values.is_cell(cones) else [cones]
    if not all(isinstance(each, dict) for each in listed):
        raise InputError("cones must be structures with the fields type and sub")
    found = []
    for each in listed:
        members = values.whole_numbers(each.get("sub"), "cones.sub", 1, n) - 1
        starts = values.whole_numbers(each.get("subptr"), "cones.subptr", 1, len(members)) - 1
        if isinstance(kind := each.get("type"), str):
            kinds = [kind.removeprefix("MSK_CT_")]
        else:
            kinds = [
                _CONES[k] for k in values.whole_numbers(kind, "cones.type", 0, len(_CONES) - 1)
            ]
        if len(kinds) != max(len(starts), 1) or starts[:1].any() or np.any(np.diff(starts) < 1):
            raise InputError("cones.subptr must rise from 1, with an entry for each of cones.type")
        for kind, part in zip(kinds, np.split(members, starts[1:]), strict=True):
            if kind not in _CONES[:2]:
                raise InputError(
                    f"{_CONE_NAMES.get(kind, repr(kind[:40]))} cones are not supported"
                )
            found.append(QuadraticCone(part, kind == "RQUAD"))
    return found
