"""Peers that are programs for linear SDPs in SDPA's format."""

import contextlib
import functools
import re
import shutil
import subprocess
import tempfile
from abc import abstractmethod
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from bench_qsdp.formats.sdpa import write_sdpa
from bench_qsdp.linalg.machine.blas import linked_blas
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.peer import Answer, Claim
from bench_qsdp.solvers.peers.process import Console, follow, started
from bench_qsdp.solvers.peers.real_form import LARGEST_ARROW, in_real_blocks
from bench_qsdp.solvers.peers.schur import SchurPeer, dense_schur_order
from bench_qsdp.transforms.base import Transform

PROBLEM_FILE, ANSWER_FILE = "problem.dat-s", "answer.txt"
_LARGEST_SQUARE = 46_340  # whose entries a 32-bit index can count
_TOO_LARGE = re.compile(r"too large to be solved")
_NO_MEMORY = re.compile(r"allocation failed|insufficient memory|memory exhausted|bad_alloc", re.I)


class CommandPeer(SchurPeer):
    program: ClassVar[str]
    package: ClassVar[str]  # in Debian and Ubuntu
    # What it prints once it has read the problem, and before it writes the answer.
    begins: ClassVar[re.Pattern[str]]
    ends: ClassVar[re.Pattern[str]]

    @abstractmethod
    def prepare(self, folder: Path, settings: dict[str, Any], threads: int) -> list[str]:
        """Write the parameter file; return the program's arguments."""

    @abstractmethod
    def ending(self, console: Console) -> tuple[str, Claim, int] | None:
        """The status, what the answer file holds and the iterations; None after an error."""

    def parse(self, answer: Path, problem: ConicProblem) -> ConicSolution:
        """A line with −y, then the upper triangles of S as matrix 1 and of X as matrix 2."""
        S, X = both = np.zeros((2, problem.cone.size))
        with open(answer) as file:
            y = -np.array(file.readline().split(), dtype=float)
            while lines := file.readlines(2**24):
                table = np.loadtxt(lines, ndmin=2)
                matrix, block, row, column = table[:, :4].astype(np.int64).T - 1
                both[matrix, problem.cone.position(block, row, column)] = table[:, 4]
                both[matrix, problem.cone.position(block, column, row)] = table[:, 4]
        return ConicSolution(X, y, S)

    def real_form(self, formed: ConicProblem, request: Request) -> Transform:
        return in_real_blocks(formed)

    def derived_settings(self, problem: ConicProblem) -> dict[str, Any]:
        return {}

    def unavailable(self) -> str | None:
        if shutil.which(self.program) is None:
            command = f"apt install {self.package} libopenblas0-pthread"
            return f"there is no program {self.program} on the PATH; run `{command}`"
        return None

    def version(self) -> str | None:
        path = shutil.which(self.program)
        return path and _version(path)

    def blas(self) -> list[str] | None:
        path = shutil.which(self.program)
        return linked_blas(path) if path else None

    def declines(self, problem: ConicProblem) -> str | None:
        longest = problem.cone.orders[problem.cone.is_indivisible].max(initial=0)
        if longest > LARGEST_ARROW:
            return f"a second-order cone of {longest:,} entries is too long to go in as a matrix"
        return super().declines(problem)

    def too_large(self, formed: ConicProblem) -> str | None:
        if formed.m > _LARGEST_SQUARE and (order := dense_schur_order(formed)) > _LARGEST_SQUARE:
            return f"its 32-bit indices cannot hold a dense Schur matrix of order {order:,}"
        return None

    def schur_memory(self, formed: ConicProblem) -> float:
        """One triangle of the part that is dense however the program stores it."""
        return 4.0 * dense_schur_order(formed) ** 2

    def answer(self, problem: ConicProblem, request: Request) -> Answer:
        form = self.form(problem)
        real = self.real_form(form.problem, request)
        self._chosen = {"form": "dual" if form.dualised else "primal"}
        self._chosen |= self.derived_settings(real.problem)
        with contextlib.ExitStack() as stack:
            with request.off_clock():
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                command = self._command(real.problem, folder, request)
                console = stack.enter_context(started(command, folder, request.threads))
            overrun = follow(console, self.begins, self.ends, request)
            with request.off_clock(), stack.pop_all():
                if overrun:
                    return Answer(overrun)
                if not self.begins.search(console.text) or not (ending := self.ending(console)):
                    return self._breakdown(console)
                status, claim, iterations = ending
                point = self.parse(folder / ANSWER_FILE, real.problem)
        point = form.restored(real.restored(point), is_ray=claim is not Claim.POINT)
        return Answer(status, iterations, claim.solution(point, form.dualised))

    def _command(self, problem: ConicProblem, folder: Path, request: Request) -> list[str]:
        with open(folder / PROBLEM_FILE, "wb") as file:
            write_sdpa(problem, file)
        program = Path(shutil.which(self.program) or self.program).absolute()
        return [str(program), *self.prepare(folder, self.settings(request), request.threads)]

    def _breakdown(self, console: Console) -> Answer:
        """A numerical failure is the peer's answer; a program that cannot run has crashed."""
        code, last_line = console.process.returncode, console.text.strip().rpartition("\n")[2]
        if _TOO_LARGE.search(console.text):
            raise NotImplementedError(f"{self.title} refuses the problem: {last_line}")
        if _NO_MEMORY.search(console.text):
            raise MemoryError(f"{self.title} ran out of memory: {last_line}")
        if code < 0 or not self.begins.search(console.text):
            raise RuntimeError(f"{self.title} failed with exit status {code}: {last_line}")
        return Answer(last_line)


@functools.cache
def _version(path: str) -> str | None:
    """CSDP and SDPA name their version when they are run without arguments."""
    usage = subprocess.run([path], capture_output=True, stdin=subprocess.DEVNULL, timeout=30)
    found = re.search(rb"\d+\.\d+\.\d+", usage.stdout)
    return found[0].decode() if found else None
