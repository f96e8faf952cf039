"""Douglas–Rachford splitting with linearised projections and Anderson acceleration."""

from bench_qsdp.solvers.own.splitting.costs import easy_run_flops
from bench_qsdp.solvers.own.splitting.further_rows import further_rows_flops
from bench_qsdp.solvers.own.splitting.solver import Splitting

__all__ = ["Splitting", "easy_run_flops", "further_rows_flops"]
