"""What the adapters of all peers share: one run per target, and one answer per run."""

import copy
import math
import time
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, ClassVar, Literal

from bench_qsdp.errors import unknown_name
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.rays import Certificate, InfeasibilityCertificate, UnboundednessCertificate
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.peers.readings import distance_from, on_face, readings
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.entries import is_linear
from bench_qsdp.transforms.faces.on_face import OnFace
from bench_qsdp.transforms.faces.sieve import Sieve, may_force_a_face
from bench_qsdp.transforms.presolve.complex_blocks import undoubled
from bench_qsdp.transforms.presolve.free import merged_pairs
from bench_qsdp.transforms.presolve.rows import independent_equalities
from bench_qsdp.verification.rays.polishing import polished

# η divides ⟨X, S⟩ by the norms of X and S, which are often this much larger than the objective.
_LENIENCE = 10


class PeerOptions(Options):
    form: Literal["auto", "primal", "dual"] = "auto"
    settings: dict[str, bool | int | float | str] = {}  # noqa: RUF012 - pydantic copies it


class Claim(Enum):
    """What the peer's vectors are said to be, for the problem in the form that it was given."""

    POINT = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()

    def solution(self, point: ConicSolution, dualised: bool) -> Solution:
        if self is Claim.POINT:
            return point
        if (self is Claim.UNBOUNDED) != dualised:
            return UnboundednessCertificate(point.X)
        assert point.y is not None
        return InfeasibilityCertificate(point.y, y_ineq=point.y_ineq, Z=point.Z)


@dataclass(frozen=True)
class Answer:
    """How the peer says that it ended, with the point or ray if it gave one."""

    status: str
    iterations: int = 0
    solution: Solution | None = None
    others: tuple[ConicSolution, ...] = ()  # further points that it holds, for when that fails

    @property
    def points(self) -> list[ConicSolution]:
        return [each for each in (self.solution, *self.others) if isinstance(each, ConicSolution)]

    def restored(self, chain: Chain) -> "Answer":
        solution = self.solution
        if isinstance(solution, ConicSolution):
            solution = chain.restored(solution)
        elif isinstance(solution, Certificate):
            solution = chain.restored_ray(solution)
        return replace(self, solution=solution, others=tuple(map(chain.restored, self.others)))


class Peer(ConicSolver[PeerOptions]):
    options_type = PeerOptions
    follows_target = True
    retries = 3

    title: ClassVar[str]
    takes_hermitian: ClassVar[bool] = False
    gap_settings: ClassVar[tuple[str, ...]] = ()  # the tolerances that concern the gap alone

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._chosen: dict[str, Any] = {}  # what the last run derived from its problem
        self._safe: dict[str, Any] = {}
        self._cautious = self._lenient = False
        if self.options.settings and (known := self.setting_names()):
            for name in self.options.settings.keys() - known:
                raise unknown_name(f"setting of {self.title}", name, known)

    def setting_names(self) -> set[str]:
        """The settings that a user may override; empty if the peer checks them itself."""
        return set(self.own_settings(Request()))

    @abstractmethod
    def own_settings(self, request: Request) -> dict[str, Any]:
        """The request in the peer's terms."""

    @abstractmethod
    def answer(self, problem: ConicProblem, request: Request) -> Answer: ...

    def safe_settings(self, problem: ConicProblem) -> dict[str, Any]:
        """The settings that turn off whatever can spoil its answer to this problem."""
        return {}

    def restated(self, problem: ConicProblem) -> Chain:
        """The problem as a user would state it, where a file has split x or doubled a block."""
        if self.options.form != "auto":
            return Chain(problem)
        chain = Chain(problem).then(merged_pairs)
        return chain.then(undoubled) if self.takes_hermitian and is_linear(problem) else chain

    def settings(self, request: Request) -> dict[str, Any]:
        return self.own_settings(request) | self._chosen | self._overrides(request)

    def without_risks(self, problem: Problem) -> "Peer | None":
        assert isinstance(problem, ConicProblem)
        variant = copy.copy(self)
        variant._cautious, variant._safe = True, self.safe_settings(problem)
        return variant if variant._safe.keys() - self.options.settings.keys() else None

    def without_gap(self) -> "Peer | None":
        variant = copy.copy(self)
        variant._lenient = True
        return variant if self.gap_settings - self.options.settings.keys() else None

    def _overrides(self, request: Request) -> dict[str, Any]:
        loosened = self.gap_settings if self._lenient else ()
        gap = dict.fromkeys(loosened, _LENIENCE * request.tolerance)
        return gap | self._safe | self.options.settings

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        """The monitor resumes this only while every solution so far has failed."""
        with request.off_clock():
            stated = self.restated(problem)
            if self._cautious:
                self._safe = self.safe_settings(problem)
        began = time.perf_counter()
        answer = self._restored_answer(stated, request)
        left = request.time_limit - (time.perf_counter() - began)
        if answer.solution is None:
            return f"{self.title} gave no answer: {answer.status}"
        yield from _iterates(problem, answer, request)
        with request.off_clock():
            exact = without_rounding(problem)
            sieve = Sieve(exact) if answer.points and may_force_a_face(exact) else None
        if sieve and len(sieve.chain):
            yield from self._on_face(exact, sieve, answer, replace(request, time_limit=left))
        return f"{self.title} reported '{answer.status}', but its answer fails verification"

    def _on_face(
        self, problem: ConicProblem, sieve: Sieve, answer: Answer, request: Request
    ) -> Iterator[Iterate]:
        """A point near the face is judged on it. From one far off, the peer goes on to the face.

        An error ε on the diagonal leaves X up to √ε off the face, and more with each further ray.
        """
        with request.off_clock():
            near = [each for point in answer.points for each in on_face(problem, point, sieve)]
            far = distance_from(sieve.face, near[0]) > math.sqrt(request.tolerance)
        if not far:
            for point in near:
                yield from _iterates(problem, replace(answer, solution=point, others=()), request)
        elif self.options.form == "auto":
            face = Chain(problem, (OnFace(problem, sieve),))
            face, left = face.then(independent_equalities, self.restated), request.time_limit
            for digits in range(self.retries + 1):
                if left <= 0:
                    break
                tighter = replace(
                    request, tolerance=request.tolerance / 10**digits, time_limit=left
                )
                began, answer = time.perf_counter(), self._restored_answer(face, tighter)
                left -= time.perf_counter() - began
                self._chosen["face"] = tighter.tolerance
                yield from _iterates(problem, answer, request)

    def _restored_answer(self, stated: Chain, request: Request) -> Answer:
        answer = self.answer(stated.problem, request).restored(stated)
        if stated.dualises:
            self._chosen["form"] = "null space"
        if isinstance(ray := answer.solution, Certificate):
            with request.off_clock():  # the verifier asks more of a ray than any peer offers
                return replace(answer, solution=polished(stated.original, ray) or ray)
        return answer


def _iterates(problem: ConicProblem, answer: Answer, request: Request) -> Iterator[Iterate]:
    def iterate(solution: Solution) -> Iterate:
        return Iterate(answer.iterations, None, lambda: solution, note=answer.status)

    if isinstance(answer.solution, Certificate):
        yield iterate(answer.solution)
    for point in answer.points:
        yield from map(iterate, readings(problem, point, request.measure))
