"""docs/tutorial.md, followed from the first command after the installation."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import bench_qsdp

ROOT = Path(__file__).parents[2]


def test_the_tutorial_ends_with_its_pictures_and_the_readers_solver_in_them(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for name, text in re.findall(r"Save this one as `(\S+)`:\s+```\w+\n(.*?)```", page, re.S):
        (tmp_path / name).write_text(text, "utf-8")
    commands = re.findall(r"^bench-qsdp (.*)", page, re.M)
    for command in commands:
        program = [sys.executable, "-m", "bench_qsdp", *shlex.split(command)]
        done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        if command.startswith("solve"):
            objective = re.search(r"^objective +(\S+)", done.stdout, re.M)[1]
            assert float(objective) == pytest.approx(-12, rel=1e-5)

    folder = tmp_path / "runs/study"
    rows = bench_qsdp.load_results(folder)
    solved = rows[rows.status == "solved"].solver.value_counts()
    assert dict(solved) == {"admm": 5, "sdpnal": 5, "mine": 5}
    pictures = re.findall(r"\(images/(\S+)\)", page)
    assert len(pictures) == 2 and all((folder / "plots" / name).exists() for name in pictures)
    assert (folder / "report.html").exists()
