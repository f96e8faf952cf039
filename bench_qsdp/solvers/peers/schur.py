"""Interior-point peers for linear problems, which factor a matrix with a row per constraint."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from bench_qsdp.linalg.machine.memory import usable_memory
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ALL_CONES, ConicProblem, Feature
from bench_qsdp.model.problem import Problem
from bench_qsdp.solvers.peers.equalities import EqualityForm, entries_by_block
from bench_qsdp.solvers.peers.peer import Peer


class SchurPeer(Peer):
    features = ALL_CONES | {Feature.INEQUALITIES, Feature.BOUNDS}
    iteration_limit = 100
    work_matrices: ClassVar[int]  # the points that it holds at once, at least
    sparse_schur: ClassVar[bool] = False

    @abstractmethod
    def schur_memory(self, formed: ConicProblem) -> float:
        """A low estimate of the bytes for the Schur matrix of the problem that it is given."""

    def too_large(self, formed: ConicProblem) -> str | None:
        """Why it would refuse that problem on any machine."""
        return None

    def form(self, problem: ConicProblem) -> EqualityForm:
        return EqualityForm(problem, self.options.form, self.sparse_schur)

    def declines(self, problem: ConicProblem) -> str | None:
        if self.least_memory(problem) > usable_memory():
            return None  # there is no room even to form it, which `memory_needed` will say
        form = self.form(self.restated(problem).problem)
        if self.options.form == "dual" and not form.dualised:
            return "the dual form needs a sparse basis of the solutions of AX = b"
        if reason := self.too_large(form.problem):
            return reason
        if self.options.form == "auto" and form.dualised and not _has_handy_dual(problem, form):
            reason = self.too_large(problem)
        return reason and f"{reason}; the option form = 'dual' gives it a problem that fits"

    def memory_needed(self, problem: Problem) -> float:
        assert isinstance(problem, ConicProblem)
        least = self.least_memory(problem)
        if least > usable_memory():
            return least
        formed = self.form(self.restated(problem).problem).problem
        return max(least, self._points_memory(problem) + self.schur_memory(formed))

    def least_memory(self, problem: ConicProblem) -> float:
        """A part of `memory_needed` that is known before the problem is put into its form."""
        return self._points_memory(problem)

    def _points_memory(self, problem: ConicProblem) -> float:
        return 8.0 * self.work_matrices * problem.cone.size


def _has_handy_dual(problem: ConicProblem, form: EqualityForm) -> bool:
    """Whether its users would get round a limit on size by the dual: a small or a plain one."""
    rows = problem.A.compact
    owners = rows.tocoo().row[np.bincount(rows.indices)[rows.indices] == 1]
    return 3 * form.problem.m <= problem.m or len(np.unique(owners)) == problem.m


def dense_schur_order(problem: ConicProblem) -> int:
    """The most constraints that share one matrix block. A sparse Schur matrix is dense there."""
    sharing = np.diff(entries_by_block(problem).indptr)
    return int(sharing[~problem.cone.is_kind(Kind.NONNEGATIVE, Kind.FREE)].max(initial=0))
