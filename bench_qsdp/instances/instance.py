"""An instance is a recipe for a problem, with the facts that reports need and solvers never see."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from bench_qsdp.model.problem import Problem


@dataclass(frozen=True)
class Optimum:
    """The minimised objective, known to within ± `precision`."""

    value: float
    precision: float
    source: str


@dataclass(frozen=True)
class Instance:
    """Making one is cheap and reads no file; `build` does the work."""

    name: str
    build: Callable[[], Problem]
    _: KW_ONLY
    n: int | None = None
    m: int | None = None
    source: str = ""
    stand_in: bool = False
    optimum: Optimum | None = None
    seed: int | None = None  # None unless the data are random
    files: tuple[str, ...] = ()  # "<collection>/<file>" in the data catalogue
    maximises: bool = False  # its source states the negated objective
    # Table columns that need more than the problem, such as the distance to a planted solution.
    details: Callable[[Any, Any], dict[str, float]] | None = None


@dataclass(frozen=True)
class Family:
    """The instances `<name>/<member>`.

    `members` lists those that globs match. `instance` takes a member and a seed, and may accept
    unlisted members, such as any size; it returns None for one that it does not know.
    """

    name: str
    description: str
    members: Callable[[], Sequence[str]]
    instance: Callable[[str, int], Instance | None]
