"""Tiny models skip the reductions, so tests of those have to switch the direct way off."""

import pytest

from bench_qsdp.cvxpy_backend import backend


@pytest.fixture
def reduced(monkeypatch):
    monkeypatch.setattr(backend, "direct_form", lambda *_: None)


@pytest.fixture(params=["direct", "reduced"])
def either_way(request):
    if request.param == "reduced":
        request.getfixturevalue("reduced")
