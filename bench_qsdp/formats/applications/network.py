"""A power network in per-unit quantities, from the tables of MATPOWER's case format."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array

# The columns of each table, as MATPOWER's manual names them, and how many a case must have.
_COLUMNS = {
    "bus": ("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN", 13),
    "gen": ("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2", 10),
    "branch": ("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS", 11),
}
_UPPER_LIMITS, _LOWER_LIMITS = ("VMAX", "QMAX", "PMAX", "RATE_A"), ("QMIN", "PMIN")
_UNREAD = ("BUS_AREA", "VM", "VA", "BASE_KV", "ZONE", "PG", "QG", "VG", "MBASE", "RATE_B", "RATE_C")
_ISOLATED, _POLYNOMIAL = 4, 2
_UNHANDLED = {
    "further linear constraints": ("A",),
    "further costs": ("N",),
    "further nonlinear constraints": ("user_constraints",),
    "callback functions": ("userfcn",),
    "reserve requirements": ("reserves",),
    "limits on interface flows": ("if",),
    "soft limits": ("softlims",),
    "storage units": ("storage",),
    "switches": ("switch",),
    "candidate lines": ("ne_branch",),
    "DC grids": ("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"),
    "three-phase elements": ("bus3p",),
}


@dataclass(frozen=True)
class Network:
    """What is in service. Limits have a row of lower and one of upper ones, and may be infinite.

    The generators' real powers come first, and then their reactive powers.
    """

    demand: Array
    shunt: Array
    voltage_limits: Array
    generator_buses: Array
    power_limits: Array
    costs: Array  # for each power p, the coefficients of p², p and 1
    ends: Array  # a row of "from" buses, and one of "to" buses
    admittance: Array  # of each branch: the currents at its two ends, from their voltages
    rating: Array
    angle_limits: Array


def is_case(fields: Mapping[str, Any]) -> bool:
    return all(name in fields for name in _COLUMNS)


def network_of(fields: Mapping[str, Any]) -> Network:
    _refuse_extensions(fields)
    base = _table(fields, "baseMVA", 1).ravel()
    if len(base) != 1 or not 0 < base[0] < np.inf:
        raise InputError("baseMVA must be one positive number")
    bus, gen, branch = (_columns(fields, name) for name in _COLUMNS)
    live = bus["BUS_TYPE"] != _ISOLATED
    if not live.any():
        raise InputError("the case has no bus in service")
    at = _buses(bus["BUS_I"], live, gen["GEN_BUS"], "gen")
    ends = np.array([_buses(bus["BUS_I"], live, branch[e], "branch") for e in ("F_BUS", "T_BUS")])
    running = (gen["GEN_STATUS"] > 0) & (at >= 0)
    closed = (branch["BR_STATUS"] > 0) & (ends >= 0).all(axis=0)
    _refuse_generators(gen, running)
    _refuse("branch", closed & (branch["BR_R"] == 0) & (branch["BR_X"] == 0), "has no impedance")
    _refuse("branch", closed & (branch["RATE_A"] < 0), "has a negative RATE_A")
    powers = np.array([[gen["PMIN"], gen["QMIN"]], [gen["PMAX"], gen["QMAX"]]])[:, :, running]
    return Network(
        (bus["PD"] + 1j * bus["QD"])[live] / base,
        (bus["GS"] + 1j * bus["BS"])[live] / base,
        np.array([bus["VMIN"], bus["VMAX"]])[:, live].clip(0),
        at[running],
        powers.reshape(2, -1) / base,
        _costs(_table(fields, "gencost", 4), running) * base ** np.array([2, 1, 0]),
        ends[:, closed],
        _admittance({name: column[closed] for name, column in branch.items()}),
        np.where(branch["RATE_A"] > 0, branch["RATE_A"], np.inf)[closed] / base,
        _angle_limits(_table(fields, "branch", 0), closed),
    )


def _refuse_extensions(fields: Mapping[str, Any]) -> None:
    for what, names in _UNHANDLED.items():
        for name in names:
            if name in fields and 0 not in getattr(fields[name], "shape", ()):
                raise InputError(f"the case has {what} (the field {name}), which are not handled")
    if "dcline" in fields:
        in_service = _table(fields, "dcline", 3)[:, 2] != 0
        _refuse("dcline", in_service, "is a DC line in service, and those are not handled")


def _refuse_generators(gen: dict[str, Array], running: Array) -> None:
    curved = gen.get("PC1", 0) != gen.get("PC2", gen.get("PC1", 0))
    _refuse("gen", running & curved, "has a capability curve, and those are not handled")
    is_load = (gen["PMIN"] < 0) & (gen["PMAX"] == 0) & ((gen["QMIN"] != 0) | (gen["QMAX"] != 0))
    cause = "is a dispatchable load with a fixed power factor, and those are not handled"
    _refuse("gen", running & is_load, cause)


def _refuse(table: str, faulty: Array, cause: str) -> None:
    if faulty.any():
        raise InputError(f"row {faulty.argmax() + 1} of {table} {cause}")


def _table(fields: Mapping[str, Any], name: str, least: int) -> Array:
    if name not in fields:
        raise InputError(f"the case has no {name}, which an optimal power flow needs")
    if not isinstance(fields[name], np.ndarray) or fields[name].dtype.kind not in "iuf":
        raise InputError(f"{name} is not a full matrix of real numbers")
    table = np.atleast_2d(fields[name]).astype(float)
    if table.size and table.shape[1] < least:
        raise InputError(f"{name} has {table.shape[1]} columns, but needs at least {least}")
    return table if table.size else np.zeros((0, least))


def _columns(fields: Mapping[str, Any], table: str) -> dict[str, Array]:
    names, least = _COLUMNS[table]
    columns = dict(zip(names.split(), _table(fields, table, least).T, strict=False))
    for name, column in columns.items():
        endless = np.inf if name in _UPPER_LIMITS else -np.inf if name in _LOWER_LIMITS else 0
        usable = np.isfinite(column) | (column == endless) | (name in _UNREAD)
        _refuse(table, ~usable, f"has no finite {name}")
    return columns


def _buses(numbers: Array, live: Array, wanted: Array, table: str) -> Array:
    """Their places among the buses in service, or −1."""
    ranked = np.argsort(numbers, kind="stable")
    repeated = np.isin(np.arange(len(numbers)), ranked[1:][np.diff(numbers[ranked]) == 0])
    _refuse("bus", repeated, "repeats the number of an earlier bus")
    row = ranked[np.searchsorted(numbers[ranked], wanted).clip(max=len(numbers) - 1)]
    _refuse(table, numbers[row] != wanted, "names a bus that the case does not have")
    return np.where(live, np.cumsum(live) - 1, -1)[row]


def _admittance(branch: dict[str, Array]) -> Array:
    """The π model behind an ideal transformer at the "from" end: (3.2) of MATPOWER's manual."""
    series = 1 / (branch["BR_R"] + 1j * branch["BR_X"])
    own = series + 0.5j * branch["BR_B"]
    tap = np.where(branch["TAP"] == 0, 1, branch["TAP"]) * np.exp(1j * np.radians(branch["SHIFT"]))
    return np.array([[own / np.square(np.abs(tap)), -series / tap.conj()], [-series / tap, own]])


def _angle_limits(branch: Array, closed: Array) -> Array:
    """In radians. Two zeros, or no columns for them, mean that there are none."""
    limits = branch[:, 11:13].T if branch.shape[1] >= 13 else np.zeros((2, len(branch)))
    _refuse("branch", closed & np.isnan(limits).any(axis=0), "has an angle limit that is NaN")
    limited = limits.any(axis=0) & (np.abs(limits) < 360)
    return np.where(limited, np.radians(limits), [[-np.inf], [np.inf]])[:, closed]


def _costs(table: Array, running: Array) -> Array:
    """A second half of the table, if there is one, prices reactive power."""
    if len(table) not in (len(running), 2 * len(running)):
        raise InputError(f"gencost has {len(table)} rows for {len(running)} generators")
    used, costs = np.tile(running, 2), np.zeros((2 * len(running), 3))
    for row in np.flatnonzero(used[: len(table)]):
        model, count, where = table[row, 0], table[row, 3], f"row {row + 1} of gencost"
        if model != _POLYNOMIAL:
            kind = "a piecewise-linear cost" if model == 1 else f"a cost of the model {model:g}"
            raise InputError(f"{where} is {kind}, and only polynomials are handled")
        if count not in range(table.shape[1] - 3):
            raise InputError(f"{where} does not hold the {count:g} coefficients that it announces")
        coefficients = np.append(np.zeros(3), table[row, 4 : 4 + int(count)])
        if not np.isfinite(coefficients).all():
            raise InputError(f"{where} has a coefficient that is not finite")
        if coefficients[:-3].any():
            raise InputError(f"{where} is a cubic or higher cost, and those are not handled")
        if coefficients[-3] < 0:
            raise InputError(f"{where} is a concave cost, which leaves the problem nonconvex")
        costs[row] = coefficients[-3:]
    return np.asarray(costs[used])
