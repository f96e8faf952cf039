"""A proximal augmented Lagrangian method with semismooth Newton-CG, after an ADMM start."""

from bench_qsdp.solvers.own.newton_alm.costs import newton_run_flops
from bench_qsdp.solvers.own.newton_alm.solver import NewtonAlm

__all__ = ["NewtonAlm", "newton_run_flops"]
