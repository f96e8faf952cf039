"""Published sizes and optima of the instances that come from files or from fixed rules."""

import functools
import tomllib
from importlib import resources
from typing import Any

from bench_qsdp.instances.instance import Optimum


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath(name).read_text("utf-8"))


@functools.cache
def _table() -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name in ("known.toml", "libraries.toml"):
        for section, entries in _read(name).items():
            tables.setdefault(section, {}).update(entries)
    return tables


def known_members(family: str) -> list[str]:
    return list(_table()[family])


def known_facts(family: str, member: str) -> dict[str, Any]:
    """`n`, `m` and `optimum`, as far as they are known, as keywords of an `Instance`."""
    facts = dict(_table()[family].get(member, {}))
    if "by" in facts:
        value = facts.pop("min") if "min" in facts else -facts.pop("max")
        source = _table()["sources"][facts.pop("by")]
        facts["optimum"] = Optimum(float(value), float(facts.pop("within")), source)
    return facts


@functools.cache
def reference_optima() -> dict[str, Optimum]:
    """By instance, at its usual seed. tools/reference_optima.py computes them."""
    return {name: _reference(**facts) for name, facts in _read("references.toml").items()}


def _reference(value: float, within: float, proved: str) -> Optimum:
    sources = {
        "both": _table()["sources"]["certify"],
        "lower": "the lower end proved by `bench-qsdp solve --certify`, and the upper estimated",
        "upper": "the upper end proved by `bench-qsdp solve --certify`, and the lower estimated",
        "neither": "not proved: a verified point's objective, with its estimated error",
    }
    return Optimum(value, within, sources[proved])
