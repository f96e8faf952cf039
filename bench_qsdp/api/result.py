"""What `solve` returns."""

import functools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench_qsdp.api.checks import PathLike, point_file
from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import replacing
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.measuring.ladder import Outcome
from bench_qsdp.model.completion import checked_point, completed
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.factored import gram_point
from bench_qsdp.model.nuclear import NuclearProblem, NuclearSolution
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.rays import FaceSolution
from bench_qsdp.model.rows import row_spans
from bench_qsdp.records.record import Status

_MATRICES = ("X", "S", "Z", "W")
_LARGEST_SAVED_ORDER = 3000


class ConvergenceWarning(RuntimeWarning):
    """`solve` did not reach the tolerance, or its measure leaves the objective in doubt."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The first point verified at the tolerance, or else the best one seen, if there is any.

    A matrix is an array for one block, and a list of arrays for several. For an infeasible
    problem, `y` alone is set and proves that; for an unbounded one, `X` does.
    """

    status: Status
    reason: str = ""
    objective: float = math.nan
    dual_objective: float = math.nan
    residual: float = math.nan
    seconds: float = 0.0
    iterations: int = 0
    components: dict[str, float] = field(default_factory=dict, repr=False)
    maximises: bool = field(default=False, repr=False)  # the source states −objective
    error_output: str = field(default="", repr=False)
    X: Any = field(default=None, repr=False)
    y: Any = field(default=None, repr=False)
    S: Any = field(default=None, repr=False)
    duals: dict[str, Any] = field(default_factory=dict, repr=False)  # y_ineq, Z, multipliers, W
    factor: Any = field(default=None, repr=False)  # X and S are then formed when they are read
    measure: str = field(default="eta", repr=False)
    objective_error: float = field(default=math.nan, repr=False)
    checks: dict[str, str] = field(default_factory=dict, repr=False)
    lower_bound: float = field(default=-math.inf, repr=False)
    upper_bound: float = field(default=math.inf, repr=False)
    counters: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

    def save(self, path: PathLike) -> Path:
        """Write the point as `.npz`, with `X0`, `X1`, … in place of `X` for several blocks.

        Of a large point with a factor, X and S are left out.
        """
        arrays: dict[str, Any] = {}
        parts = {"factor": self.factor, "y": self.y} | self.duals
        if self.factor is None or _entries(self.factor) <= _LARGEST_SAVED_ORDER**2:
            parts |= {"X": self.X, "S": self.S}
        for name, part in parts.items():
            if isinstance(part, list):
                arrays |= {f"{name}{index}": block for index, block in enumerate(part)}
            elif part is not None:
                arrays[name] = part
        if not arrays:
            raise InputError(f"there is no point to save: the solver ended as {self.status}")
        file = point_file(path)
        with replacing(file) as stream:
            np.savez(stream, **arrays)
        return file


class _FormedOnReading:
    """A field of `Result` that may hold a function, to be called once when it is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type) -> Any:
        if result is None:
            return None
        if isinstance(stored := vars(result)[self._name], functools.partial):
            stored = vars(result)[self._name] = stored()
        return stored

    def __set__(self, result: Result, value: Any) -> None:
        vars(result)[self._name] = value


for _name in ("X", "S"):  # afterwards, so that they stay plain fields of the dataclass
    setattr(Result, _name, _FormedOnReading(_name))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with the best point so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def result_of(problem: Problem, outcome: Outcome, **facts: Any) -> Result:
    (level,) = outcome.levels
    point, reason = level.point, level.reason
    if point is not None and level.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        shown = ("objective", "dual_objective", "objective_error", "components", "checks")
        facts |= {
            name: getattr(point, name) for name in (*shown, "seconds", "iterations", "counters")
        }
        facts["residual"] = point.eta
    ended = {"seconds": level.stopped_seconds, "iterations": level.stopped_iterations}
    facts |= {name: value for name, value in ended.items() if value is not None}
    parts = _parts(problem, outcome.solution)
    main = {name: parts.pop(name, None) for name in ("X", "y", "S", "factor")}
    return Result(status=level.status, reason=reason, duals=parts, **main, **facts)


def with_bounds(result: Result, lower: float, upper: float, tolerance: float) -> Result:
    """With proved bounds on the minimum. A verdict that they refute becomes `stalled`."""
    objective, status, reason = result.objective, result.status, ""
    outside = max(lower - objective, objective - upper)
    if lower > upper:
        lower, upper, reason = -math.inf, math.inf, "the bounds cross, so neither is reported"
    elif status is Status.INFEASIBLE and upper < math.inf:
        reason = "a ray suggests infeasibility, but a feasible point is proved to exist"
    elif status is Status.UNBOUNDED and lower > -math.inf:
        reason = "a ray suggests unboundedness, but a lower bound is proved"
    elif result.solved and outside > tolerance * (1 + 2 * abs(objective)):  # as in a relative gap
        reason = (
            f"the measure '{result.measure}' is met, but the objective is {outside:.1e} outside "
            "the proved bounds; a smaller tolerance brings it nearer"
        )
    changes: dict[str, Any] = {"lower_bound": lower, "upper_bound": upper}
    if reason:
        changes |= {"status": Status.STALLED, "reason": reason}
    return Result(**vars(result) | changes)  # without forming a factored X


def _parts(problem: Problem, solution: Solution | None) -> dict[str, Any]:
    if isinstance(problem, NuclearProblem) and isinstance(solution, NuclearSolution):
        X = np.asarray(solution.X, dtype=float).reshape(problem.shape)
        return {"X": X, "y": np.asarray(solution.y, dtype=float).ravel()}
    if not isinstance(problem, ConicProblem) or solution is None:
        return {}
    if isinstance(solution, FactoredSolution):
        return _factored_parts(problem, solution)
    faces = {"faces": solution.faces} if isinstance(solution, FaceSolution) else {}
    if isinstance(solution, ConicSolution):
        solution = completed(problem, solution)
    return {
        name: _blocks(problem.cone, part) if name in _MATRICES else part
        for name, part in (vars(solution) | faces).items()
        if part is not None
    }


def _factored_parts(problem: ConicProblem, solution: FactoredSolution) -> dict[str, Any]:
    point = checked_point(problem, solution)
    factors = [point.factor[span] for span in row_spans(problem.cone)]
    parts = {"factor": factors[0] if len(factors) == 1 else factors, "y": point.y}
    if point.y_ineq is not None:
        parts["y_ineq"] = point.y_ineq
    return parts | {name: functools.partial(_formed, problem, point, name) for name in "XS"}


def _formed(problem: ConicProblem, point: FactoredSolution, name: str) -> Array | list[Array]:
    if name == "X":
        return _blocks(problem.cone, gram_point(problem.cone, point.factor))
    return _blocks(problem.cone, getattr(completed(problem, point), name))


def _entries(factor: Array | list[Array]) -> int:
    return sum(len(part) ** 2 for part in (factor if isinstance(factor, list) else [factor]))


def _blocks(cone: Cone, point: Array) -> Array | list[Array]:
    blocks = cone.split(cone.flatten(point))
    return blocks[0] if len(blocks) == 1 else blocks
