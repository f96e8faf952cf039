"""Settings for every test: one BLAS thread, seeded properties, no downloads, no skips in CI."""

import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("OPENBLAS_CORETYPE", None)  # `reproduce` would take it for another processor
os.environ["BENCH_QSDP_OFFLINE"] = "1"

import pytest
from hypothesis import settings

from bench_qsdp.kernels.toolchain.loading import load_kernels

# A background job starts with Ctrl-C ignored, and would hand that on to the runners under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure():
    """Whatever has to be compiled is compiled once, before any test starts a clock."""
    load_kernels()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test: {report.longrepr}"
    return report
