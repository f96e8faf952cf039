"""The environment of a process that is timed: its threads, and nothing else that changes speed."""

import functools
import os
import re
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import threadpoolctl

_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)
# Whole families, by the start of the name. Dask's nanny, for one, sets MALLOC_TRIM_THRESHOLD_.
_TUNING = (
    *("MALLOC_", "Malloc", "GLIBC_TUNABLES", "TCMALLOC_", "MIMALLOC_", "JE_MALLOC_"),
    *("OMP_", "GOMP_", "KMP_", "TBB_", "RAYON_"),
    *("OPENBLAS_", "GOTO_", "GOTOBLAS_", "MKL_", "BLIS_", "VECLIB_"),
    *("NPY_", "NUMPY_", "NUMBA_", "NUMEXPR_"),
    *("PYTHONMALLOC", "PYTHONTRACEMALLOC", "PYTHONOPTIMIZE", "PYTHONDEVMODE", "PYTHONPERFSUPPORT"),
    *("PYTHON_GIL", "PYTHON_JIT", "PYTHON_CPU_COUNT", "PYTHON_PERF_JIT_SUPPORT"),
)
# An installation may not load without these.
_NEEDED = ("MKL_INTERFACE_LAYER", "MKL_THREADING_LAYER", "KMP_DUPLICATE_LIB_OK", "NUMBA_CACHE_DIR")
_PRELOADS = ("LD_PRELOAD", "DYLD_INSERT_LIBRARIES")
# `reproduce` hands OPENBLAS_CORETYPE on under this name, to stand in for another processor.
CHOSEN_CORE = "BENCH_QSDP_CORETYPE"


def limited_threads(threads: int) -> AbstractContextManager[Any]:
    """For the libraries that this process has loaded."""
    limiter: AbstractContextManager[Any] = _thread_pools(len(sys.modules)).limit(limits=threads)
    return limiter


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes longer than a tiny solve, and new ones come with new modules."""
    return threadpoolctl.ThreadpoolController()


def thread_environment(threads: int) -> dict[str, str]:
    return dict.fromkeys(_VARIABLES, str(threads))


def timed_environment(threads: int, added: Mapping[str, str] | None = None) -> dict[str, str]:
    """This process's variables, without those that tune the allocator, the BLAS or Python."""
    kept = {
        name: value
        for name, value in {**os.environ, **(added or {})}.items()
        if name in _NEEDED or not name.startswith(_TUNING)
    }
    for name in _PRELOADS:
        libraries = re.findall(r"[^:\s]+", kept.pop(name, ""))
        if others := [path for path in libraries if "malloc" not in os.path.basename(path)]:
            kept[name] = ":".join(others)
    fixed = {"NUMBA_NUM_THREADS": str(threads), "PYTHONHASHSEED": "0"}
    if CHOSEN_CORE in kept:
        fixed["OPENBLAS_CORETYPE"] = kept[CHOSEN_CORE]
    return kept | thread_environment(threads) | fixed
