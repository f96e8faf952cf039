"""`reproduce` on real runs: what holds is accepted, and what was changed is caught and named."""

import dataclasses
import json
import platform
import shutil

import numpy as np
import pytest

import bench_qsdp
from bench_qsdp.cli.main import main
from bench_qsdp.errors import InputError
from bench_qsdp.paths import COMMITTED_RESULTS
from bench_qsdp.records.record import Limits, Provenance, SolverInfo, Status
from bench_qsdp.records.sketch import differing_parts, sketch_of
from bench_qsdp.records.store import load_run
from bench_qsdp.runner.planning import Choices, Study
from bench_qsdp.runner.replay import ScaledLimits
from bench_qsdp.study import changes
from bench_qsdp.study.plugins import SolverRecipe
from bench_qsdp.study.sources import Sources
from tests.report import made_up
from tests.runner import kit
from tests.runner.specimens import trace_problem

SOURCES = Sources()


def reproduce(home, **keywords):
    return bench_qsdp.reproduce(home / "out", home / "again", progress=False, **keywords)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A user's solver, family and problem file, run and reproduced."""
    home = tmp_path_factory.mktemp("original")
    bench_qsdp.save_problem(trace_problem(3), home / "mine.dat-s")
    kit.run(kit.write_suite(home, [kit.specimen("converges")], ["trace/2", "mine.dat-s"]))
    assert set(reproduce(home).rows.values()) == {"reproduced"}
    return home


@pytest.fixture
def home(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def edit(path, change):
    stored = json.loads(path.read_text())
    change(stored)
    path.write_text(json.dumps(stored))


@pytest.mark.parametrize("level", [0, -1])
@pytest.mark.parametrize(("field", "factor"), [("objective", 1.01), ("iterations", 2)])
def test_a_changed_record_is_caught(home, field, factor, level, capsys, monkeypatch):
    def change(record):
        record["levels"][level]["point"][field] *= factor

    edit(next(home.glob("out/records/*/trace*")), change)
    monkeypatch.setattr("bench_qsdp.report.Reproduction.write", lambda _: None)
    with pytest.raises(SystemExit, match="1"):
        main(["reproduce", str(home / "out"), "--out", str(home / "again")])
    said = " ".join(capsys.readouterr().out.split())
    assert field in said.partition("converges on trace/2")[2] and "as the record states" in said
    assert "Differs: of 2 rows, 1 reproduced, 1 differing and 0 not run." in said


def test_changed_data_and_changed_code_are_told_apart(home):
    problem = trace_problem(3)
    moved = dataclasses.replace(problem, C=np.diag([1, 2, 3.0001]))
    bench_qsdp.save_problem(moved, home / "mine.dat-s")  # it has the same solution
    code = home / "specimens.py"
    code.write_text(code.read_text().replace("10.0**-power", "10.0 ** (-2 * power)"))
    family, file = reproduce(home).repetitions
    assert (file.remarks, file.changed) == (["the data file has changed in C"], ["the data"])
    assert family.remarks[0] == "at 1e-6, 3 iterations, was 6"
    assert family.changed == ["the code of converges (specimens.py)"]


def test_a_file_with_other_line_ends_is_the_same_instance(home):
    file = home / "mine.dat-s"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert reproduce(home, instances="mine.*").rows == {"mine.dat-s": "reproduced"}
    assert len(load_run(home / "again").records) == 2  # the other row is kept


def test_what_is_not_at_hand_is_not_run_until_the_suite_is_named(home, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    for name in ("suite.toml", "specimens.py", "mine.dat-s"):
        (home / name).rename(tmp_path / "elsewhere" / name)
    found = reproduce(home)
    assert not found.differs and found.verdict.startswith("Nothing was checked")
    assert all("--suite" in one.remarks[0] for one in found.repetitions)
    found = reproduce(home, suite=tmp_path / "elsewhere" / "suite.toml")
    assert found.verdict.startswith("Reproduced: of 2 rows, 2")


def test_a_budget_leaves_rows_not_run_and_bad_input_touches_nothing(home):
    shutil.rmtree(home / "again")
    with pytest.raises(InputError, match="unknown instance 'trace/3'"):
        reproduce(home, instances=["trace/3"])
    shutil.copytree(home / "out", home / "other")
    for taken in ("out", "other"):
        with pytest.raises(InputError, match="another folder"):
            bench_qsdp.reproduce(home / "out", home / taken)
    assert not (home / "again").exists()
    assert set(reproduce(home, budget=1e-9).rows.values()) == {"not run"}


def test_committed_results_reproduce_with_the_kernels_of_another_processor(tmp_path, monkeypatch):
    intel = platform.machine() == "x86_64"
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Sandybridge" if intel else "ARMV8")
    row = "robust-ncm/100-iii-0.6"
    found = bench_qsdp.reproduce(COMMITTED_RESULTS / "robust-ncm", tmp_path, instances=[row])
    assert found.rows == {row: "reproduced"}
    (record,) = load_run(tmp_path).records
    assert not intel or all("Sandybridge" in name for name in record.provenance.blas)


def test_a_sketch_ignores_the_last_bits_and_sees_one_entry():
    problem = bench_qsdp.load_problem("theta/cycle-50")
    noise = 1 + 1e-15 * np.random.default_rng(0).standard_normal(problem.c.size)
    one = 1 + 1e-6 * (np.arange(problem.c.size) == 0)
    for factors, parts in ((noise, []), (one, ["C"])):
        other = dataclasses.replace(problem, C=(problem.c * factors).reshape(50, 50))
        assert differing_parts(sketch_of(problem), sketch_of(other)) == parts


def test_limits_follow_the_speed_and_a_job_cut_short_before_is_done_again(tmp_path):
    study = Study(kit.write_suite(tmp_path, ["admm"], ["trace/2", "trace/3"]), Choices())
    hard, easy = study.jobs(study.plan())
    limits = ScaledLimits([made_up.record(j.instance, "admm", 2.0) for j in (hard, easy)])
    assert limits.limited(hard).limits == Limits(time_limit=made_up.LIMIT)
    late = made_up.level(Status.TIME_LIMIT).model_copy(update={"stopped_iterations": 0})
    limits.learn(made_up.record(hard.instance, "admm", late))
    assert limits.is_done(hard)
    limits.learn(made_up.record(easy.instance, "admm", 60.0))
    assert limits.limited(hard).time_limit == 30 * made_up.LIMIT
    assert limits.is_done(easy) and not limits.is_done(hard)


@pytest.mark.parametrize(
    ("file", "told"),
    [
        ("solvers/papers/admm/solver.py", "admm (solver.py)"),
        ("verification/verify.py", "the verifier of 'strict' (verification/verify.py)"),
        ("measuring/clock.py", "shared code (measuring/clock.py)"),
        ("solvers/papers/ppa/solver.py", ""),
    ],
)
def test_a_change_of_code_is_told_by_its_part(file, told, monkeypatch):
    info, recipe = SolverInfo(label="a", name="admm", measure="strict"), SolverRecipe("admm")
    record = made_up.record("p", info, 1.0)
    hashes = changes.source_hashes([(info, recipe)], SOURCES) | {f"bench_qsdp/{file}": "older"}
    assert changes.CodeHistory(hashes, SOURCES).since(record, recipe) == told
    # The plan of an earlier release has no hashes, and its records name a commit.
    assert changes.CodeHistory(None, SOURCES).since(record, recipe) is None
    monkeypatch.setattr(changes, "_git_difference", {"abc": {f"bench_qsdp/{file}"}}.get)
    record = record.model_copy(update={"provenance": Provenance(commit="abc")})
    assert changes.CodeHistory(None, SOURCES).since(record, recipe) == told
