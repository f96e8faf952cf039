"""Algorithm IPC of the interior-point paper, whose equations are cited. See docs/methods/ipc.md."""

from bench_qsdp.solvers.papers.ipc.solver import Ipc

__all__ = ["Ipc"]
