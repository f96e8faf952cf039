"""What the second phase costs, in the units of the splitting's `step_flops`."""

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import LeastSquares
from bench_qsdp.solvers.own.splitting.costs import step_flops

_NEWTON_STEPS, _PROJECTIONS = 50, 2  # in a run, and in each step
_FEW_CG_STEPS, _MANY_CG_STEPS = 15, 500  # in a step, with Woodbury's formula and without


def newton_run_flops(problem: ConicProblem, rank: float) -> float:
    """From a point whose largest real block has this rank, which is 0 if there is none."""
    maps = [problem.A_ineq, problem.Q.L if isinstance(problem.Q, LeastSquares) else None]
    exact, step = step_flops(problem, sum(A.matrix.nnz for A in maps if A is not None))
    solve = _MANY_CG_STEPS * step / 2
    if rank:
        order = rank * max(block.order for block in problem.cone.blocks if block.psd)
        solve = min(solve, order**3 / 2 + _FEW_CG_STEPS * step / 2)
    return _NEWTON_STEPS * (_PROJECTIONS * (exact + step) + solve)
