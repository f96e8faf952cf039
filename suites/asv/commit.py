"""What the commit under measurement has. For what it lacks, asv is told to skip the benchmark."""

import functools
import importlib
import re
from pathlib import Path
from typing import Any

import bench_qsdp


class Lacking(NotImplementedError):
    """asv skips a benchmark whose setup raises this."""


def internal(name: str) -> Any:
    """The class or function of that name, in whichever module this commit keeps it."""
    definition = re.compile(rf"^(class|def) {name}\b", re.MULTILINE)
    modules = [module for module, source in _sources().items() if definition.search(source)]
    if len(modules) != 1:
        raise Lacking(f"this commit has {len(modules)} definitions of {name}")
    return getattr(importlib.import_module(modules[0]), name)


def instance(name: str) -> Any:
    if name not in (listed.name for listed in bench_qsdp.list_instances(name)):
        raise Lacking(f"this commit has no instance {name}")
    return bench_qsdp.load_problem(name)


def require_solver(name: str) -> None:
    if name not in (listed.name for listed in bench_qsdp.list_solvers(name)):
        raise Lacking(f"this commit has no solver {name}")


@functools.cache
def _sources() -> dict[str, str]:
    package = Path(bench_qsdp.__file__).parent
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path.read_text("utf-8")
        for path in package.rglob("[!_]*.py")
    }
