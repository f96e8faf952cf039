"""An interior-point method on the dual alone. See docs/methods/dual-scaling.md."""

from bench_qsdp.solvers.interior.dual_scaling.solver import (
    DualScaling,
    dual_scaling_flops,
    may_suit,
)

__all__ = ["DualScaling", "dual_scaling_flops", "may_suit"]
