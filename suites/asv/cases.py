"""The solves that asv tracks. None needs a data file, and each takes a fraction of a second.

They use the public interface alone, so they run on every release.
"""

import inspect
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import Cone, ConicProblem, LinearMap, Result

from .commit import instance

# The first release knows no other measure, and has no argument for one.
_ETA = {"measure": "eta"} if "measure" in inspect.signature(bench_qsdp.solve).parameters else {}


@dataclass(frozen=True)
class Case:
    """`instance` is a name in the registry, or names of linear SDPs joined by "+"."""

    solver: str
    instance: str
    tolerance: float = 1e-6

    @property
    def name(self) -> str:
        """asv keeps a history under this name, so a changed case starts a new one."""
        return f"{self.solver} {self.instance} {self.tolerance:.0e}"

    def build(self) -> Any:
        parts = [instance(name) for name in self.instance.split("+")]
        return parts[0] if len(parts) == 1 else _direct_sum(parts)

    def solve(self, problem: Any) -> Result:
        with warnings.catch_warnings(action="ignore", category=bench_qsdp.ConvergenceWarning):
            result = bench_qsdp.solve(problem, self.solver, tol=self.tolerance, **_ETA)
        if not result.solved:
            raise RuntimeError(f"{self.name}: {result.status}: {result.reason}")
        return result


def _direct_sum(parts: list[ConicProblem]) -> ConicProblem:
    """The registry's own problems with several blocks all come from files."""
    return ConicProblem(
        Cone.of(*(part.n for part in parts)),
        np.concatenate([part.c for part in parts]),
        LinearMap(sp.block_diag([part.A.matrix for part in parts], format="csr")),
        np.concatenate([part.b for part in parts]),
    )


# Written out, because asv passes a case by its position: the list must not depend on the commit.
_CASES = (
    Case("auto", "theta/random-250-3000"),
    Case("auto", "theta/1dc.128"),
    Case("auto", "maxcut/random-1000-5000"),
    Case("auto", "biq/random-100"),
    Case("auto", "theta/random-60-500+maxcut/random-150-600"),
    Case("auto", "ncm/random500-0.1"),
    Case("auto", "ncm-sparse/random300-0.1"),
    Case("auto", "ncm-hedge/random200-0.1"),
    Case("auto", "edm/50"),
    Case("auto", "robust-ncm/100-i-0.8"),
    Case("auto", "completion/150-5-0.1"),
    Case("admm", "theta/random-100-1000"),
    Case("admm-plus", "biq/random-40"),
    Case("sdplr", "maxcut/random-600-3000"),
    Case("spb", "maxcut/random-100-500", 1e-4),
    Case("rns", "maxcut/random-50-200", 1e-1),
    Case("rs", "theta/random-50-300", 1e-2),
    Case("sdpnal", "theta/random-150-2000"),
    Case("asncg", "theta/random-100-1000"),
    Case("ssncg", "ncm/random500-0.1"),
    Case("iapg", "ncm-sparse/random100-0.1", 1e-5),
    Case("al", "ncm-sparse/random100-0.1"),
    Case("ipm", "theta/random-120-1200"),
    Case("ipm", "ncm-sparse/random40-0.1"),
    Case("ipc", "ncm/random40-0.1"),
    Case("impadmm", "biq-ball/random-40-3"),
    Case("ppa", "completion/200-5-0.1"),
    Case("splitting", "theta/random-100-1000"),
    Case("oblique", "maxcut/random-1000-5000"),
    Case("compact", "theta/random-50-300"),
    Case("apg", "ncm/random100-0.1"),
    Case("dual-scaling", "maxcut/torus-400"),
    Case("auto", "maxcut/torus-10000"),
    Case("auto", "theta/sparse-500", 1e-4),
    Case("auto", "theta/cycle-15"),
    Case("ipm", "+".join(["theta/cycle-9"] * 12)),
    Case("newton-alm", "sensors-random/50"),
)
CASES = {case.name: case for case in _CASES}
