"""The lines on each source text, with which the index of runs opens."""

import csv
import re
from collections import Counter
from pathlib import Path

import pytest

from bench_qsdp.records.record import InstanceInfo, SolverInfo, Status
from bench_qsdp.records.store import save_plan, save_record
from bench_qsdp.report.pages.index import index_text
from tests.report.made_up import level, record, run_of

ROOT = Path(__file__).parents[2]
LYMPH, PRINTED = "ncm-sparse/lymph-0.1", 5.04289799  # IAPG's objective in the paper's Table 1
TABLE = {"title": "T", "tolerance": 1e-6, "printed": "iapg-paper-1", "differences": ["objective"]}


def opening(folder, *runs):
    for index, run in enumerate(runs):
        (place := folder / str(index)).mkdir()
        save_plan(place, run.plan)
        for key, found in enumerate(run.records):
            save_record(place, found.model_copy(update={"key": str(key)}))
    return index_text(folder).partition("Each folder")[0]


@pytest.mark.parametrize(
    ("outcome", "factor", "stand_in", "counts"),
    [
        (1.0, 1.09, False, "1 were run: 1 agree."),
        (1.0, 1.11, False, "1 were run: 1 differ."),
        (1.0, 2.0, True, "1 were run: 1 agree."),
        (Status.STALLED, 1.0, False, "1 were run: 1 differ."),
        (Status.STALLED, 1.0, True, "1 were run: 1 differ."),
        (Status.TIME_LIMIT, 1.0, False, "1 were run: 1 stopped at our limit"),
        (Status.MISSING_DATA, 1.0, False, "0 were run."),
    ],
)
def test_a_row_is_judged_once_and_by_the_authors_variant(
    tmp_path, outcome, factor, stand_in, counts
):
    instance = InstanceInfo(name=LYMPH, stand_in=stand_in)
    records = [
        record(instance, SolverInfo(label="ours", name="iapg"), level(1.0, objective=PRINTED)),
        record(instance, "iapg", level(outcome, objective=factor * PRINTED)),
    ]
    run = run_of(records, tables=[TABLE])
    text = opening(tmp_path, run, run)
    assert f"**The IAPG paper** has 49 printed rows, of which {counts}" in text


def test_claims_are_listed_under_the_text_that_the_title_names(tmp_path):
    claim = {"check": "solves", "tolerance": 1e-6}
    claims = [
        claim | {"text": "B solves.", "solver": "b"},
        claim | {"text": "A solves.", "solver": "a", "methods": "authors"},
        claim | {"text": "Ours solves.", "solver": "a", "methods": "improved"},
        claim | {"text": "Our check.", "solver": "a", "own": True},
    ]
    records = [record("p", "a", 1.0), record("p", "b", Status.STALLED)]
    talk = run_of(records, title="The talk on the IAPG paper: a slide", claims=claims)
    assert opening(tmp_path, talk, run_of(records, title="Mine", claims=claims)).count(
        "**The talk on the IAPG paper** has no printed rows.\n\n"
        "- *Holds:* A solves.\n- *Does not hold:* B solves.\n"
        "- Verdicts with our better implementations: holds (1).\n\nA printed row"
    )


def test_the_committed_index_counts_every_printed_row():
    sources = Counter(
        line["source"].casefold()
        for path in (ROOT / "suites/printed").glob("*.csv")
        for line in csv.DictReader(path.read_text("utf-8").splitlines())
    )
    index = (ROOT / "results/README.md").read_text("utf-8")
    stated = re.findall(r"\*\*(.+)\*\* has (\d+) printed rows", index)
    assert {text.casefold(): int(count) for text, count in stated} == sources
