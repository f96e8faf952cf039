"""An interior-point method for small problems. See docs/methods/compact.md."""

from bench_qsdp.solvers.interior.compact.solver import (
    Compact,
    compact_pays,
    may_lack_interior,
    tiny_problem,
)

__all__ = ["Compact", "compact_pays", "may_lack_interior", "tiny_problem"]
