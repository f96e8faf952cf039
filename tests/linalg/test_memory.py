"""The memory that a solver may count on."""

import resource

from bench_qsdp.linalg.machine.memory import limited_memory, shortage


def test_a_limit_on_the_address_space_counts(monkeypatch):
    assert shortage(2e8) is None
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**8, resource.RLIM_INFINITY))
    assert shortage(2e8) == "it needs at least 0.2 GB of memory, and has 0.1 GB"


def test_a_jobs_limit_holds_only_while_it_runs():
    with limited_memory(1e8):
        assert shortage(2e8) == "it needs at least 0.2 GB of memory, and has 0.1 GB"
    assert shortage(2e8) is None
