"""Groups, one solver against the rest, and the plots against n."""

import math
import runpy
from pathlib import Path

import pytest

from bench_qsdp.errors import InputError
from bench_qsdp.records.record import InstanceInfo, Status, Usage
from bench_qsdp.report import check_settings, summary, write_report
from bench_qsdp.report.contents import Contents
from bench_qsdp.report.plots.charts import pairing_charts
from bench_qsdp.report.plots.drawing import _figure
from bench_qsdp.report.plots.scaling import scaling_charts
from tests.report.made_up import cells, grid, level, printed, record, run_of

OUTCOMES = {
    "b": [3.0, 15.0, Status.UNSUPPORTED, 1.0],
    "a": [1.0, 7.0, 3.0, Status.STALLED],
    "c": [8.0, 3.0, Status.CRASHED, 2.0],
}
GROUPS = {"first": ["p[01]"], "second": ["p2"]}
FIELD = grid(OUTCOMES, groups=GROUPS, head_to_head={"solver": "a"}, accuracy_plots=0)


def test_groups_have_counts_and_means_and_drop_no_instance():
    rows = cells(dict(Contents(FIELD).group_tables)["groups eta 1e-6"])
    assert [(row["group"], row["a: solved"], row["a: mean"], row["b: mean"]) for row in rows] == [
        ("first", "2", "3.0", "7.0"),  # √(2 × 8) − 1 and √(4 × 16) − 1
        ("second", "1", "3.0", ""),
        ("in no group", "0", "1:40", "1.0"),
        ("all", "3", "8.0", "9.7"),
    ]


def test_the_best_rival_is_chosen_on_each_instance_and_losses_are_listed():
    tables = dict(Contents(FIELD).group_tables)
    first, *_, whole = cells(tables["head-to-head eta 1e-6"])
    assert (first["best rival: mean"], first["ratio"]) == ("3.0", "1.00")
    assert (whole["a: solved"], whole["best rival: solved"]) == ("3", "3")
    losses = cells(tables["losses eta 1e-6"])
    assert [(row["instance"], row["winner"], row["times slower"]) for row in losses] == [
        ("p1", "c", "2.33"),
        ("p3", "b", ""),
    ]
    text = printed(summary(FIELD))
    assert "a against the best of the rest" in text and "…" not in text


def test_the_benchmark_takes_whichever_peers_a_run_has():
    script = runpy.run_path(Path(__file__).parents[2] / "benchmarks/against_peers.py")
    _, each, _ = script["lead_tables"](FIELD, 1e-6, "a")
    assert [(row["peer"], row["instances"], row["the peer: solved"]) for row in cells(each)] == [
        ("b", "3", "3"),
        ("c", "4", "3"),
    ]
    with pytest.raises(InputError, match="no instance"):
        script["lead_tables"](FIELD, 1e-6, "auto")


def test_the_ratio_over_what_both_solve_stands_beside_the_headline():
    run = grid({"a": [1.0, 7.0, 3.0], "b": [3.0, 15.0, Status.TIME_LIMIT]}, head_to_head={})
    (whole,) = cells(dict(Contents(run).group_tables)["head-to-head eta 1e-6"])
    assert whole["ratio"] == f"{((4 * 16 * 101) ** (1 / 3) - 1) / 3:.2f}"
    assert (whole["both solved: count"], whole["both solved: ratio"]) == ("2", f"{7 / 3:.2f}")


@pytest.mark.parametrize("subset", ["first", "p0,p[1]"])
def test_the_benchmark_reports_a_subset_apart(subset):
    script = runpy.run_path(Path(__file__).parents[2] / "benchmarks/against_peers.py")
    *_, chosen, _, rest, _ = script["lead_tables"](FIELD, 1e-6, "a", subset)
    assert [cells(table)[0]["a: solved"] for table in (chosen, rest)] == ["2", "1"]
    assert rest.title.endswith(f"(without {subset})")
    with pytest.raises(InputError, match="names no group"):
        script["lead_tables"](FIELD, 1e-6, "a", "typo")


def test_near_misses_are_told_from_time_outs_and_stay_failures(tmp_path):
    outcomes = [
        level(Status.STALLED, residual=2e-6, objective=-1.002),
        level(Status.TIME_LIMIT, residual=1e-3, components={"primal": 1e-7}),
        level(Status.STALLED, residual=1e-3, dimacs={"err1": 1e-8, "err5": -5e-7}),
        level(Status.STALLED, residual=1e-3, dimacs={"err1": 1e-8, "err5": -5e-4}),
        level(Status.TIME_LIMIT, residual=1e-3),
    ]
    run = grid({"a": [1.0] * 5, "b": outcomes}, accuracy_plots=0)
    contents = Contents(run)
    row = cells(contents.standings)[1]
    assert (row["solved"], row["failures"]) == ("0/5", "3 near miss, 1 stalled, 1 time limit")
    rows = cells(dict(contents.overview_tables())["near misses"])
    assert [(row["instance"], row["η"], row["DIMACS"]) for row in rows] == [
        ("p0", "", ""),
        ("p1", "1.0-7", ""),
        ("p2", "", "5.0-7"),
    ]
    assert rows[0]["objective off"] == "1.0-3"
    assert "<h3>Near misses" in write_report(run, tmp_path).read_text("utf-8")


def test_the_scatter_sets_the_leader_against_the_rest_with_failures_on_the_edge():
    (chart,) = pairing_charts(Contents(grid({"a": [2.0, Status.STALLED], "b": [9.0, 50.0]})))
    assert chart.y_label == "b, seconds (2 of 2 solved)"
    assert chart.curves[0].dots == [(2.0, 9.0), (math.inf, 50.0)]
    (axes,) = _figure(chart).axes
    assert axes.lines[-1].get_xdata()[1] == axes.get_xlim()[1]
    (chart,) = pairing_charts(
        Contents(grid(OUTCOMES, head_to_head={"solver": "c", "against": ["a"]}))
    )
    assert chart.curves[0].dots[0] == (1.0, 8.0)


def sized(*plots):
    records = []
    for family, n, seconds in [("x", 100, 4.0), ("x", 10, 1.0), ("y", 10, 2.0), ("y", 20, None)]:
        info = InstanceInfo(name=f"{family}/{n}", n=n)
        ours = record(info, "a", level(seconds or Status.TIME_LIMIT, counters={"cg": n}))
        records += [ours.model_copy(update={"usage": Usage(peak_memory_mb=3 * n)})]
        records += [record(info, "b", 8.0)]
    scaling = [{"tolerance": 1e-6} | plot for plot in plots]
    return run_of(records, groups={"x": ["x/*"], "y": ["y/*"]}, scaling=scaling, accuracy_plots=0)


@pytest.mark.parametrize(
    ("plot", "x", "y"),
    [
        ({"solvers": ["a"]}, [1, 4], 2),
        ({"solvers": ["a"], "quantity": "memory"}, [30, 300], 30),
        ({"solvers": ["a"], "quantity": "counters.cg"}, [10, 100], 10),
        ({"baseline": "b"}, [0.125, 0.5], 0.25),
    ],
)
def test_a_line_for_each_group_counts_the_failures_that_it_leaves_out(plot, x, y):
    (chart,), _ = scaling_charts(Contents(sized(plot)))
    assert {curve.label: curve.line for curve in chart.curves} == {
        "x": [(10, x[0]), (100, x[1])],
        "y (1 of 2 solved)": [(10, y)],
    }


def test_plots_are_written_and_an_empty_one_or_a_wrong_name_is_told(tmp_path):
    run = sized({}, {"solvers": ["typo"], "title": "Empty"})
    page = write_report(run, tmp_path).read_text("utf-8")
    assert {"scaling-time-1e-6.png", "scatter-eta-1e-6.pdf"} <= {
        path.name for path in (tmp_path / "plots").iterdir()
    }
    assert "Nothing to show: Empty" in page and "the suite lacks: typo" in page
    with pytest.raises(InputError, match="unknown group 'z'"):
        check_settings({"scaling": [{"tolerance": 1e-6, "groups": ["z"]}]})
