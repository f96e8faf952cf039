"""The field's collections of problem files. Each is a family, with a member for each file."""

import functools
import re

from bench_qsdp.formats import read_stated
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.known import known_facts

_COLLECTIONS = {
    "cbf": "Experiment design in the Conic Benchmark Format, with integrality relaxed",
    "dimacs7": "The seventh DIMACS challenge: semidefinite and second-order cones",
    "esc": "Electronic structure by reduced density matrices",
    "kocvara": "Kočvara's sparse problems of structural optimisation",
    "liu-pataki": "Liu and Pataki's strongly and weakly infeasible problems",
    "loraine": "Truss topology design from the examples of Loraine",
    "mittelmann": "Problems of Mittelmann's benchmark",
    "permenter-parrilo": "Permenter and Parrilo's problems without an interior",
    "polynomial": "Relaxations of polynomial optimisation",
    "quantum": "Quantum information, from the benchmarks of QICS",
    "robotics": "Relaxations of planning and estimation in robotics",
    "sparse-rs": "One large block with a nearly chordal pattern, from SMCP",
}
_UNSTATED_MAXIMA = {"robotics/PushBox_N=30_SOS"}  # their files do not say so
_FILE = re.compile(r"([^/]+)/(.+)\.(dat-s|mat|cbf)(\.gz|\.bz2)?")


@functools.cache
def _files(collection: str) -> dict[str, str]:
    found = filter(None, map(_FILE.fullmatch, catalogue()))
    return {match[2]: match[0] for match in found if match[1] == collection}


def _members(collection: str) -> list[str]:
    return list(_files(collection))


def _instance(collection: str, member: str, seed: int) -> Instance | None:
    if (file := _files(collection).get(member)) is None:
        return None
    relaxed, maximise = collection == "cbf", f"{collection}/{member}" in _UNSTATED_MAXIMA
    return Instance(
        f"{collection}/{member}",
        lambda: read_stated(data_path(file), None, relaxed, maximise).problem,
        source=catalogue()[file].credit + ("; integrality relaxed" if relaxed else ""),
        files=(file,),
        maximises=maximise or ".dat-s" in file,
        **known_facts(collection, member),
    )


FAMILIES = [
    Family(name, text, functools.partial(_members, name), functools.partial(_instance, name))
    for name, text in _COLLECTIONS.items()
]
