"""The adapter of QICS."""

import contextlib
import functools
import inspect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.equalities import EqualityForm, entries_by_block
from bench_qsdp.solvers.peers.objective import epigraph, factor_size
from bench_qsdp.solvers.peers.peer import Answer, Claim
from bench_qsdp.solvers.peers.qics_model import QicsModel
from bench_qsdp.solvers.peers.schur import SchurPeer
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.forms.quadratic_constraints import constraints_as_cones
from bench_qsdp.transforms.scaling.eigenbasis import Eigenbasis, eigenbasis_pays

try:
    import qics
except ImportError:
    qics = None

_CLAIMS = {"pinfeas": Claim.INFEASIBLE, "dinfeas": Claim.UNBOUNDED}
_SCHUR_BYTES = 24.0
_SPARSE = 0.01  # QICS holds a fuller matrix as a dense array, and then calls no compiled code


class Qics(SchurPeer):
    """QICS, an interior-point solver with second-order and Hermitian cones (a peer)."""

    title = "QICS"
    library = qics
    work_matrices = 20
    takes_hermitian = True
    features = SchurPeer.features | {Feature.QUADRATIC, Feature.QUADRATIC_CONSTRAINTS}
    gap_settings = ("tol_gap",)

    def unavailable(self) -> str | None:
        return "QICS is not installed; run `pip install qics`" if self.library is None else None

    def version(self) -> str | None:
        return None if qics is None else str(qics.__version__)

    def setting_names(self) -> set[str]:
        names = () if qics is None else inspect.signature(qics.Solver).parameters
        return set(names) - {"model", "init_pnt"}

    def own_settings(self, request: Request) -> dict[str, Any]:
        return {
            **dict.fromkeys(("tol_gap", "tol_feas"), request.tolerance),
            "max_iter": self.iteration_limit,
            "max_time": request.time_limit if math.isfinite(request.time_limit) else 1e9,
            "verbose": 0,
        }

    def form(self, problem: ConicProblem) -> EqualityForm:
        return super().form(_as_cones(problem).problem)

    def least_memory(self, problem: ConicProblem) -> float:
        """Each square is a constraint, unless the dual form has fewer."""
        operators = [problem.Q, *(each.Q for each in problem.quadratic_constraints)]
        squares = sum(factor_size(Q, problem.cone)[0] for Q in operators)
        order = max(min(squares, dimension(problem.cone) - problem.m), 0)
        return super().least_memory(problem) + _SCHUR_BYTES * order**2

    def schur_memory(self, formed: ConicProblem) -> float:
        """The matrix, two factors, and three copies of each constraint that it treats as dense."""
        cone, counts = formed.cone, entries_by_block(formed)
        sizes = np.diff(cone.offsets).astype(float)
        block = np.repeat(np.arange(len(sizes)), np.diff(counts.indptr))
        dense = np.bincount(block, counts.data >= cone.orders[block], len(sizes))
        dense[counts.sum(axis=0) > _SPARSE * formed.m * sizes] = formed.m
        copies = (dense * sizes)[cone.is_kind(Kind.SEMIDEFINITE, Kind.HERMITIAN)].sum()
        return _SCHUR_BYTES * (formed.m**2 + float(copies))

    def warm_up(self, problem: Problem) -> None:
        assert isinstance(problem, ConicProblem)
        problem = self.restated(problem).problem
        if problem.A.matrix.nnz <= _SPARSE * problem.m * problem.cone.size:
            for kind in problem.cone.kinds & {Kind.SEMIDEFINITE, Kind.HERMITIAN}:
                _load_kernels(kind)

    def answer(self, problem: ConicProblem, request: Request) -> Answer:
        settings = self.own_settings(request) | self._overrides(request)
        with contextlib.ExitStack() as stack:
            with request.off_clock():
                stack.enter_context(threadpool_limits(request.threads))
                stack.enter_context(_compiling_off_clock(request))
            cones = _as_cones(problem)
            form = self.form(cones.problem)
            model = QicsModel(form.problem)
            self._chosen = {"form": "dual" if form.dualised or model.dualised else "primal"}
            try:
                with np.errstate(all="ignore"):
                    solver = model.solver(**settings)
                    found = solver.solve()
            except np.linalg.LinAlgError as error:
                return Answer(str(error))
            claim = _CLAIMS.get(found["sol_status"].removeprefix("near_"), Claim.POINT)
            point = form.restored(model.point(found), is_ray=claim is not Claim.POINT)
        status = f"{found['sol_status']}, {found['exit_status']}"
        solution = claim.solution(point, form.dualised != model.dualised)
        others = tuple(form.restored(best, is_ray=False) for best in model.best_points(solver))
        return Answer(status, found["num_iter"], solution, others).restored(cones)


def _as_cones(problem: ConicProblem) -> Chain:
    """A linear problem, with a second-order cone for each quadratic term."""
    rotated = Chain(problem).then(lambda p: Eigenbasis(p) if eigenbasis_pays(p) else None)
    return rotated.then(constraints_as_cones, epigraph)


@functools.cache
def _load_kernels(kind: Kind) -> None:
    """One step on a problem with sparse constraints of two lengths, and two dense ones."""
    order = 32
    cone = Cone.of(order) if kind is Kind.SEMIDEFINITE else Cone.of(hermitian=[order])
    rows = [np.diag(row) for row in np.eye(order)[2:]]
    rows[0][0, 0] = 1
    A = LinearMap.from_matrices([*rows, np.eye(order), np.eye(order)[::-1]])
    model = QicsModel(ConicProblem(cone, cone.identity(), A, A(cone.identity())))
    with _compiling_off_clock(Request()):
        model.solver(max_iter=1, verbose=0).solve()


@contextlib.contextmanager
def _compiling_off_clock(request: Request) -> Iterator[None]:
    """Numba compiles a kernel anew for each layout of its arrays, which no warm-up can foresee."""
    import numba
    from numba.core import event

    class Pauses(event.Listener):
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                paused.enter_context(request.off_clock())

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                paused.close()

    config: Any = numba.config
    if config.THREADING_LAYER == "default":  # GNU OpenMP ends any process that is forked later
        config.THREADING_LAYER = "forksafe"
    threads = numba.get_num_threads()
    numba.set_num_threads(min(request.threads, config.NUMBA_NUM_THREADS))
    with contextlib.ExitStack() as paused, event.install_listener("numba:compiler_lock", Pauses()):
        try:
            yield
        finally:
            numba.set_num_threads(threads)
