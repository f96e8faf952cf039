"""The source that a module's machine code is made from. The compiler is shown nothing else."""

import functools
import re
from pathlib import Path
from typing import TYPE_CHECKING

from bench_qsdp.paths import PACKAGE

if TYPE_CHECKING:  # it runs in another process, but a record's hash has to follow it
    from bench_qsdp.kernels.toolchain import compiler  # noqa: F401

COMPILER = "bench_qsdp.kernels.toolchain.compiler"
Sources = dict[str, bytes]  # by module, each after those that it imports
_IMPORT = re.compile(rb"^ *from (bench_qsdp\.kernels\S*) import (\([^)]*\)|.*)", re.M)


def kernel_modules() -> list[str]:
    paths = sorted((PACKAGE / "kernels").rglob("*.py"))
    names = (
        path.relative_to(PACKAGE.parent) for path in paths if b"\n@kernel" in path.read_bytes()
    )
    return [".".join(name.with_suffix("").parts) for name in names]


def sources_of(module: str) -> Sources:
    """Of the compiler, the module and all that they import from this package, as they are now."""
    found: Sources = {}
    _add(COMPILER, found)
    _add(module, found)
    return found


def _add(module: str, found: Sources) -> None:
    if module not in found:
        text = _path(module).read_bytes()
        for name in _imports(text):
            _add(name, found)
        found[module] = text


@functools.cache
def _imports(text: bytes) -> list[str]:
    names = []
    for origin, members in _IMPORT.findall(text):
        parent = origin.decode()
        inner = [f"{parent}.{member}" for member in re.findall(r"\w+", members.decode())]
        names += [parent] if _path(parent).is_file() else [n for n in inner if _path(n).is_file()]
    return names


@functools.cache
def _path(module: str) -> Path:
    return PACKAGE.parent / f"{module.replace('.', '/')}.py"
