"""One graph's file as several kinds of problem, against the closed forms for a star."""

import pytest

import bench_qsdp
from bench_qsdp import InputError
from tests.runner import kit

# A star with three leaves is perfect and bipartite, so each relaxation is exact.
STAR = "p edge 4 3\ne 1 2\ne 1 3\ne 1 4\n"


@pytest.fixture
def star(tmp_path):
    (tmp_path / "star.clq").write_text(STAR)
    return tmp_path / "star.clq"


@pytest.mark.parametrize(
    ("kind", "value"), [(None, 3), ("theta-complement", 2), ("theta-plus", 3), ("biq", 0)]
)
def test_solve_takes_a_kind(star, kind, value):
    result = bench_qsdp.solve(star, kind=kind)
    assert result.objective == pytest.approx(-value, abs=1e-4)
    assert result.maximises == (kind != "biq")


def test_load_and_save_take_a_kind(star, tmp_path):
    saved = bench_qsdp.save_problem(star, tmp_path / "cut.npz", kind="maxcut")
    problem = bench_qsdp.load_problem(star, kind="maxcut")
    assert problem.A.matrix.nnz == 4  # the diagonal
    assert bench_qsdp.load_problem(saved).fingerprint() == problem.fingerprint()


def test_a_kind_is_never_ignored(star, tmp_path):
    stated = bench_qsdp.load_problem(star)
    for source in (stated, "theta/1dc.64", bench_qsdp.save_problem(stated, tmp_path / "p.npz")):
        with pytest.raises(InputError, match="kind"):
            bench_qsdp.solve(source, kind="maxcut")
        with pytest.raises(InputError, match="kind"):
            bench_qsdp.save_problem(source, tmp_path / "out.npz", kind="maxcut")
    assert not (tmp_path / "out.npz").exists()


def test_a_suite_runs_one_file_as_several_kinds(star, tmp_path):
    tables = [{"file": "*.clq", "kind": kind} for kind in ("theta-complement", "biq")]
    suite = kit.write_suite(tmp_path, ["admm-plus"], ["star.clq", *tables])
    found = {
        record.instance.name: (record.levels[-1].point.objective, record.instance.maximises)
        for record in kit.run(suite, instances=["star.clq"]).records
    }
    assert found == {
        "star.clq": (pytest.approx(-3, abs=1e-4), True),
        "star.clq:theta-complement": (pytest.approx(-2, abs=1e-4), True),
        "star.clq:biq": (pytest.approx(0, abs=1e-4), False),
    }
