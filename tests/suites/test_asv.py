"""The asv benchmarks cover every solver, and post only what was verified."""

import dataclasses
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest
import threadpoolctl

from bench_qsdp.instances.registry import Registry
from bench_qsdp.kernels.toolchain import cache, sources
from bench_qsdp.measuring import monitor
from bench_qsdp.solvers.papers.admm import Admm
from bench_qsdp.solvers.registry import BUILT_IN
from suites.asv.cases import CASES, Case
from suites.asv.kernels import KERNELS, Kernel
from suites.asv.solvers import Solve
from tests.support import solved

ROOT = Path(__file__).parents[2]
MEASUREMENTS = [name for name in dir(Solve) if name.startswith(("time_", "peakmem_", "track_"))]
SMALL = Case("admm", "theta/cycle-5")


@pytest.fixture
def prepared(monkeypatch):
    """Sets a benchmark up for a case, as asv does."""
    benchmark = Solve()

    def prepare(case):
        monkeypatch.setitem(CASES, case.name, case)
        benchmark.setup(case.name)
        return benchmark

    yield prepare
    benchmark.teardown("")


def test_every_built_in_solver_has_a_case():
    assert {case.solver for case in CASES.values()} == set(BUILT_IN)


@pytest.mark.parametrize("name", CASES)
def test_a_case_needs_no_file_and_reaches_its_tolerance(name, prepared):
    case = CASES[name]
    assert not any(Registry().get(part).files for part in case.instance.split("+"))
    assert 0 < prepared(case).track_residual(name) <= case.tolerance


def test_the_optimum_of_a_sum_is_the_sum_of_the_optima():
    problem = Case("ipm", "theta/cycle-5+theta/kneser-5-2").build()
    assert solved(problem, "ipm").objective == pytest.approx(-(5**0.5) - 4, rel=1e-5)


@pytest.mark.parametrize("measurement", MEASUREMENTS)
def test_a_solver_that_claims_success_early_fails(measurement, prepared, monkeypatch):
    honest = Admm.iterate

    def boastful(self, problem, request):
        yield dataclasses.replace(next(honest(self, problem, request)), estimate=0.0)

    monkeypatch.setattr(Admm, "iterate", boastful)
    with pytest.raises(RuntimeError, match="theta/cycle-5 1e-06: stalled"):
        getattr(prepared(SMALL), measurement)(SMALL.name)


def test_a_declined_problem_fails_and_is_not_skipped(prepared):
    case = Case("ppa", "theta/cycle-5")
    with pytest.raises(RuntimeError, match="unsupported") as failure:
        prepared(case).time_solve(case.name)
    assert not isinstance(failure.value, NotImplementedError)  # asv's signal to skip


def test_the_time_leaves_verification_out(prepared, monkeypatch):
    now, verify, hour = time.perf_counter, monitor.verify, 3600
    verified = []

    def slow_verify(*arguments):
        verified.append(arguments)
        return verify(*arguments)

    monkeypatch.setattr(monitor, "verify", slow_verify)
    monkeypatch.setattr(time, "perf_counter", lambda: now() + hour * len(verified))
    benchmark = prepared(SMALL)
    before = benchmark.timer()
    benchmark.time_solve(SMALL.name)
    assert verified
    assert 0 < benchmark.timer() - before < hour


def test_allocations_count_the_solvers_matrices(prepared):
    case = Case("ssncg", "ncm/random200-0.1")
    assert 2 < prepared(case).track_allocated(case.name) / (8 * 200**2) < 100


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_runs_on_one_thread(name):
    benchmark = Kernel()
    with threadpoolctl.threadpool_limits(2):
        benchmark.setup(name)
        benchmark.time_call(name)
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
        benchmark.teardown(name)


@pytest.mark.slow  # installs the build backend
def test_the_wheel_has_the_suites_and_object_code_and_not_the_benchmarks(tmp_path):
    for folder in ("bench_qsdp", "suites"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."]
    subprocess.run(command, cwd=tmp_path, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}

    def files(folder):
        return {path.relative_to(tmp_path).as_posix() for path in (tmp_path / folder).rglob("*.*")}

    suites = {f"bench_qsdp/{name}" for name in files("suites") - files("suites/asv")}
    modules = [sources.sources_of(name) for name in sources.kernel_modules()]
    compiled = {name for name in shipped if name.startswith("bench_qsdp/kernels/built/")}
    assert shipped - compiled == files("bench_qsdp") | suites
    needed = cache.object_files(modules, cache.this_processor())
    assert {f"bench_qsdp/kernels/built/{name}" for name in needed} <= compiled
