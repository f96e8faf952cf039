"""The asv benchmarks cover every solver, and post only what was verified."""

import dataclasses
import functools
import json
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import platformdirs
import pytest
import threadpoolctl

import bench_qsdp
from bench_qsdp.instances.registry import Registry
from bench_qsdp.kernels.toolchain import cache, sources
from bench_qsdp.measuring import monitor
from bench_qsdp.solvers.papers.admm import Admm
from bench_qsdp.solvers.registry import BUILT_IN
from suites.asv import gate
from suites.asv.cases import CASES, Case
from suites.asv.commit import internal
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
def test_a_case_needs_no_file_and_reaches_its_tolerance_in_its_usual_iterations(name):
    case = CASES[name]
    assert not any(Registry().get(part).files for part in case.instance.split("+"))
    result = case.solve(case.build())
    assert 0 < result.residual <= case.tolerance
    assert gate.objection(name, result.iterations) is None


def test_the_gate_stops_a_solver_that_is_slowed_on_purpose(monkeypatch):
    case = Case("admm", "theta/random-100-1000")
    short_steps = functools.partial(bench_qsdp.solve, options={"step_length": 0.3})
    monkeypatch.setattr(bench_qsdp, "solve", short_steps)
    assert "over a quarter more" in gate.objection(case.name, case.solve(case.build()).iterations)
    assert "no baseline" in gate.objection(SMALL.name, 1)


def test_the_benchmarks_import_public_names_alone():
    for path in (ROOT / "suites/asv").glob("*.py"):
        assert not re.search(r"(from|import) bench_qsdp\.", path.read_text("utf-8")), path.name


@pytest.mark.parametrize("case", [Case("future", "theta/cycle-5"), Case("admm", "future/5")])
def test_a_solver_or_instance_that_the_commit_lacks_is_skipped(case, prepared):
    with pytest.raises(NotImplementedError, match="future"):
        prepared(case)


def test_a_kernel_that_the_commit_lacks_is_skipped(monkeypatch):
    monkeypatch.setitem(KERNELS, "future", lambda: internal("future_kernel"))
    benchmark = Kernel()
    with pytest.raises(NotImplementedError, match="future_kernel"):
        benchmark.setup("future")
    benchmark.teardown("future")


def test_the_recipe_tracks_a_users_solver_in_their_own_repository(tmp_path):
    repository = shutil.copytree(ROOT / "examples/asv", tmp_path / "mine")
    programs = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    kernels = {"XDG_CACHE_HOME": platformdirs.user_cache_dir()}  # so that none is compiled again
    environment = os.environ | kernels | {"HOME": str(tmp_path), "PATH": programs}

    def shell(script):
        subprocess.run(["sh", "-ec", script], cwd=repository, env=environment, check=True)

    setup, measure = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/asv.md").read_text("utf-8"), re.S)
    shell("git init -b main; git config user.name Test; git config user.email test@example.org")
    shell(setup)
    source = (ROOT / "examples/boundary_point.py").read_text("utf-8")
    for penalty in ("0.01", "0.3"):
        (repository / "mine.py").write_text(source.replace("0.01", penalty))
        shell(f"git add mine.py; git commit -m {penalty}")
        shell(f"{measure.splitlines()[0]} --quick --bench 'iterations.*cycle'")
    stored = [json.loads(path.read_text()) for path in repository.glob(".asv/results/*/*-*.json")]
    counts = {found["results"]["solver.Solve.track_iterations"][0][0] for found in stored}
    assert len(counts) == 2 and min(counts) > 1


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
