"""How much memory there is to compute in."""

import contextlib
import functools
import math
import os
from pathlib import Path

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


@functools.cache
def physical_memory() -> float:
    """The machine's bytes, or a container's if those are fewer; infinity where neither is known."""
    total = math.inf
    with contextlib.suppress(AttributeError, OSError, ValueError):
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(OSError, ValueError):  # no container, or one without a limit
        total = min(total, float(_CONTAINER_LIMIT.read_text()))
    return total


def usable_memory() -> float:
    """That, or the address space that `ulimit -v` leaves this process if it is less."""
    try:
        import resource
    except ImportError:  # not a Unix
        return physical_memory()

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(physical_memory(), math.inf if limit == resource.RLIM_INFINITY else limit)


def shortage(needed: float, limit: float) -> str | None:
    """Why so many bytes cannot be had, or None."""
    limit = min(limit, usable_memory())
    if needed <= limit:
        return None
    amounts = (
        f"{size / 1e9:,.0f}" if size >= 1e11 else f"{size / 1e9:.3g}" for size in (needed, limit)
    )
    return "it needs at least {} GB of memory, and has {} GB".format(*amounts)
