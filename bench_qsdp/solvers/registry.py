"""The built-in solvers by name. A solver's module is imported only when it is asked for."""

import importlib
from typing import Any

from bench_qsdp.errors import unknown_name
from bench_qsdp.solvers.base import Solver

BUILT_IN = {
    "auto": "auto:Auto",
    "admm": "admm:Admm",
    "admm-plus": "admm:AdmmPlus",
    "sdplr": "sdplr:Sdplr",
    "spb": "spb:SpectralBundle",
    "rns": "renegar:NonsmoothedScheme",
    "rs": "renegar:SmoothedScheme",
    "sdpnal": "sdpnal:Sdpnal",
    "asncg": "sdpnal:Asncg",
    "ssncg": "ssncg:Ssncg",
    "iapg": "iapg:Iapg",
    "al": "al:AugmentedLagrangian",
    "ipm": "ipm:InteriorPoint",
    "impadmm": "impadmm:ImPadmm",
    "ppa": "ppa:Ppa",
}
PEERS = {
    "scs": "external.scs:Scs",
    "clarabel": "external.clarabel:Clarabel",
    "csdp": "external.csdp:Csdp",
    "sdpa": "external.sdpa:Sdpa",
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
