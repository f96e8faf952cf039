"""What a file says beside its layout: a sense, a solver's options, and parts of other layouts."""

from collections.abc import Collection
from typing import Any

import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.matlab import values
from bench_qsdp.formats.sense import Stated
from bench_qsdp.model.conic import ConicProblem

_OPTIONS = ("OPTIONS", "options", "opts", "pars", "par")
_SENSES = ("objsense", "sense", "modelsense")
MAY_LIE_OUTSIDE = frozenset({*_OPTIONS, *_SENSES, "cmd", "parbarrier", "K", "cone", "dims"})

_MEANINGS = {
    "a quadratic objective": "Q H P Hinput qoval",
    "bounds": "L U l u lb ub lbounds ubounds blx bux bx",
    "further constraints": "Bt AIt bI Aeq beq Aineq bineq A_ineq b_ineq bc",
    "other cones": "J cone cones dims",
    "a constant in the objective": "c0 cfix objcon",
    "integer variables": "ints intcon intsub",
}
_PARTS = {name: meaning for meaning, names in _MEANINGS.items() for name in names.split()}


def refuse_other_parts(
    variables: dict[str, Any], layout: str, read: Collection[str], length: int | None = None
) -> None:
    """Names that change the problem in some layout, but not in this one, might be meant to.

    A single letter is a common name for anything. Given the `length` of the variable, it counts
    only as a structure or with a side of that length.
    """
    for name, meaning in _PARTS.items():
        value: Any = variables.get(name)
        if name in read or values.is_empty(value) or (meaning != "bounds" and is_zero(value)):
            continue
        if len(name) == 1 and length and values.is_numeric(value) and length not in value.shape:
            continue
        if meaning == "other cones" and values.is_numeric(value):  # they come as structures
            continue
        raise InputError(
            f"{name} may state {meaning}, which cannot be read with {layout} layout; "
            "if it is no part of the problem, save the file without it"
        )


def options_of(variables: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """Each option that is set, with its full name."""
    structures = {name: variables.get(name) for name in _OPTIONS}
    return {
        field: (f"{name}.{field}", value)
        for name, fields in structures.items()
        if isinstance(fields, dict)
        for field, value in fields.items()
        if not values.is_empty(value)
    }


def refuse_options(variables: dict[str, Any]) -> None:
    alone = ("parbarrier", variables.get("parbarrier"))
    for name, weights in (alone, options_of(variables).get("parbarrier", alone)):
        if not is_zero(weights):
            raise InputError(
                f"{name} adds logarithms or log-determinants to the objective, "
                "which are not supported"
            )


def with_sense(problem: ConicProblem, variables: dict[str, Any]) -> Stated:
    # SDPNAL+'s interface has negated C already where it sets min = −1.
    if "blkorg" in variables and values.is_numeric(variables.get("min")):
        return Stated(problem, bool((values.vector(variables["min"], "min") < 0).any()))
    given = {name: variables.get(name) for name in _SENSES}
    if isinstance(command := variables.get("cmd"), str):  # as for mosekopt
        given["cmd"] = next((word for word in command.split() if word[:3] in ("min", "max")), None)
    senses = {name: _maximises(name, x) for name, x in given.items() if not values.is_empty(x)}
    if len(set(senses.values())) > 1:
        raise InputError(f"{' and '.join(senses)} disagree on whether to minimise or to maximise")
    if any(senses.values()):
        return Stated(problem, None).maximised()
    return Stated(problem, False if senses else None)


def _maximises(name: str, sense: Any) -> bool:
    if name == "objsense" and values.is_numeric(sense) and values.length(sense) == 1:
        sense = {0: "min", 1: "max"}.get(values.vector(sense, name)[0])  # MOSEK's codes
    word = (
        sense.strip().lower().removeprefix("msk_objective_sense_") if isinstance(sense, str) else ""
    )
    if word[:3] not in ("min", "max"):
        raise InputError(f"{name} must be 'min' or 'max', in single quotes")
    return word.startswith("max")


def is_zero(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(is_zero, value.values()))
    if values.is_cell(value):
        return all(map(is_zero, value.flat))
    numbers = value.data if sp.issparse(value) else value
    return values.is_empty(value) or (values.is_numeric(value) and not numbers.any())
