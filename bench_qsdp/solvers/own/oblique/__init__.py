"""Low-rank factors on the manifold that the constraints define. See docs/methods/oblique.md."""

from bench_qsdp.solvers.own.oblique.choice import low_rank_method
from bench_qsdp.solvers.own.oblique.solver import Oblique

__all__ = ["Oblique", "low_rank_method"]
