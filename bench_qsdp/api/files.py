"""Problems from the registry and from files, and back to files."""

import os
from pathlib import Path

from bench_qsdp.api.checks import PathLike, output_file
from bench_qsdp.errors import InputError
from bench_qsdp.formats import write_problem
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.validation import validate
from bench_qsdp.runner.plugins import Library
from bench_qsdp.runner.selection import Selected, from_file, select


def load_problem(source: PathLike) -> Problem:
    """The problem of a registry instance such as "theta/1dc.64", or of a file."""
    return find_instance(source).instance.build()


def save_problem(problem: Problem | PathLike, path: PathLike) -> Path:
    """Write a problem, or whatever `load_problem` takes, as `.npz` or as SDPA's `.dat-s`."""
    file = output_file(path)
    if not isinstance(problem, Problem):
        problem = load_problem(problem)
    validate(problem)
    write_problem(problem, file)
    return file


def find_instance(source: PathLike) -> Selected:
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"a problem, an instance's name or a path is needed, not a {kind}")
    if not isinstance(source, str) or Path(source).exists():
        return from_file(Path(source).name, Path(source).expanduser())
    found = select([source], Library(), Path())
    if len(found) > 1:
        raise InputError(f"'{source}' matches {len(found)} instances; name one, or run a suite")
    return found[0]
