"""The adapter of Clarabel."""

import math
from typing import Any

import numpy as np
import scipy.linalg.cython_blas
import scipy.sparse as sp
import scipy.sparse.linalg

from bench_qsdp.linalg.machine.blas import linked_blas
from bench_qsdp.linalg.machine.memory import usable_memory
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.quadratic import Hadamard, LeastSquares
from bench_qsdp.model.rows import coordinates
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.library import BYTES_PER_ENTRY, LibraryPeer, Result
from bench_qsdp.solvers.peers.peer import Claim
from bench_qsdp.solvers.peers.program import ConeProgram
from bench_qsdp.transforms.forms.embedding import embedding, real_block
from bench_qsdp.transforms.forms.squares import squares

try:
    import clarabel
except ImportError:
    clarabel = None

_CLAIMS = {"PrimalInfeasible": Claim.INFEASIBLE, "DualInfeasible": Claim.UNBOUNDED}
_SPARSE_CLIQUE = 0.7  # of the order: a quarter of the memory
_CHORDAL = "chordal_decomposition_enable"


class Clarabel(LibraryPeer):
    """Clarabel, an interior-point solver with chordal decomposition (a peer)."""

    title = "Clarabel"
    library = clarabel
    lower_triangle = True
    iteration_limit = 200
    gap_settings = ("tol_gap_abs", "tol_gap_rel")

    def blas(self) -> list[str] | None:
        """SciPy's for the cones. It factors the KKT matrix with code of its own."""
        return linked_blas(scipy.linalg.cython_blas.__file__)

    def setting_names(self) -> set[str]:
        return set() if clarabel is None else set(dir(clarabel.DefaultSettings()))

    def own_settings(self, request: Request) -> dict[str, Any]:
        limit = {"time_limit": request.time_limit} if math.isfinite(request.time_limit) else {}
        return limit | {
            **dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), request.tolerance),
            "tol_infeas_rel": min(1e-9, request.tolerance / 1000),
            # The default, "clique_graph", gives a wrong optimum on SDPLIB's control1.
            "chordal_decomposition_merge_method": "parent_child",
            "max_iter": self.iteration_limit,
            "max_threads": request.threads,
            "verbose": False,
        }

    def safe_settings(self, problem: ConicProblem) -> dict[str, Any]:
        """Chordal decomposition gives wrong optima on SDPLIB's control3 and control4."""
        orders = _matrix_orders(problem)
        fits = _kkt_memory(orders) < usable_memory() / 2
        return {_CHORDAL: False} if orders and fits and self._decomposes(problem) else {}

    def memory_needed(self, problem: Problem) -> float:
        assert isinstance(problem, ConicProblem)
        problem = self.restated(problem).problem
        orders = _matrix_orders(problem)
        if orders and self._decomposes(problem):
            orders = [_largest_clique(problem)]
        return super().memory_needed(problem) + _kkt_memory(orders)

    def _decomposes(self, problem: ConicProblem) -> bool:
        enabled = self.options.settings.get(_CHORDAL, True)
        return bool(enabled) and self.dualises(problem)

    def prefers_dual(self, problem: ConicProblem) -> bool:
        """It splits a block into cliques only where the block is a slack with a sparse pattern."""
        if problem.Q is None:
            return True
        order = max(_matrix_orders(problem), default=0)
        enabled = self.options.settings.get(_CHORDAL, True)
        return bool(enabled and order) and _largest_clique(problem) <= _SPARSE_CLIQUE * order

    def solve(self, program: ConeProgram, settings: dict[str, Any]) -> Result:
        given = clarabel.DefaultSettings()
        for name, value in settings.items():
            setattr(given, name, value)
        cones = [
            clarabel.ZeroConeT(program.zero),
            clarabel.NonnegativeConeT(program.nonnegative),
            *map(clarabel.SecondOrderConeT, program.second_order),
            *map(clarabel.PSDTriangleConeT, program.semidefinite),
        ]
        A, b, doubling = program.A, program.b, None
        if program.hermitian:
            cones += [clarabel.PSDTriangleConeT(2 * order) for order in program.hermitian]
            doubling = _doubling(program)
            A, b = doubling @ A, doubling @ b
        P, A = (sp.csc_matrix(matrix).sorted_indices() for matrix in (program.P, A))
        found = clarabel.DefaultSolver(P, program.c, A, b, cones, given).solve()
        status = str(found.status)
        claim = _CLAIMS.get(status.removeprefix("Almost"), Claim.POINT)
        x, s, z = map(np.array, (found.x, found.s, found.z))
        if doubling is not None:
            s, z = doubling.T @ s, doubling.T @ z
        return Result(status, claim, found.iterations, x, s, z)


def _doubling(program: ConeProgram) -> sp.csr_array:
    """The isometry of slacks that makes each Hermitian block a real one of twice the order."""
    cone = Cone.of(hermitian=program.hermitian)
    real, E = embedding(cone)
    blocks = Triangle(real, lower=True).basis @ Triangle(cone, lower=True).rows(E) / math.sqrt(2)
    return sp.block_diag([sp.eye_array(len(program.b) - cone.size), blocks], format="csr")


def _matrix_orders(problem: ConicProblem) -> list[int]:
    return [real_block(block).order for block in problem.cone.blocks if block.kind.is_matrix]


def _kkt_memory(orders: list[int]) -> float:
    """A block, or each clique that it is split into, puts a dense square in the KKT matrix."""
    return BYTES_PER_ENTRY * sum(math.comb(order + 1, 2) ** 2 for order in orders) / 2


def _largest_clique(problem: ConicProblem) -> int:
    """Its real order, in a minimum-degree chordal extension of the pattern of all the data."""
    cone, cost, Q = problem.cone, problem.sparse_cost, problem.Q
    whole = max(_matrix_orders(problem))
    if cost.offset or not isinstance(Q, Hadamard | LeastSquares | None):
        return whole
    maps = filter(None, (problem.A, problem.A_ineq, squares(problem)))
    bounded = BoundRows(problem).positions
    used = [cost.position, bounded, cone.mirror(bounded), *(A.support for A in maps)]
    row, column = coordinates(cone, np.concatenate(used))
    pattern = sp.csc_array((np.ones(len(row)), (row, column)), (cone.order,) * 2)
    if pattern.nnz == cone.size:
        return whole
    dominant = sp.diags_array(pattern.sum(axis=0) + 1, format="csc") * 2 - pattern
    factors = scipy.sparse.linalg.splu(
        dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    sizes = np.diff(factors.L.indptr)[factors.perm_c]
    doubled = np.repeat(cone.is_kind(Kind.HERMITIAN), cone.orders)
    return min(int((sizes * (1 + doubled)).max()), whole)
