"""Peers that are Python libraries for cone programs."""

import contextlib
from abc import abstractmethod
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ALL_CONES, FUNCTIONS, ConicProblem, Feature
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.quadratic import Lyapunov
from bench_qsdp.model.svec import dimension
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.equalities import dual_is_smaller
from bench_qsdp.solvers.peers.objective import factor_size
from bench_qsdp.solvers.peers.peer import Answer, Claim, Peer
from bench_qsdp.solvers.peers.program import ConeProgram, DualForm, PrimalForm
from bench_qsdp.transforms.base import Chain, Transform
from bench_qsdp.transforms.forms.dual_form import dual_form
from bench_qsdp.transforms.scaling.eigenbasis import Eigenbasis, eigenbasis_pays

# Bytes for one entry of the program's matrices, over our copies, the peer's and its factor.
BYTES_PER_ENTRY = 100


@dataclass(frozen=True, eq=False)
class Result:
    """The variables, slacks and multipliers of a `ConeProgram`."""

    status: str
    claim: Claim
    iterations: int
    x: Array
    s: Array
    z: Array


class LibraryPeer(Peer):
    features = frozenset(Feature) - FUNCTIONS

    library: ClassVar[ModuleType | None]
    lower_triangle: ClassVar[bool]

    @abstractmethod
    def solve(self, program: ConeProgram, settings: dict[str, Any]) -> Result: ...

    def unavailable(self) -> str | None:
        missing = f"{self.title} is not installed; run `pip install {self.title.lower()}`"
        return missing if self.library is None else None

    def version(self) -> str | None:
        return None if self.library is None else str(self.library.__version__)

    def declines(self, problem: ConicProblem) -> str | None:
        if self.options.form == "dual" and not self.dualises(problem):
            return "the dual form needs an equality or a Q, and no quadratic constraint"
        return None

    def restated(self, problem: ConicProblem) -> Chain:
        """Slacks and free variables with few degrees of freedom stand for a matrix inequality."""
        chain = super().restated(problem)
        stated = chain.problem
        linear = self.options.form == "auto" and stated.features <= ALL_CONES
        numbers = stated.cone.kinds & {Kind.NONNEGATIVE, Kind.FREE}
        return chain.then(dual_form) if linear and numbers and dual_is_smaller(stated) else chain

    def dualises(self, problem: ConicProblem) -> bool:
        form = self.options.form
        if problem.quadratic_constraints or (problem.Q is None and problem.m == 0):
            return False
        return form == "dual" or (form == "auto" and self.prefers_dual(problem))

    @abstractmethod
    def prefers_dual(self, problem: ConicProblem) -> bool: ...

    def change_of_basis(self, problem: ConicProblem) -> Transform | None:
        return Eigenbasis(problem) if eigenbasis_pays(problem) else None

    def memory_needed(self, problem: Problem) -> float:
        assert isinstance(problem, ConicProblem)
        size = dimension(problem.cone)
        if self.options.form == "auto" and eigenbasis_pays(problem):
            filled = float(size * problem.m)
        elif isinstance(problem.Q, Lyapunov) and not self.dualises(problem):
            filled = size * np.count_nonzero(problem.Q.B) / problem.n
        else:
            filled = min(factor_size(problem.Q, problem.cone)[1], size**2 / 2)
        filled += sum(factor_size(g.Q, problem.cone)[1] for g in problem.quadratic_constraints)
        rows = sum(A.matrix.nnz for A in (problem.A, problem.A_ineq) if A is not None)
        return BYTES_PER_ENTRY * (4 * size + rows / 2 + filled)

    def answer(self, problem: ConicProblem, request: Request) -> Answer:
        settings = self.own_settings(request) | self._overrides(request)
        with contextlib.ExitStack() as stack:
            with request.off_clock():
                self._load_backend()
                stack.enter_context(threadpool_limits(request.threads))
            basis = self.change_of_basis(problem) if self.options.form == "auto" else None
            dualised = self.dualises(problem)
            self._chosen = {"form": "dual" if dualised else "primal"}
            if basis:
                self._chosen["basis"] = type(basis).__name__.lower()
            form = (DualForm if dualised else PrimalForm)(
                basis.problem if basis else problem, Triangle(problem.cone, self.lower_triangle)
            )
            result = self.solve(form.program, settings)
            point = form.point(result.x, result.s, result.z)
            others = form.other_points(result.x, point) if result.claim is Claim.POINT else []
            point, *others = (basis.restored(p) if basis else p for p in (point, *others))
        solution = result.claim.solution(point, dualised)
        return Answer(result.status, result.iterations, solution, tuple(others))

    def _load_backend(self) -> None:
        """The libraries import their linear algebra only at the first solve."""
        cone = Cone.of(2)
        smallest = ConicProblem(cone, cone.identity(), LinearMap.diagonal(cone), np.ones(2))
        self.solve(DualForm(smallest, Triangle(cone)).program, self.own_settings(Request(1e-1)))
