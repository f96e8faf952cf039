import numpy as np
import pytest

from bench_qsdp.instances.families.r1ta import rank_one_relaxation
from bench_qsdp.instances.registry import Registry
from tests.support import solved


def best_rank_one_value(tensor, generator):
    """The higher-order power method from many starts."""
    best = 0
    for _ in range(30):
        factors = list(generator.standard_normal((tensor.ndim, len(tensor))))
        for step in range(60 * tensor.ndim):
            mode = step % tensor.ndim
            image = np.moveaxis(tensor, mode, 0)
            for other in reversed(factors[:mode] + factors[mode + 1 :]):
                image = image @ other
            factors[mode] = image / np.linalg.norm(image)
        best = max(best, np.linalg.norm(image))
    return best


@pytest.mark.parametrize("solver", ["sdpnal", "asncg"])
def test_relaxation_finds_the_best_rank_one_value_at_a_rank_one_short_of_full(solver):
    generator = np.random.default_rng(1)
    tensor = generator.standard_normal((3, 3, 3, 3))
    point = solved(rank_one_relaxation(tensor), solver, 1e-8)
    assert np.sqrt(point.objective) == pytest.approx(best_rank_one_value(tensor, generator), 1e-6)
    assert point.details["rank"] == 26


@pytest.mark.parametrize(("member", "n", "m"), [("5-4", 125, 3374), ("3-5", 81, 1295)])
def test_sizes(member, n, m):
    instance = Registry().get(f"r1ta/nonsym-{member}")
    problem = instance.build()
    assert (problem.n, problem.m) == (instance.n, instance.m) == (n, m)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["sdpnal", "asncg"])
def test_newton_methods_solve_order_1000(solver):
    assert solved("r1ta/nonsym-10-4", solver).details["rank"] == 999
