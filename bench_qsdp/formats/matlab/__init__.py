"""Problems in MATLAB's files, in the layouts of SeDuMi, SDPT3 and its kin, MOSEK and our own."""

from collections.abc import Iterator
from typing import Any

from bench_qsdp.errors import InputError
from bench_qsdp.formats.applications.network import is_case, network_of
from bench_qsdp.formats.applications.power_flow import power_flow_problem
from bench_qsdp.formats.matlab import remarks, values
from bench_qsdp.formats.matlab.container import variables_of
from bench_qsdp.formats.matlab.exchange import is_exchange, parse_exchange
from bench_qsdp.formats.matlab.mosek import is_mosek, parse_mosek
from bench_qsdp.formats.matlab.sdpt3 import is_sdpt3, parse_sdpt3
from bench_qsdp.formats.matlab.sedumi import parse_sedumi
from bench_qsdp.formats.sense import Stated

Variables = dict[str, Any]


def parse_matlab(content: bytes, relax_integers: bool = False) -> Stated:
    variables = variables_of(content)
    if is_exchange(variables):
        return Stated(parse_exchange(variables), None)
    found = list(_problems(variables, "", {}))
    if len(found) > 1:
        places = ", ".join(place for place, _, _ in found[:3]) + ", …" * (len(found) > 3)
        raise InputError(f"there are {len(found):,} problems ({places}); save each by itself")
    _, own, around = found[0] if found else ("", variables, {})
    if "b" not in own and is_case(own):
        return Stated(power_flow_problem(network_of(own)), False)
    variables = {name: x for name, x in around.items() if name in remarks.MAY_LIE_OUTSIDE} | own
    remarks.refuse_options(variables)
    if "K" not in own and is_mosek(own):
        problem = parse_mosek(variables, relax_integers)
    elif is_sdpt3(own) and not isinstance(own.get("K"), dict):
        problem = parse_sdpt3(around | own)
    else:
        problem = parse_sedumi(variables)
    return remarks.with_sense(problem, variables)


def _problems(
    value: Any, place: str, around: Variables
) -> Iterator[tuple[str, Variables, Variables]]:
    """The outermost structures that hold a problem, each with its name and what lies around it."""
    if values.is_cell(value):
        for number, item in enumerate(value.ravel(order="F"), 1):
            yield from _problems(item, f"{place}{{{number}}}", around)
    elif isinstance(value, dict) and _holds_problem(value):
        yield place, value, around
    elif isinstance(value, dict):
        scope = around | value
        for name, item in value.items():
            yield from _problems(item, f"{place}.{name}" if place else name, scope)


def _holds_problem(variables: Variables) -> bool:
    def has(*names: str) -> bool:
        return any(name in variables and not isinstance(variables[name], dict) for name in names)

    if is_mosek(variables):
        return has("a", "c") or "bara" in variables or "barc" in variables
    return is_case(variables) or (has("b", "bE") and has("A", "At", "Avec", "AA", "AEt", "blk"))
