"""The inexact infeasible path-following method of the interior-point paper."""

from bench_qsdp.solvers.interior.ipm.solver import InteriorPoint, iteration_flops

__all__ = ["InteriorPoint", "iteration_flops"]
