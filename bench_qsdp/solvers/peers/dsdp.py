"""The adapter of DSDP."""

import re
import shutil
from pathlib import Path
from typing import Any

from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.command import ANSWER_FILE, PROBLEM_FILE, CommandPeer
from bench_qsdp.solvers.peers.peer import Claim
from bench_qsdp.solvers.peers.process import Console
from bench_qsdp.solvers.peers.real_form import Padded, in_real_blocks
from bench_qsdp.transforms.base import Chain, Transform

_CLAIMS = {
    "Dual Unbounded, Primal Infeasible": Claim.INFEASIBLE,
    "Primal Unbounded, Dual Infeasible": Claim.UNBOUNDED,
}
# Its reader chooses these from the data, so they are passed only when someone sets them.
_OPTIONAL = {"r0", "penalty", "boundy", "zbar", "mu0", "rho", "drho", "pnormtol", "reuse", "bigM"}
_LONE_PAIR = 1e-11  # the slacks that it writes for one


class Dsdp(CommandPeer):
    """DSDP, a dual-scaling interior-point solver for linear SDPs (a peer)."""

    title = "DSDP"
    program = "dsdp5"
    package = "dsdp"
    begins = re.compile(r"^Read Data File", re.M)
    ends = re.compile(r"^DSDP (Converged|Terminated.*|Finished)", re.M)
    iteration_limit = 500
    work_matrices = 2
    sparse_schur = True
    gap_settings = ("gaptol",)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._last = {"claim": Claim.POINT}  # with the usual settings; its variants share this

    def own_settings(self, request: Request) -> dict[str, Any]:
        return {"gaptol": request.tolerance, "maxit": self.iteration_limit}

    def version(self) -> str | None:
        """It prints none, but names its table of results after it."""
        path = shutil.which(self.program)
        found = path and re.search(rb"results-dsdp-([\d.]+)", Path(path).read_bytes())
        return found[1].decode() if found else "5"

    def safe_settings(self, problem: ConicProblem) -> dict[str, Any]:
        """A fresh Schur matrix at every step, and other bounds on y and on the trace of X.

        A ray is as exact as they are wide. Where there is no interior, the iterates grow until
        they meet them, and lose the digits that narrower ones save.
        """
        wide = self._last["claim"] is not Claim.POINT
        return {"reuse": 0, "boundy": 1e10 if wide else 1e4, "penalty": 1e10 if wide else 1e5}

    def setting_names(self) -> set[str]:
        return super().setting_names() | _OPTIONAL

    def real_form(self, formed: ConicProblem, request: Request) -> Transform:
        """It saves the numbers of one block only, and its method needs a dual with an interior."""
        real = in_real_blocks(formed, one_orthant=True, margin=request.tolerance / 10)
        # Its reader can take any last block of two numbers for the halves of a free variable.
        mistaken = real.problem.cone.blocks[-1] == Block(2, psd=False)
        if mistaken and Kind.FREE not in formed.cone.kinds:
            return Chain(formed).then(lambda _: real, Padded)
        return real

    def parse(self, answer: Path, problem: ConicProblem) -> ConicSolution:
        """Its reader takes out a lone pair x⁺ − x⁻, and writes it as if x⁺ had the factor 1."""
        point = super().parse(answer, problem)
        assert point.S is not None
        if (point.S[-2:] == _LONE_PAIR).all() and problem.A.matrix[:, [-2]].sum() < 0:
            point.X[-2:] = point.X[-2:][::-1]
        return point

    def prepare(self, folder: Path, settings: dict[str, Any], threads: int) -> list[str]:
        given = sorted(settings.keys() & self.setting_names())
        flags = (word for name in given for word in (f"-{name}", str(settings[name])))
        return [PROBLEM_FILE, "-save", ANSWER_FILE, *flags]

    def ending(self, console: Console) -> tuple[str, Claim, int] | None:
        found = self.ends.search(console.text)
        if found is None or console.process.returncode:
            return None
        iterations = max(map(int, re.findall(r"^(\d+) +\S+e[+-]", console.text, re.M)), default=0)
        claims = (pair for pair in _CLAIMS.items() if pair[0] in console.text)
        status, claim = next(claims, (found[1], Claim.POINT))
        if not self._cautious:
            self._last["claim"] = claim
        return status.lower(), claim, iterations
