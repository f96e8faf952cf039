"""Neither noise nor the rows not run can turn a verdict, and each claim says whose it is."""

import pytest

from bench_qsdp.errors import InputError
from bench_qsdp.records.record import Status
from bench_qsdp.records.store import save_plan, save_record
from bench_qsdp.report import check_settings, summary, write_index, write_report
from bench_qsdp.report.contents import Contents
from tests.report.made_up import cells, grid, level, printed, record, run_of

HOLDS, FAILS, OPEN = "holds", "does not hold", "not decided"
FASTER = {"check": "faster", "baseline": "b"}
STEPS = {"check": "no-more", "baseline": "b", "quantity": "counters.newton"}


def claim(**fields):
    return {"text": "Claimed.", "solver": "a", "tolerance": 1e-6} | fields


def judged(outcomes, unrun=0, **fields):
    run = grid(outcomes, not_run=[f"huge{k}" for k in range(unrun)], claims=[claim(**fields)])
    return Contents(run).findings[0]


def steps(*counts):
    return [level(1.0, counters={"newton": count}) for count in counts]


@pytest.mark.parametrize(
    ("a", "b", "contended", "verdict"),
    [
        ([1.0], [1.15], False, OPEN),
        ([1.0, 1.0], [1.15, 1.15], False, OPEN),
        ([0.99, 1.0, 1.01], [1.14, 1.15, 1.16], False, HOLDS),
        ([1.14, 1.15, 1.16], [0.99, 1.0, 1.01], False, FAILS),
        ([1.0] * 3, [1.01] * 3, False, OPEN),
        ([1.0, 1.0, 2.5], [2.0] * 3, False, OPEN),
        # By the sign test's table, 90% leaves out one time of 8 at each end, and three of 13.
        ([1.0] * 6 + [2.5], [2.0] * 7, False, OPEN),
        ([1.0] * 7 + [2.5], [0.5] + [2.0] * 7, False, HOLDS),
        ([1.0] * 10 + [2.5] * 3, [2.0] * 13, False, HOLDS),
        ([1.0] * 9 + [2.5] * 4, [2.0] * 13, False, OPEN),
        ([1.0], [1.5], False, HOLDS),
        ([1.0], [1.5], True, OPEN),
    ],
)
def test_the_margin_comes_from_repeats_where_there_are_enough(a, b, contended, verdict):
    records = [
        record("p", solver, seconds, repeat=k, contended=contended)
        for solver, times in (("a", a), ("b", b))
        for k, seconds in enumerate(times)
    ]
    assert Contents(run_of(records, claims=[claim(**FASTER)])).findings[0].verdict == verdict


def test_a_claim_states_its_own_noise_and_a_bound_on_time_has_it_too():
    assert judged({"a": [1.0], "b": [1.5]}, **FASTER, noise=0.3).verdict == OPEN
    bound = {"check": "at-most", "quantity": "seconds", "limit": 10}
    assert [judged({"a": [t]}, **bound).verdict for t in (8.0, 10.5, 12.0)] == [HOLDS, OPEN, FAILS]


@pytest.mark.parametrize(
    ("b", "fields", "unrun", "verdict"),
    [
        ([2.0] * 3, FASTER, 1, OPEN),
        ([2.0] * 3, FASTER | {"exceptions": 1}, 1, HOLDS),
        ([2.0, 2.0, 0.5], FASTER, 5, FAILS),
        ([2.0, 2.0, 0.5], FASTER | {"at_least": 2}, 5, HOLDS),
        ([2.0, 2.0, 0.5], FASTER | {"at_least": 3}, 1, OPEN),
        ([2.0, 2.0, 0.5], FASTER | {"at_least": 3}, 0, FAILS),
        ([2.0] * 3, FASTER | {"at_least": 4}, 0, OPEN),
        ([2.0] * 3, {"check": "leads", "rivals": ["b"]}, 2, HOLDS),
        ([2.0] * 3, {"check": "leads", "rivals": ["b"]}, 3, OPEN),
        ([0.5] * 3, {"check": "leads", "rivals": ["b"]}, 2, FAILS),
        ([0.5] * 3, {"check": "leads", "rivals": ["b"]}, 3, OPEN),
    ],
)
def test_rows_not_run_count_for_whichever_side_would_turn_the_verdict(b, fields, unrun, verdict):
    assert judged({"a": [1.0] * 3, "b": b}, unrun, **fields).verdict == verdict


def test_a_verdict_on_the_rows_run_says_so():
    whole = judged({"a": [1.0]}, 2, check="solves")
    assert whole.outcome == OPEN and "not run could turn" in whole.figure
    part = judged({"a": [1.0]}, 2, check="solves", rows_run_only=True)
    assert (part.outcome, part.headline) == (
        "holds on the rows run",
        "true on 1 of 1 row; 2 not run",
    )
    assert judged({"a": [1.0]}, check="solves", rows_run_only=True).outcome == HOLDS


@pytest.mark.parametrize(
    ("a", "fields", "verdict"),
    [
        (steps(10, 100), {}, HOLDS),
        (steps(20, 100), {"factor": 1.3}, FAILS),
        (steps(20, 100), {"factor": 1.3, "total": True}, HOLDS),
        (steps(20, 130), {"factor": 1.3, "total": True}, FAILS),
        ([*steps(1), Status.TIME_LIMIT], {"total": True}, OPEN),
        ([*steps(1), 1.0], {}, OPEN),
    ],
)
def test_counters_are_compared_by_row_or_in_total(a, fields, verdict):
    assert judged({"a": a, "b": steps(10, 100)}, **STEPS, **fields).verdict == verdict


@pytest.mark.parametrize(("at_least", "verdict"), [(1, HOLDS), (2, FAILS)])
def test_iterations_near_the_printed_ones_on_enough_rows(at_least, verdict):
    counts = {"ncm-sparse/lymph-0.1": 200, "ncm-sparse/er-0.1": 400, "unprinted": 1}
    records = [record(name, "iapg", level(1.0, iterations=k)) for name, k in counts.items()]
    fields = {"check": "as-printed", "printed": "iapg-paper-1", "quantity": "iterations"}
    stated = claim(solver="iapg", within=0.3, at_least=at_least, **fields)
    (found,) = Contents(run_of(records, claims=[stated])).findings
    assert found.verdict == verdict and found.headline.startswith("true on 1 of 2 rows (+18.3% to")


def test_claims_are_listed_by_question_with_source_and_cause(tmp_path):
    cited = FASTER | {"source": "Section 4 <i>", "cause": "Ours is scaled."}
    claims = [
        claim(check="solves", own=True),
        claim(**cited, methods="improved", factor=9),
        claim(**cited, methods="authors"),
    ]
    run = grid({"a": [1.0], "b": [2.0]}, claims=claims, accuracy_plots=0)
    tables = dict(Contents(run).overview_tables())
    assert list(tables) == ["summary", "claims-authors", "claims-improved", "own-checks"]
    assert "cause" not in cells(tables["claims-authors"])[0]
    assert cells(tables["claims-improved"])[0]["cause"] == "Ours is scaled."
    save_plan(tmp_path / "r", run.plan)
    for found in run.records:
        save_record(tmp_path / "r", found)
    page = write_report(run, tmp_path / "r").read_text("utf-8")
    index = write_index(tmp_path).read_text("utf-8")
    for text in (page, index, printed(summary(run))):
        labels = ("as the authors ran", "our better implementations", "Our own checks")
        places = [text.index(label) for label in labels]
        assert places == sorted(places) and "Section 4" in text
    assert "<i>" not in page + index and page.count("Ours is scaled.") == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (FASTER | {"own": True, "source": "p. 3"}, "not both"),
        (FASTER | {"exceptions": 1, "at_least": 2}, "not both"),
        (FASTER | {"rows_run_only": True}, "on times"),
        (STEPS | {"quantity": "seconds"}, "'faster'"),
        (STEPS | {"total": True, "at_least": 2}, "every row"),
    ],
)
def test_contradictory_keys_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        check_settings({"claims": [claim(**fields)]})
