"""Problems from the registry and from files, and back to files."""

import os
from pathlib import Path

from bench_qsdp.api.checks import PathLike, output_file
from bench_qsdp.errors import InputError
from bench_qsdp.formats import write_problem
from bench_qsdp.formats.sense import Stated
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.validation import validate
from bench_qsdp.study.plugins import Library
from bench_qsdp.study.selection import Selected, from_file, select
from bench_qsdp.waiting import announced


def load_problem(
    source: PathLike,
    *,
    kind: str | None = None,
    relax_integers: bool = False,
    maximise: bool = False,
) -> Problem:
    """The problem of a registry instance such as "theta/1dc.64", or of a file.

    `kind` chooses the problem to make of a graph or a Biq Mac file. A file with integer
    variables is refused unless `relax_integers` makes them continuous. `maximise` negates the
    objective of a file that states no sense. See docs/files.md.
    """
    return built(find_instance(source, kind, relax_integers, maximise)).problem


def save_problem(
    problem: Problem | PathLike,
    path: PathLike,
    *,
    kind: str | None = None,
    relax_integers: bool = False,
    maximise: bool = False,
) -> Path:
    """Write a problem, or whatever `load_problem` takes, as `.npz`, `.mat` or SDPA's `.dat-s`."""
    file = output_file(path)
    if isinstance(problem, str | os.PathLike) and _is_same_matlab_file(problem, file):
        raise InputError(f"cannot write {file}: that file holds the problem")
    problem = checked_problem(problem, kind, relax_integers, maximise).problem
    with announced(f"Writing {file}"):
        write_problem(problem, file)
    return file


def _is_same_matlab_file(source: PathLike, file: Path) -> bool:
    """Rewriting it would lose its layout, and whatever else it holds."""
    return file.suffix.lower() == ".mat" and Path(source).expanduser().resolve() == file.resolve()


def checked_problem(
    source: Problem | PathLike, kind: str | None, relax_integers: bool, maximise: bool
) -> Stated:
    if kind is not None or not isinstance(source, Problem):
        stated = built(find_instance(source, kind, relax_integers, maximise))
    else:
        stated = Stated(source, None).maximised() if maximise else Stated(source, False)
    validate(stated.problem)
    return stated


def built(found: Selected) -> Stated:
    with announced(f"{'Reading' if found.file else 'Building'} {found.name}"):
        return found.stated()


def find_instance(
    source: Problem | PathLike,
    kind: str | None = None,
    relax_integers: bool = False,
    maximise: bool = False,
) -> Selected:
    if kind is not None:
        from bench_qsdp.study.suite import known_kind

        known_kind(kind)
        if isinstance(source, Problem):
            raise InputError("only a file takes a kind, and this problem is stated in full")
    if not isinstance(source, str | os.PathLike):
        given = type(source).__name__
        raise InputError(f"a problem, an instance's name or a path is needed, not a {given}")
    if not isinstance(source, str) or Path(source).exists():
        return from_file(
            Path(source).name, Path(source).expanduser(), kind, relax_integers, maximise
        )
    found = select(source, Library(), Path(), kind, relax_integers, maximise)
    if len(found) > 1:
        raise InputError(f"'{source}' matches {len(found)} instances; name one, or run a suite")
    return found[0]
