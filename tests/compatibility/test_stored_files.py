"""Files of format 1 must open for ever. format-1/ is never rewritten; a new format gets a folder.

A stored run is in tests/runner/format-1/.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import (
    Bounds,
    Cone,
    ConicProblem,
    Hadamard,
    Kronecker,
    LeastSquares,
    LinearMap,
    Lyapunov,
    NuclearProblem,
    QuadraticConstraint,
)
from bench_qsdp.report import check_settings
from bench_qsdp.runner.planning import Choices, Study

FORMAT_1 = Path(__file__).with_name("format-1")
STORED_RUN = Path(__file__).parents[1] / "runner" / "format-1"


def stated_problems():
    """What the archives hold, which between them is every type of the format."""
    B, unit = np.array([[2.0, 1], [1, 3]]), np.eye(2)
    trace, entries = LinearMap.from_matrices([unit]), LinearMap(sp.eye_array(4).tocsr())
    terms = (Lyapunov(B), Kronecker(B, unit), LeastSquares(trace))
    conic = ConicProblem(
        Cone.of(2), -B, trace, [1], Q=Hadamard(B), constant=7,
        A_ineq=LinearMap.from_matrices([B]), b_ineq=[0.5], bounds=Bounds(0, B),
        quadratic_constraints=[QuadraticConstraint(Q, unit, -9) for Q in terms],
    )  # fmt: skip
    nuclear = NuclearProblem(
        (2, 2), entries, B.ravel(), 0.5, B=trace, d=[4], B_ineq=entries, d_ineq=np.zeros(4), C=unit
    )
    graph = bench_qsdp.load_problem(FORMAT_1 / "star.clq")
    return {"conic": conic, "nuclear": nuclear, "sparse": graph}


@pytest.mark.parametrize("name", ["conic", "nuclear", "sparse"])
def test_a_stored_problem_opens_as_it_was_stated(name):
    stored = bench_qsdp.load_problem(FORMAT_1 / f"{name}.npz")
    assert stored.fingerprint() == stated_problems()[name].fingerprint()


def test_a_stored_suite_means_the_same():
    study = Study(FORMAT_1 / "suite.toml", Choices())
    plan = study.plan()
    check_settings(plan.report)
    names = ["theta/1dc.64", "conic.npz", "nuclear.npz", "sparse.npz", "star.clq:maxcut"]
    assert [instance.name for instance in plan.instances] == names
    assert [(solver.label, solver.measure, solver.tolerances) for solver in plan.solvers] == [
        ("admm", "eta", [1e-2, 1e-6]),
        ("short", "eta", [1e-2, 1e-6]),
        ("mine", "eta1", [1e-2]),
    ]
    assert (plan.limits.time_limit, plan.limits.memory_limit_gb) == (30, 2)
    assert len(study.jobs(plan)) == 5 * 3 * 2
    reduced = Study(FORMAT_1 / "suite.toml", Choices(reduced=True))
    jobs = reduced.jobs(reduced.plan())
    assert {(job.instance.name, job.limits.time_limit) for job in jobs} == {("conic.npz", 5)}


def test_a_stored_run_is_reported_exported_and_compared(tmp_path):
    folder = shutil.copytree(STORED_RUN, tmp_path / "run")
    assert "gives_nan" in bench_qsdp.write_report(folder).read_text("utf-8")
    rows = bench_qsdp.load_results(folder)
    assert list(rows.status) == ["solved", "solved", "stalled", "stalled"]
    assert {"instance", "solver", "tolerance", "seconds", "iterations", "residual"} < set(rows)
    assert rows.objective[1] == pytest.approx(1.0001)
    assert not bench_qsdp.compare(STORED_RUN, folder).regressed
