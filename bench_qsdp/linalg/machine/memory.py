"""How much memory there is to compute in."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_JOB_LIMIT = ContextVar("memory_limit", default=math.inf)


@functools.cache
def physical_memory() -> float:
    """The machine's bytes, or a container's if those are fewer; infinity where neither is known."""
    total = math.inf
    with contextlib.suppress(AttributeError, OSError, ValueError):
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(OSError, ValueError):  # no container, or one without a limit
        total = min(total, float(_CONTAINER_LIMIT.read_text()))
    return total


@contextlib.contextmanager
def limited_memory(limit: float) -> Iterator[None]:
    """Within it, every check of memory heeds this limit of a job."""
    token = _JOB_LIMIT.set(limit)
    try:
        yield
    finally:
        _JOB_LIMIT.reset(token)


def usable_memory() -> float:
    """The least of the machine's bytes, the job's limit, and the address space of `ulimit -v`."""
    usable = min(physical_memory(), _JOB_LIMIT.get())
    try:
        import resource
    except ImportError:  # not a Unix
        return usable

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return usable if limit == resource.RLIM_INFINITY else min(usable, limit)


def shortage(needed: float) -> str | None:
    """Why so many bytes cannot be had, or None."""
    limit = usable_memory()
    if needed <= limit:
        return None
    amounts = (
        f"{size / 1e9:,.0f}" if size >= 1e11 else f"{size / 1e9:.3g}" for size in (needed, limit)
    )
    return "it needs at least {} GB of memory, and has {} GB".format(*amounts)


def failed_allocation(error: MemoryError) -> str:
    """The reason in a user's words. NumPy's error has the shape and the type of its array."""
    if not hasattr(error, "shape") or not hasattr(error, "dtype"):
        return str(error) or "an allocation failed"
    count = math.prod(error.shape)
    lack = shortage(count * error.dtype.itemsize) or "the memory is used up"
    return f"the problem is too large to allocate its {count:,} numbers in full: {lack}"
