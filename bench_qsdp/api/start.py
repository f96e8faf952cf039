"""An earlier result as the first point of another solve."""

import numpy as np

from bench_qsdp.api.result import Result
from bench_qsdp.errors import InputError
from bench_qsdp.model.completion import checked_point, checked_vector, completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.nuclear import NuclearProblem, NuclearSolution
from bench_qsdp.model.problem import Problem, Solution

_DUALS = ("y_ineq", "Z", "multipliers")


def starting_point(problem: Problem, start: Result) -> Solution | None:
    """None for a result that holds a ray, or no finite point."""
    if not isinstance(start, Result):
        raise InputError(f"start must be a Result of solve, not a {type(start).__name__}")
    if not np.isfinite(start.residual):
        return None
    try:
        return (
            _conic(problem, start)
            if isinstance(problem, ConicProblem)
            else _nuclear(problem, start)
        )
    except InputError as error:
        raise InputError(f"start is from a problem of another shape: {error}") from None


def _conic(problem: ConicProblem, start: Result) -> ConicSolution | FactoredSolution:
    if start.factor is not None:
        parts = start.factor if isinstance(start.factor, list) else [start.factor]
        point = FactoredSolution(np.vstack(parts), start.y, y_ineq=start.duals.get("y_ineq"))
        point = checked_point(problem, point)
        return completed(problem, point) if problem.has_z or problem.Q is not None else point
    shapes = [np.shape(block) for block in (start.X if isinstance(start.X, list) else [start.X])]
    _check_shapes(shapes, [block.shape for block in problem.cone.blocks])
    duals = {name: start.duals.get(name) for name in _DUALS}
    return completed(problem, ConicSolution(start.X, start.y, start.S, **duals))


def _nuclear(problem: Problem, start: Result) -> NuclearSolution:
    assert isinstance(problem, NuclearProblem)
    _check_shapes([np.shape(start.X)], [problem.shape])
    rows = problem.m + (0 if problem.B_ineq is None else problem.B_ineq.count)
    return NuclearSolution(start.X.copy(), checked_vector(start.y, rows, "y").copy())


def _check_shapes(given: list[tuple[int, ...]], needed: list[tuple[int, ...]]) -> None:
    if len(given) != len(needed):
        raise InputError(f"X has {len(given)} blocks, but the problem has {len(needed)}")
    for have, need in zip(given, needed, strict=True):
        if have != need:
            raise InputError(f"X has a block of shape {have}, where the problem has {need}")
