"""Relaxations of AC optimal power flow on the networks of PGLib-OPF."""

import re

from bench_qsdp.formats import read_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.known import known_facts


def _files() -> dict[str, str]:
    found = (re.fullmatch(r"pglib/pglib_opf_(case\d+)_.+\.m", file) for file in catalogue())
    return {match[1]: match[0] for match in found if match}


def _instance(member: str, seed: int) -> Instance | None:
    if (file := _files().get(member)) is None:
        return None
    return Instance(
        f"power-flow/{member}",
        lambda: read_problem(data_path(file)),
        source=catalogue()[file].credit,
        files=(file,),
        **known_facts("power-flow", member),
    )


FAMILIES = [
    Family(
        "power-flow",
        "AC optimal power flow on PGLib's networks, relaxed",
        lambda: list(_files()),
        _instance,
    )
]
