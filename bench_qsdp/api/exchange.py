"""A whole suite as files for other solvers, with an index. See docs/exchange.md."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from bench_qsdp.api.checks import PathLike
from bench_qsdp.api.files import built, save_problem
from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import replacing
from bench_qsdp.formats.npz import operator_type
from bench_qsdp.formats.spreadsheet import inert
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.runner.planning import Choices, Study
from bench_qsdp.study.selection import Selected
from bench_qsdp.study.sources import file_digest
from bench_qsdp.study.suite import find_suite

_LONGEST_STEM = 120


def save_suite(suite: PathLike, directory: PathLike, *, reduced: bool = False) -> Path:
    """Write each instance of a suite as a `.mat` file, and return the path of their `index.csv`.

    An instance that cannot be built or saved raises an `InputError` once the others are written.
    """
    chosen = Study(find_suite(suite), Choices(reduced=reduced)).chosen
    folder = Path(directory).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    rows, failures = [], []
    for selected, file in zip(chosen, _files(chosen, folder), strict=True):
        try:
            rows.append(_saved(selected, file))
        except InputError as error:
            failures.append(f"{selected.name}: {error}")
    if rows:
        writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        with replacing(folder / "index.csv") as index:
            index.write(text.getvalue().encode())
    if failures:
        raise InputError(f"{len(failures)} of {len(chosen)} instances are left out. {failures[0]}")
    return folder / "index.csv"


def _files(chosen: list[Selected], folder: Path) -> list[Path]:
    """Names that any system takes, that differ in more than case, and that are no source's."""
    here = folder.resolve()
    sources = (file for selected in chosen for file in selected.own_files())
    taken, files = {file.name.lower() for file in sources if file.parent == here}, []
    for selected in chosen:
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", selected.name).lstrip("._-")[:_LONGEST_STEM]
        name, count = f"{stem or 'problem'}.mat", 1
        while name.lower() in taken:
            name = f"{stem or 'problem'}_{(count := count + 1)}.mat"
        taken.add(name.lower())
        files.append(folder / name)
    return files


def _saved(selected: Selected, file: Path) -> dict[str, Any]:
    problem, maximises = built(selected)
    save_problem(problem, file)
    instance, optimum = selected.instance, selected.instance.optimum
    return {
        "name": inert(instance.name),
        "file": file.name,
        "n": problem.n,
        "m": problem.m,
        "objective": _objective(problem),
        "optimum": optimum and optimum.value,
        "optimum_precision": optimum and optimum.precision,
        "optimum_source": optimum and inert(optimum.source),
        "maximises": int(bool(maximises)),
        "stand_in": int(instance.stand_in),
        "source": inert(instance.source),
        "sha256": file_digest(file),
    }


def _objective(problem: object) -> str:
    if not isinstance(problem, ConicProblem):
        return "nuclear"
    return "linear" if problem.Q is None else operator_type(problem.Q)
