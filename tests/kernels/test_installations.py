"""Compiling, caching and loading, in copies of the package."""

import os
import shutil
import subprocess
import sys

import pytest

from bench_qsdp.kernels.toolchain import cache, sources
from bench_qsdp.paths import PACKAGE

CALLEE = """
from bench_qsdp.kernels import kernel
@kernel
def step(x: int) -> int:
    return x + 1
"""
CALLER = """
from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.callee import step
@kernel
def twice(x: int) -> int:
    return step(step(x))
"""
CALL = "from bench_qsdp.kernels.caller import twice; print(twice(0))"
# Permission bits bind root too, once it has given up its capabilities.
UNPRIVILEGED = """
import ctypes, os, pathlib, sys
if os.getuid() == 0:
    assert not ctypes.CDLL(None).capset((ctypes.c_int * 2)(0x20080522, 0), (ctypes.c_int * 6)())
for folder in (pathlib.Path.home(), pathlib.Path("bench_qsdp/kernels")):
    try:
        (folder / "probe").touch()
        sys.exit(f"{folder} is writable")
    except PermissionError:
        pass
"""


class Installation:
    def __init__(self, root):
        self.root, self.kernels = root, root / "bench_qsdp" / "kernels"
        self.home, self.temporary = root / "home", root / "temporary"
        ignored = shutil.ignore_patterns("__pycache__", "built")
        shutil.copytree(PACKAGE, self.kernels.parent, ignore=ignored)
        self.home.mkdir()
        self.temporary.mkdir()

    def start(self, program):
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
        own = {"HOME": str(self.home), "TMPDIR": str(self.temporary)}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.Popen(command, cwd=self.root, env=kept | own, stdout=subprocess.PIPE)

    def run(self, program):
        with self.start(program) as process:
            output = process.stdout.read().decode().strip()
        assert process.returncode == 0
        return output

    def lock(self):
        for path in (self.home, *self.kernels.parent.glob("**/")):
            path.chmod(0o555)

    def compiled(self):
        return {path: path.stat().st_mtime_ns for path in self.root.rglob("*.bin")}


@pytest.fixture
def small(tmp_path):
    """It has two kernels of its own, and no others."""
    installation = Installation(tmp_path)
    for name in sources.kernel_modules():
        (tmp_path / f"{name.replace('.', '/')}.py").unlink()
    (installation.kernels / "callee.py").write_text(CALLEE)
    (installation.kernels / "caller.py").write_text(CALLER)
    return installation


def test_a_change_in_a_kernel_reaches_its_caller(small):
    assert small.run(CALL) == "2"
    first = small.compiled()
    assert len(first) == 2
    assert small.run(CALL) == "2"
    assert small.compiled() == first
    callee = small.kernels / "callee.py"
    facts = callee.stat()
    callee.write_text(CALLEE.replace("+ 1", "+ 5"))
    os.utime(callee, ns=(facts.st_atime_ns, facts.st_mtime_ns))  # nothing but the text differs
    assert small.run(CALL) == "10"


@pytest.mark.slow
def test_processes_share_a_cache_and_mend_a_damaged_one(small):
    together = [small.start(CALL) for _ in range(3)]
    assert [process.communicate()[0].strip() for process in together] == [b"2"] * 3
    before = small.compiled()
    damaged, whole = sorted(before, reverse=True)
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert small.run(CALL) == "2"
    assert small.compiled()[whole] == before[whole]
    assert small.compiled()[damaged] != before[damaged]


def test_the_cache_depends_on_the_compiler_and_the_processor(monkeypatch):
    module = sources.sources_of("bench_qsdp.kernels.low_rank")
    assert len({cache._file_name(module, level)[-36:] for level in cache.X86_LEVELS}) == 2
    folder = next(cache._cache_folders())
    monkeypatch.setattr("importlib.metadata.version", lambda name: "0.1")
    assert next(cache._cache_folders()) != folder


@pytest.mark.parametrize("is_private", [pytest.param(True, marks=pytest.mark.slow), False])
def test_without_a_home_it_caches_in_a_private_temporary_folder_or_nowhere(small, is_private):
    folder = small.temporary / f"bench-qsdp-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o700 if is_private else 0o777)
    small.lock()
    assert small.run(UNPRIVILEGED + CALL) == "2"
    assert len(small.compiled()) == (2 if is_private else 0)


def test_a_read_only_installation_solves_without_the_compiler_or_metis(tmp_path):
    installation = Installation(tmp_path)
    (installation.kernels / "built").mkdir()
    modules = [sources.sources_of(name) for name in sources.kernel_modules()]
    for name, code in cache.object_files(modules, cache.this_processor()).items():
        cache.store(installation.kernels / "built" / name, code)
    for absent in ("numba", "pymetis"):
        (tmp_path / f"{absent}.py").write_text("raise ImportError")
    installation.lock()
    program = """
import bench_qsdp as bq, numpy as np
assert bq.__file__.startswith(os.getcwd())
cone = bq.Cone.of(30)
problem = bq.ConicProblem(cone, -np.ones((30, 30)), bq.LinearMap.diagonal(cone), np.ones(30))
print(*(bq.solve(problem, name, time_limit=60).objective for name in ("auto", "ipm", "oblique")))
"""
    objectives = installation.run(UNPRIVILEGED + program).split()
    assert [*map(float, objectives)] == pytest.approx([-900] * 3, rel=1e-4)
