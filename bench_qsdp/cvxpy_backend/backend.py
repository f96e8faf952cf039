"""CVXPY's side: the solver object, and the compilation of a model."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero
from cvxpy.problems.problem_form import ProblemForm
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

from bench_qsdp.cvxpy_backend.answers import FAILED, OPTIMAL, UNBOUNDED
from bench_qsdp.cvxpy_backend.attempts import Attempts
from bench_qsdp.cvxpy_backend.coordinates import embedding, multiplicities
from bench_qsdp.cvxpy_backend.direct import direct_form
from bench_qsdp.cvxpy_backend.forms import Forms
from bench_qsdp.cvxpy_backend.noise import without_noise
from bench_qsdp.cvxpy_backend.program import Program, Reduction
from bench_qsdp.cvxpy_backend.reading import program_of
from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem

_OTHER_CONES = {
    ExpCone: "exponential cones (from exp, log, entr, log_det and the like)",
    PowCone3D: "power cones",
    PowConeND: "power cones",
}


class _Layout(ConicSolver):
    """The data in the coordinates of `Program`."""

    SUPPORTED_CONSTRAINTS: Any = [Zero, NonNeg, SOC, SvecPSD]  # noqa: RUF012
    PSD_TRIANGLE_KIND: Any = TriangleKind.LOWER
    PSD_SQRT2_SCALING: Any = False

    def name(self) -> str:
        return "BENCH_QSDP"

    def import_solver(self) -> None:
        """It is loaded already."""

    def cite(self, data: Any) -> str:
        return "@misc{bench-qsdp, title = {bench-qsdp}}"

    def supports_quad_obj(self) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        data[settings.OFFSET] = float(inverse[settings.OFFSET])
        return data, inverse

    def solve_via_data(self, *arguments: Any, **keywords: Any) -> Any:
        raise cp.SolverError("this object only compiles a model; solve with cvxpy_solver()")


class _Reply(NamedTuple):
    """In CVXPY's own variables and rows."""

    status: str
    x: Array
    z: Array
    value: float
    result: Any
    attempts: Attempts


class Backend(_Layout):
    """A solver for `problem.solve(solver=...)`. `attempts` makes the plan from its keywords."""

    def __init__(
        self, solver: Any, attempts: Callable[[Any, bool, dict[str, Any]], Attempts]
    ) -> None:
        super().__init__()
        self._solver, self._attempts = solver, attempts

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles a model anew for a solver that is not equal to the last."""
        return isinstance(other, Backend) and (self.name(), self._solver) == (
            other.name(),
            other._solver,
        )

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        solver = self._solver
        label = solver if isinstance(solver, str) else getattr(solver, "__name__", "custom")
        return f"{super().name()}({label})"

    def can_solve(self, problem_form: ProblemForm) -> bool:
        """CVXPY's own refusal would not say what is lacking."""
        if refusal := _refusal(problem_form):
            raise cp.SolverError(refusal)
        # For a solver that takes bounds, CVXPY also infers some for the variables behind its
        # atoms. Those can be wrong: for pos(1 + sum(multiply(D @ X, D))), version 1.9 says 1 to 1.
        model = problem_form._problem
        parts = (part for each in (model.objective, *model.constraints) for part in each.args)
        self.BOUNDED_VARIABLES = all(part.is_affine() for part in parts)
        return bool(super().can_solve(problem_form))

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> _Reply:
        keywords = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        attempts = self._attempts(self._solver, verbose, keywords)
        if solver_cache is not None:
            attempts.starts = solver_cache.get(self.name(), {}) if warm_start else {}
            solver_cache[self.name()] = attempts.starts
        form = direct_form(data, data[settings.OFFSET]) if attempts.may_go_directly else None
        if form is None or (found := attempts.directly(form)) is None:
            return self._through_reductions(data, attempts)
        x, z = found
        value = data["c"] @ x + data[settings.OFFSET]
        if (P := data.get("P")) is not None:
            value += x @ (P @ x) / 2
        return _Reply(OPTIMAL, x, z, float(value), attempts.results[-1], attempts)

    def _through_reductions(self, data: dict[str, Any], attempts: Attempts) -> _Reply:
        program = _program(data)
        answer = attempts.answer(program)
        if answer.status == FAILED:
            result = answer.result
            best = "" if np.isnan(result.residual) else f" (η = {result.residual:.1e})"
            raise cp.SolverError(f"{self.name()} ended as {result.status}: {result.reason}{best}")
        if answer.result is not None and "faces" in answer.result.duals:
            message = "the model has no interior point, and its dual values hold only on a face"
            warnings.warn(f"{self.name()}: {message} of the cone", stacklevel=2)
        assert answer.point is not None
        x, z = answer.point.x, answer.point.z
        entries = z[program.starts[0] :] / multiplicities(embedding(program.blocks))
        z = np.append(z[: program.equalities + data["dims"].nonneg], entries)
        value = program.cost @ x + np.square(program.squares @ x).sum() / 2
        return _Reply(answer.status, x[:-1], z, float(value), answer.result, attempts)

    def invert(self, solution: _Reply, inverse_data: Any) -> Solution:
        status, x, z, value, result, attempts = solution
        extra = {"result": result}
        statistics = {
            settings.SOLVE_TIME: attempts.seconds,
            settings.NUM_ITERS: sum(result.iterations for result in attempts.results),
            settings.EXTRA_STATS: extra,
        }
        if status in (UNBOUNDED, settings.INFEASIBLE_OR_UNBOUNDED):
            extra["ray"] = x
            return failure_solution(status, statistics)
        zero = inverse_data[self.DIMS].zero
        duals = get_dual_values(z[:zero], extract_dual_value, inverse_data[self.EQ_CONSTR])
        duals |= get_dual_values(z[zero:], extract_dual_value, inverse_data[self.NEQ_CONSTR])
        if status == settings.INFEASIBLE:
            return failure_solution(status, statistics, duals)
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, statistics)


class Registered(Backend):
    """The solver that CVXPY knows by name."""

    def name(self) -> str:
        return _Layout.name(self)


def register(solver: Backend) -> None:
    """It comes last in CVXPY's lists, so CVXPY's default choices stay as they are."""
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    for names in (
        defines.CONIC_SOLVERS,
        defines.INSTALLED_SOLVERS,
        defines.INSTALLED_CONIC_SOLVERS,
    ):
        if solver.name() not in names:
            names.append(solver.name())


def conic_problem(model: Any) -> ConicProblem:
    if not isinstance(model, cp.Problem):
        raise InputError(f"from_cvxpy takes a cvxpy.Problem, not a {type(model).__name__}")
    if unset := [parameter.name() for parameter in model.parameters() if parameter.value is None]:
        raise InputError(f"these parameters have no value: {', '.join(unset)}")
    if not model.is_dcp():
        part = next(part for part in (model.objective, *model.constraints) if not part.is_dcp())
        raise InputError(f"the model is not DCP, because of: {str(part)[:200]}")
    if not model.variables():
        raise InputError("the model has no variables")
    # A copy leaves the model's own compiled form in its cache.
    model = cp.Problem(model.objective, model.constraints)
    if refusal := _refusal(ProblemForm(model)):
        raise InputError(refusal)
    data, _, _ = model.get_problem_data(_Layout(), ignore_dpp=True)
    return Forms(Reduction(_program(data))).primal.problem


def _program(data: dict[str, Any]) -> Program:
    program = program_of(data, data[settings.OFFSET])
    return without_noise(program, data["param_prob"].constraints)


def _refusal(form: ProblemForm) -> str | None:
    lacking = {name for cone, name in _OTHER_CONES.items() if cone in form.cones()}
    if form.is_mixed_integer():
        lacking.add("integer or boolean variables")
    return f"bench-qsdp does not take {' or '.join(sorted(lacking))}" if lacking else None
