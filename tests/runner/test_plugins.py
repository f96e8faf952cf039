"""Solvers and families from outside the package."""

from pathlib import Path

import pytest

import bench_qsdp
from bench_qsdp.records.store import load_run
from bench_qsdp.study import plugins
from tests.runner import kit

ROOT = Path(__file__).parents[2]


def test_the_documented_example_reaches_the_closed_form(tmp_path):
    suite = ROOT / "examples/own-solver.toml"
    run = load_run(bench_qsdp.run(suite, tmp_path, instances=["cycle/5"], report=False))
    assert list(kit.by_label(run)) == ["admm", "boundary_point", "penalty 0.1"]
    for record in run.records:
        assert record.status == "solved"
        assert record.levels[-1].point.objective == pytest.approx(-(5**0.5), rel=1e-4)


def test_the_tutorial_shows_the_example_as_it_is():
    shown = (ROOT / "docs/tutorial.md").read_text("utf-8")
    assert (ROOT / "examples/boundary_point.py").read_text("utf-8") in shown


def test_a_plugin_file_names_its_solvers(tmp_path):
    (tmp_path / "more.py").write_text("from specimens import exact\nSOLVERS = {'my-own': exact}")
    suite = kit.write_suite(tmp_path, ["my-own"], plugins=["specimens.py", "more.py"])
    assert kit.by_label(kit.run(suite))["my-own"].status == "solved"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A distribution with both kinds of entry point, and a broken one."""
    (tmp_path / "theirs.py").write_text(kit.SPECIMENS.read_text("utf-8"), "utf-8")
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[bench_qsdp.solvers]\ntheirs = theirs:exact\nbroken = theirs:absent\n"
        "[bench_qsdp.families]\ntrace = theirs:FAMILIES\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    plugins.entry_points.cache_clear()
    yield
    plugins.entry_points.cache_clear()


def test_entry_points_add_solvers_and_families(tmp_path, installed):
    (record,) = kit.run(kit.write_suite(tmp_path, ["theirs"], ["trace/4"], plugins=[])).records
    assert (record.status, record.instance.n) == ("solved", 4)
    assert len(bench_qsdp.list_instances("trace/*")) == 3
    assert "cannot be loaded" in bench_qsdp.list_solvers("broken")[0].unavailable
