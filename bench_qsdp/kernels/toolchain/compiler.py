"""Turns modules of kernels into object code that needs nothing of Numba's.

This is a program, which `cache` runs. It imports from the very text that was hashed, and cannot
find any other module of the package.
"""

import functools
import pickle
import sys
import traceback
from types import ModuleType
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import register_jitable

# Without reference counts, slices cost nothing. The caller then provides all the workspace.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


def object_code(sources: dict[str, bytes]) -> bytes:
    """For the kernels of the last module: a line that names the symbols it needs, then the code."""
    declared = []

    def kernel(function: Any = None, **variants: str) -> Any:
        if function is None:
            return functools.partial(kernel, **variants)
        declared.append((function, variants))
        return register_jitable(**_OPTIONS)(function)

    package = vars(_module("bench_qsdp.kernels"))
    package.update(kernel=kernel, subroutine=register_jitable(**_OPTIONS))
    package.update(inlined=numba.njit(inline="always"))
    for name, text in sources.items():
        exec(compile(text, name.replace(".", "/") + ".py", "exec"), vars(_module(name)))
        package.update(getattr(sys.modules[name], "INTRINSICS", {}))
    from bench_qsdp.kernels.toolchain.entry import entry, numba_type
    from bench_qsdp.kernels.toolchain.intrinsics import INTRINSICS  # noqa: F401  (to be hashed)
    from bench_qsdp.kernels.types import signatures

    code, entries = llvm.parse_assembly(""), []
    for function, variants in declared:
        if function.__module__ == name:
            result = numba_type(function.__annotations__["return"])
            typed = [result(*map(numba_type, row)) for row in signatures(function, variants)]
            jit = numba.njit(typed, **_OPTIONS)
            compiled: list[Any] = list(jit(function).overloads.values())
            entries.append(f"{name}.{function.__name__}")
            for text in (
                entry(entries[-1], compiled),
                *(c.library.get_llvm_str() for c in compiled),
            ):
                code.link_in(llvm.parse_assembly(text))
    return _emitted(code, entries)


def _module(name: str) -> ModuleType:
    """An empty one. Its packages have no path to search."""
    sys.modules[name] = module = ModuleType(name)
    parent, _, child = name.rpartition(".")
    if parent:
        setattr(sys.modules.get(parent) or _module(parent), child, module)
    return module


def _emitted(code: llvm.ModuleRef, entries: list[str]) -> bytes:
    target, config = llvm.Target.from_triple(code.triple), vars(numba.config)
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")  # as in Numba's own
    machine = target.create_target_machine(
        config["CPU_NAME"], config["CPU_FEATURES"], opt=3, reloc=reloc, jit=True
    )
    for value in (*code.functions, *code.global_variables):
        if not value.is_declaration and value.name not in entries:
            value.linkage = "internal"
    pruning = llvm.create_new_module_pass_manager()
    pruning.add_global_dead_code_eliminate_pass()
    pruning.run(code, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    needed = [v.name for v in (*code.functions, *code.global_variables) if v.is_declaration]
    if foreign := [name for name in needed if name.lower().startswith(("numba", "nrt"))]:
        raise TypeError(f"a kernel cannot use Numba's run-time library: {', '.join(foreign)}")
    return " ".join(needed).encode() + b"\n" + bytes(machine.emit_object(code))


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    for job in pickle.load(sys.stdin.buffer):
        try:
            pickle.dump(object_code(job), answers)
        except Exception:  # noqa: BLE001
            pickle.dump(traceback.format_exc(), answers)
        answers.flush()
