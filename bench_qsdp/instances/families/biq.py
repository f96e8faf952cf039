"""Doubly nonnegative relaxations of binary quadratic programs: (3.48) of the conic thesis."""

import re

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.biqmac import read_biqmac
from bench_qsdp.formats.limits import LARGEST_DENSE_ORDER
from bench_qsdp.formats.relaxations import biq_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.linalg.arrays import Array

_RANDOM = ("random-20", "random-100")


def random_matrix(variables: int, seed: int) -> Array:
    """Dense, with whole numbers up to ±100 on the diagonal and up to ±50 off it, as in be100."""
    generator = np.random.default_rng([variables, seed])
    upper = np.triu(generator.integers(-50, 50, (variables, variables), endpoint=True), 1)
    diagonal = generator.integers(-100, 100, variables, endpoint=True)
    return np.asarray(upper + upper.T + np.diag(diagonal), dtype=float)


def _instance(member: str, seed: int) -> Instance | None:
    match = re.fullmatch(r"(?:be|bqp|random-)([1-9]\d{0,8})([.-][\d.]+)?", member)
    if match is None:
        return None
    name, file, variables = f"biq/{member}", f"biqmac/{member}.sparse", int(match[1])
    if file in catalogue():
        return Instance(
            name,
            lambda: biq_problem(read_biqmac(data_path(file))),
            n=variables + 1,
            m=variables + 1,
            source=catalogue()[file].credit,
            files=(file,),
        )
    if member != f"random-{variables}":
        return None
    if variables > LARGEST_DENSE_ORDER:
        raise InputError(f"{name} exceeds the limit of {LARGEST_DENSE_ORDER:,} variables")
    return Instance(
        name,
        lambda: biq_problem(random_matrix(variables, seed)),
        n=variables + 1,
        m=variables + 1,
        source="a dense random matrix of whole numbers",
        seed=seed,
    )


def _members() -> list[str]:
    files = (re.fullmatch(r"biqmac/(.+)\.sparse", file) for file in catalogue())
    return [*(found[1] for found in files if found), *_RANDOM]


FAMILIES = [
    Family(
        "biq", "Binary quadratic programs of Biq Mac, relaxed; also random-N", _members, _instance
    )
]
