"""The adapter of SCS."""

import importlib.util
import math
import re
from typing import Any

import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.machine.blas import linked_blas
from bench_qsdp.model.conic import ALL_CONES, ConicProblem
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.library import LibraryPeer, Result
from bench_qsdp.solvers.peers.peer import Claim
from bench_qsdp.solvers.peers.program import ConeProgram
from bench_qsdp.transforms.base import Transform
from bench_qsdp.transforms.scaling.balance import balance_pays, balanced

try:
    import scs
except ImportError:
    scs = None

# By SCS's status code; the second of each pair is its best guess at a limit.
_CLAIMS = {-2: Claim.INFEASIBLE, -7: Claim.INFEASIBLE, -1: Claim.UNBOUNDED, -6: Claim.UNBOUNDED}
_INTERRUPTED = -5
_BROKEN = (3, 3, 0)
# The extension modules that a `linear_solver` may stand for. SCS takes the first that exists.
_MODULES = {"auto": ("mkl", "direct"), "qdldl": ("direct",)}


class Scs(LibraryPeer):
    """SCS, the splitting conic solver (a peer)."""

    title = "SCS"
    library = scs
    lower_triangle = False
    takes_hermitian = True
    iteration_limit = 1_000_000

    def unavailable(self) -> str | None:
        version = self.version()
        if version and tuple(map(int, re.findall(r"\d+", version))) == _BROKEN:
            return f"SCS {version} crashes; run `pip install --upgrade scs`"
        return super().unavailable()

    def blas(self) -> list[str] | None:
        chosen = str(self.options.settings.get("linear_solver", "auto"))
        for name in filter(str.isidentifier, _MODULES.get(chosen, [chosen.removeprefix("cpu_")])):
            if (module := importlib.util.find_spec(f"scs._scs_{name}")) and module.origin:
                return linked_blas(module.origin)
        return ["unknown"]

    def setting_names(self) -> set[str]:
        return set()

    def own_settings(self, request: Request) -> dict[str, Any]:
        return {
            "eps_abs": request.tolerance,
            "eps_rel": request.tolerance,
            "eps_infeas": min(1e-9, request.tolerance / 1000),
            "max_iters": self.iteration_limit,
            "time_limit_secs": request.time_limit if math.isfinite(request.time_limit) else 0.0,
            "verbose": False,
        }

    def prefers_dual(self, problem: ConicProblem) -> bool:
        """With inequalities, the dual can take ten times the iterations, as on power flow."""
        return problem.features <= ALL_CONES

    def change_of_basis(self, problem: ConicProblem) -> Transform | None:
        return balanced(problem) if balance_pays(problem) else super().change_of_basis(problem)

    def solve(self, program: ConeProgram, settings: dict[str, Any]) -> Result:
        data = {"A": sp.csc_matrix(program.A), "b": program.b, "c": program.c}
        if program.P.nnz:
            data["P"] = sp.csc_matrix(program.P)
        cone = {
            "z": program.zero,
            "l": program.nonnegative,
            "q": program.second_order,
            "s": program.semidefinite,
        }
        if program.hermitian:
            cone["cs"] = program.hermitian
        try:
            solver = scs.SCS(data, cone, **settings)
        except TypeError as error:
            raise InputError(f"SCS refuses a setting: {error}") from None
        found = solver.solve()
        info = found["info"]
        if info["status_val"] == _INTERRUPTED:  # SCS catches Ctrl-C itself
            raise KeyboardInterrupt
        claim = _CLAIMS.get(info["status_val"], Claim.POINT)
        return Result(info["status"], claim, info["iter"], found["x"], found["s"], found["y"])
