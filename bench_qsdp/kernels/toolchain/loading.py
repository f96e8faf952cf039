"""Links the kernels' object code into this process, for which llvmlite is enough."""

import ctypes
import functools
import importlib
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from bench_qsdp.kernels.toolchain.sources import kernel_modules, sources_of
from bench_qsdp.kernels.types import ArrayType, signatures

_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)
_CLASSES = {
    "ndarray": np.ndarray,
    "PyExc_TypeError": TypeError,
    "PyExc_ArithmeticError": ArithmeticError,
}
_UNLOADED: list["Kernel"] = []
_LOADING = threading.Lock()


class Kernel:
    """A compiled function. It takes its arguments by position."""

    def __init__(self, function: Any, variants: dict[str, str]) -> None:
        self._function, self._variants = function, variants
        self.module = function.__module__
        self.sources = sources_of(self.module)  # now, while they are what Python has read
        self._entry: Any = self._load_and_enter
        _UNLOADED.append(self)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._entry(arguments)
        except TypeError:
            return self._entry(self._converted(arguments))

    def bind(self, engine: Any) -> None:
        address = engine.get_function_address(f"{self.module}.{self._function.__name__}")
        self._engine, self._entry = engine, _ENTRY(address)

    def _load_and_enter(self, arguments: tuple[Any, ...]) -> Any:
        load_kernels()
        return self._entry(arguments)

    @functools.cached_property
    def _signatures(self) -> list[list[Any]]:
        return signatures(self._function, self._variants)

    def _converted(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        faults = []
        for kinds in self._signatures:
            try:
                return _fitted(arguments, kinds, list(self._function.__annotations__))
            except TypeError as error:
                faults.append(str(error))
        raise TypeError(f"{self._function.__name__}: {', or '.join(dict.fromkeys(faults))}")


def load_kernels() -> None:
    """All of them. A kernel's first call does this too, but then perhaps on a solver's clock."""
    _import_all()
    with _LOADING:
        if kernels := _UNLOADED[:]:
            from bench_qsdp.kernels.toolchain.cache import object_files, this_processor

            # After a module is imported again, its newer source counts.
            modules = list({kernel.module: kernel.sources for kernel in kernels}.values())
            engine = _linked(object_files(modules, this_processor()).values())
            for kernel in kernels:
                kernel.bind(engine)
                _UNLOADED.remove(kernel)


@functools.cache
def _import_all() -> None:
    for name in kernel_modules():
        importlib.import_module(name)


def _linked(files: Iterable[bytes]) -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    for content in files:
        needed, _, code = content.partition(b"\n")
        for name in needed.decode().split():
            if address := _address(name):
                llvm.add_symbol(name, address)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


@functools.cache
def _address(symbol: str) -> int | None:
    """None for the C library's functions, which LLVM finds by itself."""
    if symbol in _CLASSES:
        return id(_CLASSES[symbol])
    if symbol.startswith(("Py", "_Py")):
        return ctypes.cast(ctypes.pythonapi[symbol], ctypes.c_void_p).value
    if not symbol.startswith("scipy."):
        return None
    module, _, routine = symbol.rpartition(".")
    capsule = ctypes.py_object(importlib.import_module(module).__pyx_capi__[routine])
    name, pointer = ctypes.pythonapi["PyCapsule_GetName"], ctypes.pythonapi["PyCapsule_GetPointer"]
    name.restype, pointer.restype = ctypes.c_char_p, ctypes.c_void_p
    return int(pointer(capsule, name(capsule)))


def _fitted(values: Any, kinds: Any, names: Any) -> tuple[Any, ...]:
    if not isinstance(values, tuple) or len(values) != len(kinds):
        raise TypeError(f"it needs {', '.join(names[: len(kinds)])}")
    return tuple(map(_fitted_value, values, kinds, names))


def _fitted_value(value: Any, kind: Any, name: str) -> Any:
    if not isinstance(kind, tuple):
        if np.ndim(value) or not np.can_cast(np.asarray(value).dtype, kind):
            raise TypeError(f"{name} must be of type {kind.__name__}")
        return kind(value)
    if not isinstance(kind, ArrayType):
        return _fitted(value, kind, type(kind)._fields)  # type: ignore[attr-defined]
    if isinstance(value, np.ndarray) and value.ndim == kind.ndim:
        if kind.written and value.dtype == kind.dtype and value.flags.carray:
            return value
        if not kind.written and np.can_cast(value.dtype, kind.dtype):
            return np.require(value, kind.dtype, ["C", "A"])
    demand = "a writeable, contiguous" if kind.written else "a"
    raise TypeError(f"{name} must be {demand} {kind.ndim}-D array of {kind.dtype}")
