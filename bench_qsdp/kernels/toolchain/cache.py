"""Object code, filed under a hash of what it was made from: in the installation, or in a cache."""

import contextlib
import hashlib
import itertools
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from llvmlite import binding as llvm

from bench_qsdp.errors import HarnessError
from bench_qsdp.kernels.toolchain.sources import COMPILER, Sources
from bench_qsdp.paths import PACKAGE
from bench_qsdp.waiting import announced

BUILT = PACKAGE / "kernels" / "built"  # a wheel's, which serves whatever compiler is installed
_V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse4.2 xsave"
# Code for a class of processors can be shipped, and rounds alike on all of them.
X86_LEVELS = {"x86-64-v4": f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl", "x86-64-v3": _V3}
_TUNING = {"x86-64-v4": "-prefer-256-bit"}
_START = "import pickle, sys; exec(pickle.load(sys.stdin.buffer))"


def this_processor() -> str:
    if not llvm.get_process_triple().startswith("x86_64"):
        return "generic"
    has = llvm.get_host_cpu_features()
    return next(
        (k for k, needs in X86_LEVELS.items() if all(map(has.get, needs.split()))), "x86-64"
    )


def object_files(modules: list[Sources], processor: str) -> dict[str, bytes]:
    """The name and the code of each, in their order. What is found nowhere is compiled."""
    jobs = {_file_name(sources, processor): sources for sources in modules}
    found: dict[str, bytes] = {}
    for folder in itertools.chain([BUILT], _cache_folders()):
        found |= _read(folder, jobs.keys() - found.keys())
        if len(found) == len(jobs):
            break
    else:
        notice = "Compiling the solvers' kernels, once, which takes a minute or two"
        with announced(notice), _writable_folder() as own:
            found |= _read(own, jobs) if own else {}  # another process may have been at work
            missing = {name: job for name, job in jobs.items() if name not in found}
            for name, code in zip(missing, _compiled([*missing.values()], processor), strict=True):
                found[name] = code
                if own:
                    with contextlib.suppress(OSError):  # a full disk only costs time
                        store(own / name, code)
    return {name: found[name] for name in jobs}


def store(path: Path, code: bytes) -> None:
    """With a checksum, so that a file that is damaged or half written is never loaded."""
    path.write_bytes(_checksum(path.name, code) + code)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _read(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    found = {}
    for name in names:
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == _checksum(name, content[32:]):
                found[name] = content[32:]
    return found


def _file_name(sources: Sources, processor: str) -> str:
    interface = llvm.get_process_triple(), object.__basicsize__, np.__version__.split(".")[0]
    digest = hashlib.sha256(repr((_settings(processor), interface, list(sources))).encode())
    for text in sources.values():
        digest.update(hashlib.sha256(text).digest())
    return f"{list(sources)[-1].split('.', 2)[2]}-{processor}-{digest.hexdigest()[:32]}.bin"


def _cache_folders() -> Iterator[Path]:
    from importlib.metadata import version

    from platformdirs import user_cache_path

    inner = Path("kernels", f"numba-{version('numba')}-llvmlite-{version('llvmlite')}")
    named = os.environ.get("NUMBA_CACHE_DIR")
    yield (Path(named, "bench-qsdp") if named else user_cache_path("bench-qsdp")) / inner
    with contextlib.suppress(OSError, AttributeError):
        # In a folder that all can write to, only what no other user can have touched is run.
        private = Path(tempfile.gettempdir(), f"bench-qsdp-{os.getuid()}")
        private.mkdir(0o700, exist_ok=True)
        facts = private.lstat()
        if facts.st_uid == os.getuid() and not facts.st_mode & 0o077:
            yield private / inner


@contextlib.contextmanager
def _writable_folder() -> Iterator[Path | None]:
    """Locked where that can be done, so that processes which start together compile only once."""
    for folder in _cache_folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = (folder / "lock").open("w")
        except OSError:
            continue
        with lock:
            with contextlib.suppress(ImportError, OSError):
                import fcntl

                fcntl.lockf(lock, fcntl.LOCK_EX)
            yield folder
        return
    yield None


def _settings(processor: str) -> dict[str, str]:
    return {
        "NUMBA_CPU_NAME": processor,
        "NUMBA_CPU_FEATURES": _TUNING.get(processor, ""),
        "NUMBA_DISABLE_INTEL_SVML": "1",
    }


def _compiled(jobs: list[Sources], processor: str) -> Iterator[bytes]:
    """In a process of its own, which keeps Numba's memory and the user's settings for it apart."""
    if not jobs:
        return
    environment = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= _settings(processor)
    environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    command, pipe = [sys.executable, "-P", "-c", _START], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, env=environment, cwd=PACKAGE, start_new_session=True
    ) as child:
        assert child.stdin and child.stdout
        try:
            with child.stdin:
                child.stdin.write(pickle.dumps(jobs[0][COMPILER]) + pickle.dumps(jobs))
            for job in jobs:
                if isinstance(answer := pickle.load(child.stdout), str):
                    raise HarnessError(f"cannot compile {list(job)[-1]}:\n{answer}")
                yield answer
        except (EOFError, BrokenPipeError):
            raise HarnessError(f"the kernels' compiler ended with {child.wait()}") from None
        finally:
            child.kill()
