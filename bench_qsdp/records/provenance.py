"""The software and the hardware that a record was made on."""

import contextlib
import functools
import importlib.metadata
import json
import os
import platform
import re
import subprocess
from pathlib import Path

import numpy as np
import scipy
import scipy.linalg  # loads SciPy's own BLAS, so that it is listed

from bench_qsdp import __version__
from bench_qsdp.linalg.machine.blas import loaded_blas
from bench_qsdp.paths import PACKAGE
from bench_qsdp.records.record import Provenance

LIBRARIES = {"numpy": np.__version__, "scipy": scipy.__version__}


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def this_machine() -> Provenance:
    return Provenance(
        package_version=__version__,
        commit=_commit(),
        python=platform.python_version(),
        libraries=LIBRARIES,
        blas=loaded_blas(),
        cpu=_cpu_model(),
        cores=usable_cores(),
        system=f"{platform.system()} {platform.machine()}",
    )


def _commit() -> str | None:
    """Of the checkout, or the one that pip installed from."""
    if (PACKAGE.parent / ".git").exists():
        git = ("git", "--no-optional-locks", "-C", str(PACKAGE))
        commit = _output(*git, "rev-parse", "--short=12", "HEAD")
        changed = _output(*git, "status", "--porcelain", ".")
        return commit + ("-dirty" if changed else "") if commit else None
    with contextlib.suppress(importlib.metadata.PackageNotFoundError, KeyError):
        origin = importlib.metadata.distribution("bench-qsdp").read_text("direct_url.json")
        return str(json.loads(origin or "{}")["vcs_info"]["commit_id"][:12])
    return None


def _cpu_model() -> str:
    if platform.system() == "Darwin":
        return _output("sysctl", "-n", "machdep.cpu.brand_string")
    with contextlib.suppress(OSError):
        if name := _linux_cpu_model(Path("/proc/cpuinfo").read_text()):
            return name
    return platform.machine()


def _linux_cpu_model(cpuinfo: str) -> str:
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*\S)", cpuinfo, re.MULTILINE))
    name: str = fields.get("model name", "")
    # A virtual machine may give one name, such as "AMD EPYC", to processors three times apart in
    # speed. A clock rate is no model number either.
    if len(fields) == 3 and not re.search(r"\d", name.partition("@")[0]):
        return f"{name} (family {fields['cpu family']}, model {fields['model']})"
    return name


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""
