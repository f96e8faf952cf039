"""CVXPY models: solving them, and turning them into problems. CVXPY loads on the first call."""

import importlib
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

from bench_qsdp.api.checks import check_time_limit, check_tolerance
from bench_qsdp.api.result import ConvergenceWarning, Result
from bench_qsdp.api.solving import solve
from bench_qsdp.cvxpy_backend.attempts import Attempts
from bench_qsdp.errors import InputError
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.registry import built_in_solver, is_built_in

_KEYWORDS = "tol, time_limit, verbose, measure, threads"


def cvxpy_solver(name: str | Callable[..., Any] = "auto") -> Any:
    """A solver for CVXPY's `problem.solve(solver=...)`. `name` is as `solver` in `solve`.

    The keywords `tol`, `time_limit`, `verbose`, `measure` and `threads` reach it, and any other
    is an option of the solver.
    """
    return _backend().Backend(name, _attempts)


def register_cvxpy() -> None:
    """Let CVXPY, and libraries that take only a solver's name, use `solver="BENCH_QSDP"`."""
    backend = _backend()
    backend.register(backend.Registered("auto", _attempts))


def from_cvxpy(problem: Any) -> ConicProblem:
    """A problem with the same minimum as this CVXPY model, or with its negated maximum."""
    converted: ConicProblem = _backend().conic_problem(problem)
    return converted


def _backend() -> ModuleType:
    try:
        return importlib.import_module("bench_qsdp.cvxpy_backend.backend")
    except ImportError as error:
        if not (error.name or "").startswith("cvxpy"):
            raise
        raise InputError("this needs CVXPY 1.9 or later: pip install --upgrade cvxpy") from None


def _attempts(name: Any, verbose: bool, keywords: dict[str, Any]) -> Attempts:
    tol, time_limit = keywords.pop("tol", None), keywords.pop("time_limit", None)
    measure, threads = keywords.pop("measure", None), keywords.pop("threads", 1)
    options = {**(keywords.pop("options", None) or {}), **keywords}
    if tol is not None:
        check_tolerance(tol)
    check_time_limit(time_limit)
    if options and isinstance(name, str) and is_built_in(name):
        try:
            built_in_solver(name, options)
        except InputError as error:
            known = f"The keywords are {_KEYWORDS}, and the options of {name}"
            raise InputError(f"{str(error).rstrip('.')} ({known})") from None

    def run(problem: ConicProblem, solver: Any, **limits: Any) -> Result:
        limits.setdefault("options", options if solver == name else {})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # CVXPY's status says it
            judge = measure or "strict"
            return solve(problem, solver, measure=judge, threads=threads, **limits)

    return Attempts(run, name, tol, time_limit, verbose)
