"""A job whose measure cannot be had says so, and does not blame its solver."""

import pytest

from bench_qsdp.errors import ConvergenceError
from bench_qsdp.model.assessment import RenegarMeasure
from bench_qsdp.processes.job import execute
from bench_qsdp.runner.planning import Choices, Study
from tests.runner import kit


def renegar_record(folder, instance, **keys):
    suite = kit.write_suite(folder, [{"name": "admm-plus"} | keys], [instance], measure="renegar")
    study = Study(suite, Choices())
    (job,) = study.jobs(study.plan())
    return execute(job)


def test_a_measure_that_is_not_defined_is_unsupported(tmp_path):
    record = renegar_record(tmp_path, "theta-plus/cycle-5")
    assert kit.statuses(record) == ["unsupported"] * 3
    assert "'renegar' needs a linear SDP" in record.reason and not record.error_output


def test_the_reference_solve_has_a_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("bench_qsdp.processes.job._REFERENCE_PATIENCE", 1e-12)
    record = renegar_record(tmp_path, "theta/cycle-5")
    assert kit.statuses(record) == ["unavailable"] * 3
    assert "needs a reference optimum" in record.reason and "time_limit" in record.reason


@pytest.mark.parametrize(
    ("iterations", "statuses"),
    [(1, ["iteration_limit"] * 3), (1000, ["solved", "unavailable", "unavailable"])],
)
def test_the_accurate_reference_is_sought_only_after_the_rough_levels(
    tmp_path, monkeypatch, iterations, statuses
):
    def rough_only(problem, limit, tolerance):
        if tolerance < 1e-2:
            raise ConvergenceError("too dear")
        return RenegarMeasure(optimum=-(5**0.5), interior_objective=-1)

    monkeypatch.setattr("bench_qsdp.measuring.reference.renegar_measure", rough_only)
    record = renegar_record(tmp_path, "theta/cycle-5", iteration_limit=iterations)
    assert kit.statuses(record) == statuses
    assert [level.tolerance for level in record.levels] == [1e-2, 1e-4, 1e-6]
