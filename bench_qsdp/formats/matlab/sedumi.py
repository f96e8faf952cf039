"""SeDuMi's layout: min Re cᴴx with Ax = b and x in the cone K."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.general.scalars import QuadraticCone, Scalars
from bench_qsdp.formats.general.statement import MatrixTerms, Statement, matrix_blocks
from bench_qsdp.formats.limits import LARGEST_COUNT, LARGEST_ORDER, LARGEST_SIZE, check_backed
from bench_qsdp.formats.matlab import remarks, values
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem

# What other programs add to K. An unknown cone shows in the length of c, and a remark does not.
_FIELDS = ("f", "l", "q", "r", "s", "z", "scomplex", "xcomplex", "ycomplex")
_UNSUPPORTED = {
    "e": "exponential cones",
    "ep": "exponential cones",
    "ed": "dual exponential cones",
    "p": "power cones",
    "bl": "box cones",
    "bu": "box cones",
    "cs": "complex cones in SCS's packing",
    "sos": "special ordered sets",
    "rank": "limits on ranks",
    "dualrank": "limits on ranks",
    "int": "integer variables",
}


@dataclass(frozen=True)
class _Sizes:
    free: int
    nonnegative: int
    quadratic: list[int]
    rotated: list[int]
    orders: list[int]  # of K.s, then of K.z
    hermitian: int  # how many are of K.z

    @property
    def scalars(self) -> int:
        return self.free + self.nonnegative + sum(self.quadratic) + sum(self.rotated)

    @property
    def length(self) -> int:
        return self.scalars + sum(order**2 for order in self.orders)


def parse_sedumi(variables: dict[str, Any]) -> ConicProblem:
    """A free variable becomes x⁺ − x⁻: the nonnegative block holds x⁻, x⁺, then those of K.l."""
    entries = values.stored(variables)
    name = "A" if "A" in variables else "At"
    A = values.matrix(values.required(variables, "A", "At"), name, real=False)
    b = values.vector(values.required(variables, "b"), "b", entries, real=False)
    c = values.as_row(
        values.matrix(variables.get("c", variables.get("C", np.zeros((1, 1)))), "c", real=False)
    )
    K = variables.get("K")
    if values.is_empty(K):  # a linear programme
        K = {"l": np.array([[A.shape[A.shape[0] == len(b)]]])}
    if not isinstance(K, dict):
        raise InputError("K must be a structure with the fields f, l, q, r or s")
    sizes = _sizes(K)
    remarks.refuse_other_parts(variables, "SeDuMi's", (), sizes.length)
    check_backed(sizes.scalars, entries, "scalars in K")
    if c.shape[1] <= 1 and not c.data.any():
        c = sp.coo_array((1, sizes.length))
    if c.shape[1] != sizes.length:
        raise InputError(
            f"c has {c.shape[1]:,} entries, but K describes {sizes.length:,}{_unread(K)}"
        )
    # A constraint is Re aᴴx, where a is a column of At, or the conjugate of a row of A.
    choices = [A.conj(), A.T] if name == "A" else [A.T, A.conj()]
    if len(b) == 1 and b[0] == 0 and sizes.length in A.shape:
        m = next(each.shape[0] for each in choices if each.shape[1] == sizes.length)
        check_backed(m, entries, "constraints")
        b = np.zeros(m)
    expected = (len(b), sizes.length)
    if not (fitting := [each for each in choices if each.shape == expected]):
        raise InputError(f"A has the shape {A.shape}, but b and K call for {expected}{_unread(K)}")
    return _statement(
        sp.vstack([c.tocsr(), fitting[0].tocsr()], format="csr"), b, K, sizes
    ).problem()


def _sizes(K: dict[str, Any]) -> _Sizes:
    for name, meaning in _UNSUPPORTED.items():
        if not remarks.is_zero(K.get(name)) and not isinstance(K[name], str):
            raise InputError(f"K.{name} asks for {meaning}, which are not supported")

    def field(name: str, most: int = LARGEST_COUNT) -> list[int]:
        found = values.whole_numbers(K.get(name), f"K.{name}", 0, most)
        return list(found[found > 0].tolist())

    hermitian = field("z", LARGEST_ORDER) if values.is_numeric(K.get("z")) else []
    orders = field("s", LARGEST_ORDER) + hermitian
    sizes = _Sizes(sum(field("f")), sum(field("l")), field("q"), field("r"), orders, len(hermitian))
    if sizes.length > LARGEST_SIZE:
        raise InputError(f"K has {sizes.length:,} entries, which is above the limit")
    return sizes


def _unread(K: dict[str, Any]) -> str:
    names = [f"K.{name}" for name, x in K.items() if name not in _FIELDS and not remarks.is_zero(x)]
    return f"; no known cone is named {' or '.join(names[:5])}" if names else ""


def _listed(K: dict[str, Any], name: str, count: int) -> Array:
    """The distinct indices in a field, counted from 0."""
    listed = values.whole_numbers(K.get(name), f"K.{name}", 0, count)
    return np.unique(listed[listed > 0]) - 1


def _statement(forms: sp.csr_array, b: Array, K: dict[str, Any], sizes: _Sizes) -> Statement:
    stated = forms.shape[0]
    twice = np.union1d(_listed(K, "ycomplex", len(b)), np.flatnonzero(b.imag))
    if len(twice):  # Im aᴴx = Re (ia)ᴴx
        forms = sp.vstack([forms, 1j * forms[twice + 1]], format="csr")
    sides = np.concatenate([b.real, b.imag[twice]])
    entries = forms.tocoo()
    form, column, value = entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data

    orders = np.array(sizes.orders, dtype=np.int64)
    starts = sizes.scalars + np.cumsum(orders**2) - orders**2
    inside = column >= sizes.scalars
    block = np.searchsorted(starts, column[inside], side="right") - 1
    j, i = np.divmod(column[inside] - starts[block], orders[block])
    terms = MatrixTerms(form[inside], block, i, j, value[inside])
    hermitian = _listed(K, "scomplex", len(orders))
    if not len(hermitian):
        hermitian = block[(terms.value.imag != 0) & (i != j) & (terms.form < stated)]
    hermitian = np.concatenate([hermitian, np.arange(len(orders) - sizes.hermitian, len(orders))])

    parts = (value[~inside], (form[~inside], column[~inside]))
    linear = sp.csr_array(parts, (forms.shape[0], sizes.scalars))
    scalars, linear = _real_scalars(linear, sizes, _listed(K, "xcomplex", sizes.scalars))
    return Statement(scalars, linear, matrix_blocks(orders, hermitian), terms, sides, sides)


def _real_scalars(
    linear: sp.csr_array, sizes: _Sizes, complex_: Array
) -> tuple[Scalars, sp.csr_array]:
    """An imaginary part joins the norm in which its variable is, and is free otherwise."""
    real = linear.real
    linear = sp.hstack([-real[:, : sizes.free], real, linear.imag[:, complex_]], format="csr")
    lower = np.full(linear.shape[1], -np.inf)
    start = sizes.free + sizes.nonnegative
    lower[: sizes.free + start] = 0
    cones = []
    for rotated, lengths in enumerate((sizes.quadratic, sizes.rotated)):
        for length in lengths:
            members = np.arange(start, start + length)
            if len(complex_):
                first, last = np.searchsorted(complex_, [start + 1 + rotated, start + length])
                members = np.concatenate([members, sizes.scalars + np.arange(first, last)])
            cones.append(QuadraticCone(sizes.free + members, bool(rotated)))
            start += length
    return Scalars(lower, np.full_like(lower, np.inf), cones), linear
