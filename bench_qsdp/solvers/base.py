"""What every solver is: a stream of iterates, with no clock, no printing and no verdict."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import pydantic

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.problem import Problem, Solution


@dataclass(frozen=True, slots=True)
class Iterate:
    """One step of a solver.

    `solution` builds the point for the original data. It is called, if at all, before the solver
    resumes or, for the last iterate, after it has returned, and must not change the solver's path.
    The monitor verifies an iterate once `estimate` is within a level, and always when that is None.
    """

    iteration: int
    estimate: float | None
    solution: Callable[[], Solution]
    counters: Mapping[str, float] = field(default_factory=dict)
    objective: float | None = None
    note: str = ""


# A solver that can get no further returns, giving the reason.
Iterates: TypeAlias = Generator[Iterate, None, str | None]


class LackOfMemory(str):
    """A reason for returning that makes the status `memory_limit`."""


@dataclass(frozen=True)
class Request:
    """What a run is for. Only a solver that sets `follows_target` may read `tolerance`."""

    tolerance: float = 1e-6
    measure: str = "eta"
    time_limit: float = float("inf")  # for peers that stop themselves
    threads: int = 1
    start: Solution | None = None
    off_clock: Callable[[], AbstractContextManager[None]] = nullcontext  # for a peer's files
    memory_limit: float = float("inf")  # bytes
    start_counters: Mapping[str, float] = field(default_factory=dict)  # of the run behind `start`


class Options(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


ProblemT = TypeVar("ProblemT", bound=Problem)
OptionsT = TypeVar("OptionsT", bound=Options)


class Solver(ABC, Generic[ProblemT, OptionsT]):
    """The first line of a subclass's docstring describes it in `bench-qsdp list solvers`."""

    options_type: ClassVar[type[Options]] = Options
    iteration_limit: ClassVar[int] = 100_000
    follows_target: ClassVar[bool] = False  # its path depends on the tolerance: a run per level
    retries: ClassVar[int] = 0  # how often it is asked again, ten times tighter

    options: OptionsT

    def __init__(self, **options: Any) -> None:
        self.options = self._parsed(options)

    def unavailable(self) -> str | None:
        """Why it cannot run on this machine, with the command that cures that."""
        return None

    def version(self) -> str | None:
        """The version of code from outside this package."""
        return None

    def settings(self, request: Request) -> dict[str, Any]:
        """The settings that a peer is really given, for the record."""
        return {}

    def blas(self) -> list[str] | None:
        """The BLAS libraries that it computes with, where those are not NumPy's and SciPy's."""
        return None

    def warm_up(self, problem: Problem) -> None:
        """Load or compile code that the problem will need. It runs off the clock."""

    def memory_needed(self, problem: Problem) -> float:
        """The least bytes that a run holds. With less than that at hand, it is not started."""
        return 0.0

    def without_risks(self, problem: Problem) -> "Solver[Any, Any] | None":
        """The same solver without features that can spoil its answer, if it has any."""
        return None

    def without_gap(self) -> "Solver[Any, Any] | None":
        """The same solver with a looser test of the duality gap, for measures that have none."""
        return None

    @abstractmethod
    def unsupported(self, problem: Problem) -> str | None:
        """Why it declines the problem, or None."""

    @abstractmethod
    def iterate(self, problem: ProblemT, request: Request) -> Iterates: ...

    def _parsed(self, options: dict[str, Any]) -> Any:
        try:
            return self.options_type(**options)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            if first["type"] == "extra_forbidden":
                raise unknown_name("option", key, self.options_type.model_fields) from None
            raise InputError(f"option '{key}': {first['msg']}") from None


class ConicSolver(Solver[ConicProblem, OptionsT]):
    """A solver for linear SDPs on one block, and for the `features` that it lists."""

    features: ClassVar[frozenset[Feature]] = frozenset()
    dense_points: ClassVar[int] = 0  # the flat vectors that it holds at once, at least

    def memory_needed(self, problem: Problem) -> float:
        assert isinstance(problem, ConicProblem)
        return 8.0 * self.dense_points * problem.cone.size

    def unsupported(self, problem: Problem) -> str | None:
        if not isinstance(problem, ConicProblem):
            return "it solves conic problems only"
        beyond = sorted(feature.value for feature in problem.features - self.features)
        return f"it does not take {' or '.join(beyond)}" if beyond else self.declines(problem)

    def declines(self, problem: ConicProblem) -> str | None:
        """A further reason to decline a problem whose features all fit."""
        return None
