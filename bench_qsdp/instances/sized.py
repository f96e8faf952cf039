"""Families whose members are a size, drawn by one recipe from a seed."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.sizes import within_memory
from bench_qsdp.model.conic import ConicProblem


@dataclass(frozen=True)
class Recipe:
    """`draw` takes a random generator and a member's whole numbers, as in "30-1500".

    From those numbers, `shape` gives n, m and how many numbers the building holds at once.
    """

    name: str
    description: str
    draw: Callable[..., ConicProblem]
    _: KW_ONLY
    shape: Callable[..., tuple[int, int, int]]
    least: tuple[int, ...]
    members: Sequence[str]
    source: str

    def family(self) -> Family:
        return Family(self.name, self.description, lambda: self.members, self._instance)

    def _instance(self, member: str, seed: int) -> Instance | None:
        if not re.fullmatch("-".join([r"[1-9]\d*"] * len(self.least)), member):
            return None
        sizes = [int(size) for size in member.split("-")]
        if any(size < least for size, least in zip(sizes, self.least, strict=True)):
            return None
        n, m, numbers = self.shape(*sizes)
        build = within_memory(functools.partial(self._build, sizes, seed), numbers)
        return Instance(f"{self.name}/{member}", build, n=n, m=m, source=self.source, seed=seed)

    def _build(self, sizes: list[int], seed: int) -> ConicProblem:
        return self.draw(np.random.default_rng([*sizes, seed]), *sizes)
