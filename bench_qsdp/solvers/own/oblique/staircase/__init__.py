"""The Riemannian staircase with sparse Cholesky factors, where the manifold is all there is."""

from bench_qsdp.solvers.own.oblique.staircase.climb import climbed
from bench_qsdp.solvers.own.oblique.staircase.groups import Groups, may_climb

__all__ = ["Groups", "climbed", "may_climb"]
