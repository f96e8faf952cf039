"""Relaxations with the further cost ½⟨X, QX⟩, for QX = (AXB + BXA)/2: Li, Sun and Toh (2018)."""

import dataclasses
import functools

import numpy as np

from bench_qsdp.instances.families import assignment, biq
from bench_qsdp.instances.families.qcqsdp import exbiq_inequalities
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.sizes import within_memory
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import Kronecker

_RANK = 10


def _build(relaxation: Instance, extended: bool, seed: int) -> ConicProblem:
    linear = relaxation.build()
    assert isinstance(linear, ConicProblem)
    factors = np.random.default_rng([linear.n, seed, _RANK]).standard_normal((2, linear.n, _RANK))
    A, b = exbiq_inequalities(linear.cone) if extended else (None, None)
    Q = Kronecker(*(factors @ factors.mT / _RANK))
    return dataclasses.replace(linear, Q=Q, A_ineq=A, b_ineq=b)


def _family(name: str, description: str, base: Family, extended: bool = False) -> Family:
    def instance(member: str, seed: int) -> Instance | None:
        if (linear := base.instance(member, seed)) is None:
            return None
        numbers = (200 if extended else 20) * (linear.n or 0) ** 2
        return dataclasses.replace(
            linear,
            name=f"{name}/{member}",
            build=within_memory(functools.partial(_build, linear, extended, seed), numbers),
            source=f"{linear.source}; with a random Q",
            seed=seed,
        )

    return Family(name, description, base.members, instance)


(_QAP,), (_BIQ,) = assignment.FAMILIES, biq.FAMILIES
FAMILIES = [
    _family("qap-quadratic", "A member of qap with a Kronecker operator of low rank", _QAP),
    _family("biq-quadratic", "A member of biq with a Kronecker operator of low rank", _BIQ),
    _family("exbiq-quadratic", "biq-quadratic with three inequalities for each pair", _BIQ, True),
]
