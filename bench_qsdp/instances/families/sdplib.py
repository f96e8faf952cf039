"""SDPLIB 1.2, with its optima corrected where verified bounds refute them."""

from bench_qsdp.formats.sdpa import read_sdpa
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.known import known_facts, known_members


def _instance(member: str, seed: int) -> Instance | None:
    file = f"sdplib/{member}.dat-s"
    if file not in catalogue():
        return None
    return Instance(
        f"sdplib/{member}",
        lambda: read_sdpa(data_path(file)),
        source=catalogue()[file].credit,
        files=(file,),
        maximises=True,
        **known_facts("sdplib", member),
    )


FAMILIES = [
    Family(
        "sdplib", "Borchers's library of linear SDPs", lambda: known_members("sdplib"), _instance
    )
]
