"""The memory that a solver may count on."""

import math
import resource

from bench_qsdp.linalg.machine.memory import shortage


def test_a_limit_on_the_address_space_counts(monkeypatch):
    assert shortage(2e8, math.inf) is None
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**8, resource.RLIM_INFINITY))
    assert shortage(2e8, math.inf) == "it needs at least 0.2 GB of memory, and has 0.1 GB"
