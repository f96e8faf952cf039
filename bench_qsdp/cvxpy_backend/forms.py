"""The standard forms of a program, and the choice among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.coordinates import embedding, multiplicities
from bench_qsdp.cvxpy_backend.elimination import identify_transposes, identify_twins, simplified
from bench_qsdp.cvxpy_backend.program import Program, ProgramSolution, Reduction, diagonal
from bench_qsdp.cvxpy_backend.repeats import merge_blocks
from bench_qsdp.cvxpy_backend.standard import StandardForm
from bench_qsdp.cvxpy_backend.substitution import with_cone_variables
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicProblem, ConicSolution


@dataclass(frozen=True, eq=False)
class Form:
    """A problem for the solvers. That of a dual form has the negated minimum."""

    reduction: Reduction
    bounds: bool
    is_dual: bool = False

    @cached_property
    def _standard(self) -> StandardForm:
        return StandardForm(self.reduction.program, bounds=self.bounds)

    @property
    def problem(self) -> ConicProblem:
        return self._standard.problem

    @property
    def size(self) -> int:
        """The order of the linear systems that a solver faces."""
        blocks = self.problem.cone.blocks
        return self.problem.m + sum(block.order for block in blocks if block.kind is Kind.FREE)

    def point(self, solution: ConicSolution, *, ray: bool = False) -> ProgramSolution:
        return self.reduction.back(self._standard.point(solution, ray=ray))


class Forms:
    """Each form of one program, made when it is first needed."""

    def __init__(self, start: Reduction) -> None:
        plain = simplified(start.then(merge_blocks))
        symmetric = plain.then(identify_transposes).then(identify_twins)
        self._tidy = plain if symmetric is plain else simplified(symmetric)
        self._primal = simplified(with_cone_variables(self._tidy))
        self.primal = Form(self._primal, bounds=True)

    def by_preference(self, *, bounds: bool = True) -> Iterator[Form]:
        """The later ones are for a solver that declines the earlier."""
        primals = [self.primal]
        if self.primal.problem.bounds is not None or self.primal.problem.A_ineq is not None:
            primals = [*primals[:bounds], Form(self._primal, bounds=False)]
        dual_first = self._dual_is_smaller(primals[0])
        if dual_first:
            yield self._dual
        yield from primals
        if not dual_first and self._has_dual:
            yield self._dual

    def _dual_is_smaller(self, primal: Form) -> bool:
        """A model that is written in the standard form keeps it."""
        as_written = primal.size <= self._tidy.program.equalities
        if as_written or not self._has_dual:
            return False
        program = self._tidy.program
        if primal.size <= program.variables - program.equalities:  # the least that the dual has
            return False
        return self._dual.size < primal.size

    @property
    def _has_dual(self) -> bool:
        return not self._tidy.program.squares[:, :-1].nnz

    @cached_property
    def _dual(self) -> Form:
        dual = simplified(with_cone_variables(simplified(self._tidy.then(_dualised))))
        return Form(dual, bounds=False, is_dual=True)


def _dualised(program: Program) -> Reduction:
    """min ⟨h, z⟩ with Gᵀz = c and z in the dual cone, for rows Gx + h. Its multipliers are −x."""
    n, count, zero = program.variables, program.starts[-1], program.equalities
    weights = np.append(np.ones(program.starts[0]), multiplicities(embedding(program.blocks)))
    balance = sp.hstack([program.coefficients.T, sp.csr_array(-program.cost[:-1, None])])
    membership = diagonal(np.append(1 / weights, 0))[zero:count]
    cost = program.rows[:, [-1]].toarray().ravel()
    constant = program.cost[-1] + np.square(program.squares.data).sum() / 2
    rows = sp.csr_array(sp.vstack([balance, membership], format="csr"))
    rows.sort_indices()
    dual = Program(
        np.append(cost, -constant),
        sp.csr_array((0, count + 1)),
        rows,
        n,
        program.inequalities,
        program.blocks,
    )
    return Reduction(
        dual, lambda point: ProgramSolution(np.append(-point.z[:n], point.x[-1]), point.x[:-1])
    )
