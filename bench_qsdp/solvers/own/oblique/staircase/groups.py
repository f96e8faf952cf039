"""The rows of R in the groups that move together: each frame, each sphere, and each free row."""

from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.cholesky import Elimination, Ldl
from bench_qsdp.solvers.own.oblique.form import Form
from bench_qsdp.solvers.own.oblique.staircase.free_rows import FreeRows
from bench_qsdp.verification.sparse_slack import ROUNDING_SHIFT

_SHIFT_GROWTH, _MOST_SHIFTS = 10.0, 40
_LARGEST_SPHERE = 8  # rows
# What a factorisation may take for each entry of C. A graph that fills more is well connected, and
# a weight for each row serves it. That is not so with free rows, which may take what fits.
_FILL_PER_ENTRY, _FLOPS_PER_ENTRY, _FILL_WITH_FREE_ROWS = 20, 5e3, 6e7
_SPARSE = 0.05  # of n², the most entries of C without free rows


def may_climb(form: Form) -> bool:
    """Whether frames of fixed scales, small spheres and free rows are all that there is."""
    frames, spheres, cost = form.frames, form.spheres, form.cost
    if len(form.rest.value) or len(form.null.weights) or len(form.slacks.row) or cost.offset:
        return False
    sizes = np.bincount(spheres.group[spheres.weight > 0])
    if form.is_fixed_diagonal or not frames.scales.all() or sizes.max(initial=0) > _LARGEST_SPHERE:
        return False
    return len(form.free_rows) > 0 or cost.sparse.nnz <= _SPARSE * form.n**2


class Groups:
    """`label` is each row's group. `bound` is the diagonal P with ⟨P, X⟩ = `trace` on the manifold.

    One order of the groups serves every matrix that is factored.
    """

    def __init__(self, form: Form) -> None:
        frames, spheres = form.frames, form.spheres
        self.form, self.free, self.bound = form, form.free_rows, spheres.weight.copy()
        self.bound[frames.rows] = 1 / frames.scales[:, None]
        self.trace = frames.rows.size + len(spheres.b)
        self.label = len(frames.rows) + spheres.group
        self.label[frames.rows] = np.arange(len(frames.rows))[:, None]
        self.on_manifold = len(frames.rows) + len(spheres.b)  # these groups come first
        self.label[self.free] = self.on_manifold + np.arange(len(self.free))
        self.sizes = np.bincount(self.label)
        # Each entry is the squared norm of a block of C.
        self.graph = self.between(sp.coo_array(form.cost.sparse).power(2))
        fill = _FILL_WITH_FREE_ROWS if len(self.free) else _FILL_PER_ENTRY * form.cost.sparse.nnz
        self.elimination = Elimination(self.graph, fill + _LARGEST_SPHERE * form.n, self.label)

    @property
    def factors_pay(self) -> bool:
        flops, entries = self.elimination.flops, self.form.cost.sparse.nnz + self.form.n
        most = np.inf if len(self.free) else _FLOPS_PER_ENTRY * entries
        return flops < most and self.eliminated.are_bounded

    @cached_property
    def eliminated(self) -> FreeRows:
        return FreeRows(self.form.cost.sparse, self.free)

    @property
    def least_width(self) -> int:
        """A sphere of one row needs a second column to move in."""
        lone = (self.sizes[: self.on_manifold] == 1).any()
        return max(self.form.least_width, 2 if lone else 1)

    @cached_property
    def anchors(self) -> Array:
        """A group on the manifold in each component of C's graph; a frame, if there is one."""
        component = connected_components(self.graph, directed=False)[1]
        return np.unique(component[: self.on_manifold], return_index=True)[1]

    def held(self, R: Array) -> Array:
        """Whether each row is among a few which, held in place, keep R from turning as a whole."""
        anchors = self.anchors
        if R.shape[1] > self.form.least_width + 1:
            rows = np.sqrt(self.bound)[:, None] * R
            spanning = scipy.linalg.qr(rows.T, mode="r", pivoting=True)[1][: R.shape[1]]
            anchors = np.append(anchors, self.label[spanning])
        return np.isin(self.label, anchors)

    def between(self, entries: sp.coo_array) -> sp.csr_array:
        """The sum of the entries in each block."""
        places = self.label[entries.row], self.label[entries.col]
        return sp.csr_array((entries.data, places), shape=(len(self.sizes),) * 2)

    def definite(self, matrix: sp.csr_array, shift: float) -> tuple[float, Ldl]:
        """The first ε of a ladder from `shift` up at which matrix + εP factors, and the factor."""
        rounding = ROUNDING_SHIFT * np.abs(matrix.diagonal())
        for _ in range(_MOST_SHIFTS):
            if factor := self.elimination.definite(matrix, rounding + shift * self.bound):
                return shift, factor
            shift *= _SHIFT_GROWTH
        raise np.linalg.LinAlgError("no multipliers make S definite")

    def lowered(self, y: Array, shift: float) -> Array:
        """The multipliers whose S is greater by shift·P."""
        frames, spheres, y = self.form.frames, self.form.spheres, y.copy()
        blocks = np.eye(frames.rows.shape[1]) / frames.scales[:, None, None]
        y[frames.constraints] -= shift * (frames.duals @ blocks.ravel())
        y[spheres.constraints] -= shift / spheres.b
        return y

    def tangent_basis(self, R: Array) -> sp.csr_array:
        """Rows that span the tangent space in the flattened R, group after group."""
        form, width = self.form, R.shape[1]
        identities = np.broadcast_to(np.eye(width), (len(self.free), width, width))
        parts = [
            (form.frames.rows, form.frames.tangents(R)),
            *form.spheres.tangents(R),
            (self.free[:, None], identities),
        ]
        first = np.searchsorted(self.tangent_labels(width), np.arange(len(self.sizes)))
        entries = []
        for rows, basis in parts:
            member, vector, place = np.nonzero(basis)
            row = first[self.label[rows[member, 0]]] + vector
            column = rows[member, place // width] * width + place % width
            entries.append((basis[member, vector, place], row, column))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        shape = (len(self.tangent_labels(width)), R.size)
        return sp.csr_array((values, (rows, columns)), shape=shape)

    def tangent_labels(self, width: int) -> Array:
        """The group of each row of `tangent_basis`."""
        count, order = self.form.frames.rows.shape
        normals = np.zeros(len(self.sizes), dtype=int)
        normals[:count], normals[count : self.on_manifold] = order * (order + 1) // 2, 1
        return np.repeat(np.arange(len(self.sizes)), width * self.sizes - normals)
