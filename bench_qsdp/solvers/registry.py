"""The built-in solvers by name. A solver's module is imported only when it is asked for."""

import importlib
from collections.abc import Mapping
from typing import Any

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.solvers.base import Solver

BUILT_IN = {
    "auto": "own.auto:Auto",
    "admm": "papers.admm:Admm",
    "admm-plus": "papers.admm:AdmmPlus",
    "sdplr": "papers.sdplr:Sdplr",
    "spb": "papers.spb:SpectralBundle",
    "rns": "papers.renegar:NonsmoothedScheme",
    "rs": "papers.renegar:SmoothedScheme",
    "sdpnal": "papers.sdpnal:Sdpnal",
    "asncg": "papers.sdpnal:Asncg",
    "ssncg": "papers.ssncg:Ssncg",
    "apg": "papers.ssncg:Apg",
    "iapg": "papers.iapg:Iapg",
    "al": "papers.al:AugmentedLagrangian",
    "ipm": "interior.ipm:InteriorPoint",
    "ipc": "papers.ipc:Ipc",
    "impadmm": "papers.impadmm:ImPadmm",
    "ppa": "papers.ppa:Ppa",
    "splitting": "own.splitting:Splitting",
    "newton-alm": "own.newton_alm:NewtonAlm",
    "oblique": "own.oblique:Oblique",
    "dual-scaling": "interior.dual_scaling:DualScaling",
    "compact": "interior.compact:Compact",
}
PEERS = {
    "scs": "peers.scs:Scs",
    "clarabel": "peers.clarabel:Clarabel",
    "csdp": "peers.csdp:Csdp",
    "sdpa": "peers.sdpa:Sdpa",
    "dsdp": "peers.dsdp:Dsdp",
    "qics": "peers.qics:Qics",
}


def solver_type(name: str) -> type[Solver[Any, Any]]:
    known = BUILT_IN | PEERS
    if name not in known:
        raise unknown_name("solver", name, known)
    module, attribute = known[name].split(":")
    found: type[Solver[Any, Any]] = getattr(
        importlib.import_module(f"{__package__}.{module}"), attribute
    )
    return found


def is_built_in(name: str) -> bool:
    return name in BUILT_IN or name in PEERS


def built_in_solver(name: str, options: Mapping[str, Any]) -> Solver[Any, Any]:
    definition = solver_type(name)
    try:
        return definition(**options)
    except InputError as error:
        raise InputError(f"solver '{name}': {error}") from None
