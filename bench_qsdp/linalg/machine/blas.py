"""The names of the BLAS libraries that this process has loaded, or that a program links."""

import functools
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import threadpoolctl

_LINKED = re.compile(r"^\s*\S*(?:blas|mkl|blis)\S* => (/.*) \(0x", re.M)
_BUILT_IN = {b"Math Kernel Library": "mkl", b"OpenBLAS": "openblas", b"Accelerate.fr": "accelerate"}
_DESCRIBE = (
    "import ctypes, json, sys, threadpoolctl; [ctypes.CDLL(path) for path in sys.argv[1:]]; "
    "print(json.dumps(threadpoolctl.threadpool_info()))"
)


def loaded_blas() -> list[str]:
    return _names(threadpoolctl.threadpool_info())


@functools.cache
def linked_blas(binary: str) -> list[str]:
    """Of a program or an extension module. Another process loads the libraries to ask them."""
    if paths := _LINKED.findall(_output("ldd", binary)):
        pools = json.loads(_output(sys.executable, "-P", "-c", _DESCRIBE, *paths) or "[]")
        # The reference BLAS cannot be asked, so its file has to name it.
        return _names(pools) or sorted(Path(path).resolve().name for path in paths)
    content = Path(binary).read_bytes()
    found = [f"{name} (built in)" for mark, name in _BUILT_IN.items() if mark in content]
    # It cannot be asked for its kernels, but it obeys the variable that chooses them.
    if found[:1] == ["openblas (built in)"] and (core := os.environ.get("OPENBLAS_CORETYPE")):
        return [f"openblas (built in, for {core})"]
    return found[:1] or ["unknown"]


def _names(pools: Iterable[Mapping[str, Any]]) -> list[str]:
    parts = ("internal_api", "version", "architecture")
    blas = (pool for pool in pools if pool["user_api"] == "blas")
    return sorted({" ".join(filter(None, map(pool.get, parts))) for pool in blas})


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
