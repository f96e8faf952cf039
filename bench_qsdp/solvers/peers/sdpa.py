"""The adapter of SDPA, whose primal is our dual."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.command import ANSWER_FILE, PROBLEM_FILE, CommandPeer
from bench_qsdp.solvers.peers.peer import Claim
from bench_qsdp.solvers.peers.process import Console

_CLAIMS = {
    "pUNBD": Claim.INFEASIBLE,
    "pFEAS_dINF": Claim.INFEASIBLE,
    "dUNBD": Claim.UNBOUNDED,
    "pINF_dFEAS": Claim.UNBOUNDED,
}
# A factor on lambdaStar, and whether the steps are short. Each breakdown moves on to the next.
_STARTS = ((1e2, True), (1e5, False), (1e5, True), (1e8, False))
_ALL_DIGITS = "%+.17e format\n" * 4  # for y, S, X and the summary
_BRACES = str.maketrans("{},", "   ")


class Sdpa(CommandPeer):
    """SDPA, an interior-point solver for linear SDPs (a peer)."""

    title = "SDPA"
    program = "sdpa"
    package = "sdpa"
    begins = re.compile(r"Schur computation|thetaP")
    ends = re.compile(r"phase\.value")
    work_matrices = 12
    sparse_schur = True
    gap_settings = ("epsilonStar",)
    _breakdowns = 0  # of the runs without risks, at one tolerance

    def own_settings(self, request: Request) -> dict[str, Any]:
        """In the order of its parameter file. The defaults bound the objective by ±10⁵."""
        return {
            "maxIteration": self.iteration_limit,
            "epsilonStar": request.tolerance,
            "lambdaStar": 100.0,
            "omegaStar": 2.0,
            "lowerBound": -1e30,
            "upperBound": 1e30,
            "betaStar": 0.1,
            "betaBar": 0.2,
            "gammaStar": 0.9,
            "epsilonDash": request.tolerance,
        }

    def derived_settings(self, problem: ConicProblem) -> dict[str, Any]:
        """SDPA starts at X = S = λI, and calls a problem with a much larger solution infeasible."""
        norms = problem.A.row_norms
        primal = np.max(np.abs(problem.b) / norms)
        dual = max(problem.cost_norm, norms.max()) / np.sqrt(problem.n)
        return {"lambdaStar": float(f"{max(100, 10 * primal, dual):.0e}")}

    def safe_settings(self, problem: ConicProblem) -> dict[str, Any]:
        """The set that its manual calls stable but slow, or the usual steps from further out."""
        formed = self.form(self.restated(problem).problem).problem
        growth, stable = _STARTS[min(self._breakdowns, len(_STARTS) - 1)]
        start = {"lambdaStar": growth * self.derived_settings(formed)["lambdaStar"]}
        return start | ({"betaBar": 0.3, "gammaStar": 0.8} if stable else {})

    def prepare(self, folder: Path, settings: dict[str, Any], threads: int) -> list[str]:
        lines = (f"{settings[name]} {name}\n" for name in self.own_settings(Request()))
        (folder / "param.sdpa").write_text("".join(lines) + _ALL_DIGITS)
        files = ["-ds", PROBLEM_FILE, "-o", ANSWER_FILE, "-p", "param.sdpa"]
        return [*files, "-numThreads", str(threads)]

    def ending(self, console: Console) -> tuple[str, Claim, int] | None:
        """It exits with 0 whatever happens, so its summary has to tell."""
        found = re.search(r"phase\.value *= *(\w+)\s+Iteration *= *(\d+)", console.text)
        if found is None or console.process.returncode:
            return None
        self._breakdowns += self._cautious and found[1] != "pdOPT"
        return found[1], _CLAIMS.get(found[1], Claim.POINT), int(found[2])

    def parse(self, answer: Path, problem: ConicProblem) -> ConicSolution:
        x_vec, x_mat, y_mat = re.split(r"(?:xVec|xMat|yMat) *=", answer.read_text())[1:]
        return ConicSolution(_numbers(y_mat), -_numbers(x_vec), _numbers(x_mat))


def _numbers(text: str) -> Array:
    return np.fromstring(text[: text.rindex("}")].translate(_BRACES), sep=" ")
