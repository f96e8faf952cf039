"""Forecasts, budgets, baselines that are cut off, and instances that are built once."""

import dataclasses
import shutil

import pytest

import bench_qsdp
from bench_qsdp.api import progress
from bench_qsdp.errors import InputError
from bench_qsdp.measuring import reference
from bench_qsdp.processes.job import execute
from bench_qsdp.records.record import InstanceInfo, Status, Usage
from bench_qsdp.report.analysis.cutoffs import Baselines
from bench_qsdp.report.contents import Contents
from bench_qsdp.runner.forecast import Basis, Forecast
from bench_qsdp.runner.planning import Choices, Study
from bench_qsdp.runner.schedule import Cutoffs, Schedule, cheapest_rows_first
from tests.report import made_up
from tests.runner import kit
from tests.runner.kit import specimen

LOGGED = """
import dataclasses, pathlib, time
import bench_qsdp, specimens

def _instance(member, seed):
    def build():
        with pathlib.Path(__file__).with_name("builds").open("a") as log:
            log.write(member + " ")
        time.sleep(1.2 * (member == "slow"))
        problem = specimens.trace_problem(2 // (member != "broken"))
        nothing = bench_qsdp.SmoothFunction(lambda X: 0.0, lambda X: 0 * X)
        return dataclasses.replace(problem, smooth=nothing) if member == "lambda" else problem
    return bench_qsdp.Instance(f"logged/{member}", build)

FAMILIES = [bench_qsdp.Family("logged", "", list, _instance)]
"""
CLAIM = {"text": "It wins.", "check": "faster", "solver": "exact", "tolerance": 1e-6, "factor": 3}


def jobs_of(folder, *arguments, **keys):
    study = Study(kit.write_suite(folder, *arguments, **keys), Choices())
    return study.jobs(study.plan())


def took(seconds, name, n, outcome=None):
    level = made_up.level(outcome or seconds, stopped=seconds)
    record = made_up.record(InstanceInfo(name=name, n=n), "admm", level)
    return record.model_copy(update={"usage": Usage(wall_seconds=seconds)})


def test_a_forecast_takes_the_best_evidence_and_orders_the_rows(tmp_path):
    names = [f"theta/cycle-{n}" for n in (4000, 400, 50, 200, 100)]
    jobs = jobs_of(tmp_path, ["admm"], names, time_limit=1000)
    stored = [took(1.0, "theta/cycle-100", 100), took(4.0, "theta/cycle-200", 200)]
    forecast = Forecast(stored, {("theta/cycle-100", "admm"): 10, ("theta/cycle-50", "admm"): 70})
    seconds, bases = zip(*map(forecast.estimate, jobs), strict=True)
    assert seconds == pytest.approx((1000, 16, 7, 4, 1), abs=0.11)
    assert bases == (Basis.SIZE, Basis.SIZE, Basis.PRINTED, Basis.STORED, Basis.STORED)
    assert cheapest_rows_first(jobs, forecast) == jobs[::-1]
    forecast.learn(jobs[3], took(40.0, "theta/cycle-200", 200))
    assert 5 < forecast.seconds(jobs[4]) <= 10  # this machine has turned out slower
    assert Forecast().estimate(jobs[0]) == (1000, Basis.LIMIT)


def test_a_job_that_met_a_shorter_limit_is_expected_to_take_longer(tmp_path):
    (job,) = jobs_of(tmp_path, ["admm"], ["theta/cycle-9"], time_limit=1000)
    assert 20 < Forecast([took(20.0, "theta/cycle-9", 9, Status.TIME_LIMIT)]).seconds(job) < 1000


def test_a_job_cut_short_by_the_budget_leaves_no_record_and_runs_next_time(tmp_path, monkeypatch):
    suite = kit.gated_suite(tmp_path)

    def now():  # the budget ends while the second job waits
        return 1e9 * (tmp_path / "waiting").exists()

    with monkeypatch.context() as patch:
        patch.setattr("bench_qsdp.processes.local.time", type("Clock", (), {"monotonic": now}))
        assert [record.instance.name for record in kit.run(suite, budget=9).records] == ["trace/2"]
    assert all(map(kit.gone, kit.waiting_job(tmp_path)[1][:2]))
    kit.open_gate(tmp_path)
    assert [record.status for record in kit.run(suite, budget=9).records] == ["solved"] * 3
    with pytest.raises(InputError, match="the budget must be"):
        kit.run(suite, budget=0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_baseline_stops_once_the_claim_is_decided(tmp_path, jobs):
    baseline = specimen("fails", fault="hang") | {"stop_once_decided": True}
    report = {"claims": [CLAIM | {"baseline": "fails"}]}
    suite = kit.write_suite(tmp_path, [baseline, specimen("exact")], time_limit=500, report=report)
    run = kit.run(suite, jobs=jobs, oversubscribe=True)
    stopped = kit.by_label(run)["fails"]
    assert stopped.cutoff == stopped.levels[-1].stopped_seconds < 10
    assert kit.statuses(stopped) == ["solved", "time_limit", "time_limit"]
    contents = Contents(run)
    (finding,) = contents.findings
    assert finding.outcome == "holds" and "≥" in finding.figure
    assert any("lower bounds" in caveat for caveat in contents.caveats)
    assert kit.run(suite).records == run.records
    assert kit.run(suite, cutoffs=False, budget=1e-9).records == run.records


@pytest.mark.parametrize("contended", [False, True])
def test_a_cutoff_allows_for_the_noise_of_the_baselines_own_run_and_no_more(contended):
    claims = [CLAIM | {"solver": "a", "baseline": "b", "tolerance": 1e-6, "factor": 20}]

    def stopped_after(seconds):
        stop = made_up.level(Status.TIME_LIMIT, stopped=seconds)
        records = [
            made_up.record("p", "a", 2.0),
            made_up.record("p", "b", stop, contended=contended),
        ]
        return made_up.run_of(records, claims=claims)

    first = stopped_after(1.0)
    cutoff = Baselines(first.plan, ["b"]).decided_after("p", "b", first.records)
    assert Contents(stopped_after(cutoff)).findings[0].outcome == "holds"
    assert Contents(stopped_after(0.98 * cutoff)).findings[0].outcome == "not decided"


def test_a_baseline_is_forecast_to_stop_where_its_leaders_stored_time_would_cut_it_off(tmp_path):
    report = {"claims": [CLAIM | {"solver": "admm", "baseline": "spb"}]}
    suite = kit.write_suite(
        tmp_path, ["admm", "spb"], ["theta/cycle-9"], time_limit=1000, report=report
    )
    study = Study(suite, Choices())
    plan = study.plan()
    forecast = Forecast([took(10.0, "theta/cycle-9", 9)])
    schedule = Schedule(study.jobs(plan), forecast, Cutoffs(Baselines(plan, ["spb"])))
    (leader, _), (baseline, _) = schedule.outlook()
    assert leader == pytest.approx(10) and 3 * leader < baseline < 4 * leader


def test_a_reduced_run_gives_baselines_their_own_limit_unless_it_names_one(tmp_path):
    def limits(run):
        return {label: record.limits.time_limit for label, record in kit.by_label(run).items()}

    slow = specimen("fails", fault="hang") | {"stop_once_decided": True}
    report = {"claims": [CLAIM | {"baseline": "fails"}]}
    keys = {"time_limit": 9, "reduced": {"baseline_time_limit": 0.2}, "report": report}
    suite = kit.write_suite(tmp_path, [slow, specimen("exact")], **keys)
    assert Study(suite, Choices()).plan().time_limits is None
    run = kit.run(suite, reduced=True)
    assert limits(run) == {"fails": 0.2, "exact": 9} and not run.warnings
    assert kit.by_label(run)["fails"].status == "time_limit"
    assert "at most 0.2 s" in bench_qsdp.write_report(tmp_path / "out").read_text()
    assert kit.run(suite, reduced=True).records == run.records
    assert limits(kit.run(suite, reduced=True, time_limit=0.4)) == {"fails": 0.4, "exact": 0.4}


@pytest.mark.parametrize("reduced", [False, True])
def test_the_seeds_can_be_chosen_for_one_run(tmp_path, reduced):
    name = "theta/random-10-20"
    suite = kit.write_suite(tmp_path, ["admm"], [name], seeds=5, reduced={"seeds": 1})
    study = Study(suite, Choices(reduced=reduced, seeds=2))
    assert [s.name for s in study.chosen] == [s.name for s in study.listed] == [name, f"{name}@1"]


def test_only_the_baseline_of_a_claim_can_be_stopped(tmp_path):
    solvers = [specimen("exact") | {"stop_once_decided": True}, "admm"]
    suite = kit.write_suite(tmp_path, solvers, report={"claims": [CLAIM | {"baseline": "admm"}]})
    with pytest.raises(InputError, match=r"'exact'.*baseline"):
        kit.run(suite)
    assert not (tmp_path / "out").exists()


def test_an_instance_is_built_once_and_a_long_build_is_announced(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0.5)
    (tmp_path / "logged.py").write_text(LOGGED)
    solvers = [specimen("rewrites_the_problem"), specimen("exact")]
    names = ["logged/slow", "logged/broken", "logged/lambda"]
    suite = kit.write_suite(tmp_path, solvers, names, plugins=["logged.py"], repeats=2)
    out = bench_qsdp.run(suite, tmp_path / "out", report=False)
    said = capsys.readouterr().err
    assert "Forecast: up to 12 minutes" in said and "Still building logged/slow" in said
    builds = (tmp_path / "builds").read_text().split()
    assert (builds.count("slow"), builds.count("broken")) == (1, 1)
    rows = bench_qsdp.load_results(out).query("solver == 'exact'").groupby("instance").status
    assert [set(rows.get_group(name)) for name in names] == [{"solved"}, {"crashed"}, {"solved"}]
    assert {path.name for path in out.iterdir()} == {".lock", "plan.json", "records"}


def test_the_reference_optimum_is_found_once(tmp_path, monkeypatch):
    jobs = jobs_of(tmp_path, ["admm", "sdpnal"], ["theta/cycle-5"], measure="renegar")
    first, second = (dataclasses.replace(job, shelf=tmp_path / "shelf") for job in jobs)
    assert execute(first).status == "solved"
    monkeypatch.setattr(reference, "renegar_measure", None)
    assert execute(second).status == "solved"
    shutil.rmtree(tmp_path / "shelf")
    assert execute(second).status == "crashed"
