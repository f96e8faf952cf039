"""The max-cut relaxations of Gset's graphs and of random ones."""

import re

from bench_qsdp.formats.gset import read_gset
from bench_qsdp.formats.relaxations import maxcut_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.graphs import check_random_size, random_graph
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.known import known_facts, known_members

_RANDOM = ("random-100-500", "random-1000-5000")


def _instance(member: str, seed: int) -> Instance | None:
    name, file = f"maxcut/{member}", f"gset/{member}.txt"
    if file in catalogue():
        return Instance(
            name,
            lambda: maxcut_problem(read_gset(data_path(file))),
            source=catalogue()[file].credit,
            files=(file,),
            maximises=True,
            **known_facts("maxcut", member),
        )
    match = re.fullmatch(r"random-(\d{1,9})-(\d{1,9})", member)
    if match is None:
        return None
    order, edges = map(int, match.groups())
    check_random_size(order, edges)
    return Instance(
        name,
        lambda: maxcut_problem(random_graph(order, edges, seed)),
        n=order,
        m=order,
        source="a uniform random graph with unit weights",
        seed=seed,
        maximises=True,
    )


FAMILIES = [
    Family(
        "maxcut",
        "Max-cut relaxations of Gset; also random-N-EDGES",
        lambda: [*known_members("maxcut"), *_RANDOM],
        _instance,
    )
]
