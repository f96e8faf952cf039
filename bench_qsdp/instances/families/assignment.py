"""Doubly nonnegative relaxations of quadratic assignment problems."""

import re

import numpy as np

from bench_qsdp.formats.applications.assignment import (
    BYTES_PER_ENTRY,
    assignment_problem,
    read_qaplib,
)
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.sizes import within_memory
from bench_qsdp.linalg.arrays import Array


def random_matrices(size: int, seed: int) -> Array:
    """Symmetric flows and distances with whole numbers from 0 to 99, as in Taillard's problems."""
    upper = np.triu(np.random.default_rng([size, seed]).integers(0, 100, (2, size, size)), 1)
    return np.asarray(upper + upper.mT, dtype=float)


def _instance(member: str, seed: int) -> Instance | None:
    if (match := re.fullmatch(r"(?:[a-z]+|random-)([1-9]\d*)[a-z]?", member)) is None:
        return None
    name, file, size = f"qap/{member}", f"qaplib/{member}.dat", int(match[1])
    n, m = size**2, 3 * size * (size + 1) // 2
    if file in catalogue():
        return Instance(
            name,
            lambda: assignment_problem(*read_qaplib(data_path(file))),
            n=n,
            m=m,
            source=catalogue()[file].credit,
            files=(file,),
        )
    if member != f"random-{size}":
        return None
    numbers = BYTES_PER_ENTRY // 8 * n**2
    build = within_memory(lambda: assignment_problem(*random_matrices(size, seed)), numbers)
    return Instance(name, build, n=n, m=m, source="random flows and distances", seed=seed)


def _members() -> list[str]:
    files = (re.fullmatch(r"qaplib/(.+)\.dat", file) for file in catalogue())
    return [*(found[1] for found in files if found), "random-5", "random-8"]


FAMILIES = [
    Family("qap", "Quadratic assignment from QAPLIB, relaxed; also random-N", _members, _instance)
]
