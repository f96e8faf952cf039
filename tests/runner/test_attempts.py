"""How often a solver whose answer fails is asked again, by a clock that the test sets."""

import numpy as np
import pytest

from bench_qsdp.measuring.clock import Clock
from bench_qsdp.measuring.ladder import climb
from bench_qsdp.measuring.rules import Rules
from bench_qsdp.measuring.wait import Wait
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.base import ConicSolver, Iterate, LackOfMemory

CONE = Cone.of(1)
PROBLEM = ConicProblem(CONE, np.ones(1), LinearMap.diagonal(CONE), [1])


class Scripted(ConicSolver):
    """Each run takes `seconds`, or its limit, and misses X = 1 by `error`, or the next in it."""

    follows_target, retries = True, 3

    def __init__(self, runs, seconds, error, safe=None, ending=None):
        super().__init__()
        self.runs, self.seconds, self.error = runs, seconds, error
        self.safe, self.ending = safe, ending

    def without_risks(self, problem):
        return self.safe

    def iterate(self, problem, request):
        self.runs.append(min(self.seconds, request.time_limit + 1e-3))
        error = self.error.pop(0) if isinstance(self.error, list) else self.error
        yield Iterate(1, None, lambda: ConicSolution(np.array([1 + error]), np.ones(1)))
        return self.ending


@pytest.fixture
def runs(monkeypatch):
    seconds = []
    monkeypatch.setattr(Clock, "elapsed", lambda clock: seconds[-1] if seconds else 0.0)
    return seconds


def levels(solver):
    return climb(PROBLEM, solver, Rules([1e-6, 1e-8], time_limit=60)).levels


def test_each_attempt_has_the_whole_limit(runs):
    level, _ = levels(Scripted(runs, 50, 1e-4, safe=Scripted(runs, 55, 0)))
    assert (level.status, runs[:4]) == (Status.SOLVED, [50, 50, 50, 55])


@pytest.mark.parametrize(("seconds", "count"), [(100, 1), (50, 4)])
def test_a_lack_of_time_is_final(runs, seconds, count):
    found = levels(Scripted(runs, seconds, 1e-4, safe=Scripted(runs, 100, 1e-3)))
    assert (len(runs), found[0].attempts) == (count, count)
    assert [level.status for level in found] == [Status.TIME_LIMIT] * 2
    assert found[0].point.objective == 1 + 1e-4
    assert ("asked again" in found[0].reason) == (count > 1)


def test_the_attempts_for_a_caller_of_solve_share_the_wait(runs, monkeypatch):
    monkeypatch.setattr(Wait, "left", lambda wait: 77 - sum(runs))
    assert levels(Scripted(runs, 50, 1e-4))[0].status is Status.TIME_LIMIT
    assert runs == pytest.approx([50, 27], abs=0.01)


def test_a_lack_of_memory_is_final(runs):
    found = levels(Scripted(runs, 1, 1, Scripted(runs, 1, 0), LackOfMemory("it does not fit")))
    assert (runs, [level.status for level in found]) == ([1], [Status.MEMORY_LIMIT] * 2)


@pytest.mark.parametrize(("errors", "attempts"), [([1e-4, 2e-4], 3), ([1e-4] * 3, 4)])
def test_the_safe_variant_gets_its_turn_when_a_tighter_target_does_not_help(runs, errors, attempts):
    level, _ = levels(Scripted(runs, 20, [*errors, 0], safe=Scripted(runs, 30, 0)))
    assert (level.status, level.attempts) == (Status.SOLVED, attempts)
    assert level.point.seconds == pytest.approx(30, abs=1)


def test_a_point_that_met_two_targets_does_not_hand_the_level_to_a_slow_safe_variant(runs):
    level, _ = levels(Scripted(runs, 1, [1e-5, 1e-5, 0, 0], safe=Scripted(runs, 100, 0)))
    assert (level.status, level.attempts) == (Status.SOLVED, 3)
