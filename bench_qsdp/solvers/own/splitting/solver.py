"""The solver `splitting`.

The iteration is V ← V + F(V) with F(V) = prox(2Π₊(V) − V) − Π₊(V), where the prox takes the
objective, the equalities and the bounds. After each eigendecomposition it goes on for a while with
linearised projections, at about a fifth of the cost.
"""

from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ALL_CONES, ConicProblem, ConicSolution, FactoredSolution, Feature
from bench_qsdp.model.squares import as_squares
from bench_qsdp.solvers.base import ConicSolver, Iterates, Options, Request
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.own.splitting.run import Run
from bench_qsdp.transforms.scaling.eigenbasis import balancing_pays


class Splitting(ConicSolver[Options]):
    """Accelerated splitting for SDPs with bounds, inequalities and sums of squares."""

    dense_points = 25
    features = ALL_CONES | {Feature.QUADRATIC, Feature.BOUNDS, Feature.INEQUALITIES}

    def declines(self, problem: ConicProblem) -> str | None:
        if problem.Q is None or balancing_pays(problem) or as_squares(problem.Q) is not None:
            return None
        return "it takes a Lyapunov or Kronecker operator only with a low rank or few constraints"

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        run, start = Run(problem, request), None
        if isinstance(request.start, ConicSolution | FactoredSolution):
            start = completed(problem, request.start)
        metric = Metric.first(problem)
        while True:
            ending = yield from run.follow(metric, start)
            if isinstance(ending, str):
                return ending
            metric, start = ending
