"""Reproducible benchmarks for semidefinite and quadratic semidefinite programming.

The names in `__all__` are the public interface; see docs/python.md. Each is imported on first use.
"""

import importlib
import os
from typing import Any

# NumPy and SciPy each load their own OpenBLAS. By default, the idle threads of one spin for long
# enough to starve the other. OpenBLAS reads this when it loads, so it comes before any import.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")

__version__ = "0.1.0"

_EXPORTS = {
    "api.correlation": ("nearest_correlation",),
    "api.cvxpy": ("cvxpy_solver", "from_cvxpy", "register_cvxpy"),
    "api.exchange": ("save_suite",),
    "api.files": ("load_problem", "save_problem"),
    "api.listing": ("list_instances", "list_solvers", "list_suites"),
    "api.reproducing": ("reproduce",),
    "api.result": ("ConvergenceWarning", "Result"),
    "api.results": ("compare", "export", "load_results", "write_report"),
    "api.running": ("fetch", "run"),
    "api.solving": ("solve",),
    "errors": ("ConvergenceError", "HarnessError", "InputError", "MissingDataError"),
    "instances.instance": ("Family", "Instance", "Optimum"),
    "model.cone": ("Cone",),
    "model.conic": (
        "Bounds",
        "ConicProblem",
        "ConicSolution",
        "FactoredSolution",
        "Feature",
        "QuadraticConstraint",
        "NonsmoothFunction",
        "SmoothFunction",
    ),
    "model.linear": ("LinearMap",),
    "model.nuclear": ("NuclearProblem", "NuclearSolution"),
    "model.quadratic": ("Hadamard", "Kronecker", "LeastSquares", "Lyapunov"),
    "records.record": ("Status",),
    "solvers.base": ("ConicSolver", "Iterate", "Options", "Solver"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
