"""Settings for every test: one BLAS thread, seeded properties, no downloads, no skips in CI."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["BENCH_QSDP_OFFLINE"] = "1"

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test: {report.longrepr}"
    return report
