"""The problems that a user can ask for, by name, of an application's file."""

import re
from pathlib import Path

from bench_qsdp.errors import InputError
from bench_qsdp.formats.applications.assignment import assignment_problem, read_qaplib
from bench_qsdp.formats.applications.clustering import kernel_clustering_problem, kmeans_problem
from bench_qsdp.formats.applications.points import read_points
from bench_qsdp.formats.files import FilePath
from bench_qsdp.model.conic import ConicProblem

_CLUSTERINGS = {"kmeans": kmeans_problem, "kernel-clustering": kernel_clustering_problem}
_CLUSTERING = re.compile(rf"({'|'.join(_CLUSTERINGS)})-([1-9]\d{{0,8}})", re.A)
_LONGEST_HINTED = 2**20  # characters
KINDS = ("assignment", *(f"{name}-K" for name in _CLUSTERINGS))


def is_application(kind: str) -> bool:
    if kind.removesuffix("-K") in _CLUSTERINGS:
        example = f"{kind.removesuffix('-K')}-3"
        raise InputError(f"the kind '{kind}' needs the number of clusters, as in {example}")
    return kind == "assignment" or bool(_CLUSTERING.fullmatch(kind))


def read_application(path: FilePath, kind: str) -> ConicProblem:
    if match := _CLUSTERING.fullmatch(kind):
        return _CLUSTERINGS[match[1]](read_points(Path(path)), int(match[2]))
    return assignment_problem(*read_qaplib(path))


def hint_at_points(path: FilePath, text: str) -> str:
    """What to add to the refusal of a file that reads as a table of measured points."""
    try:
        measured = len(text) < _LONGEST_HINTED and (read_points(Path(path))[:, :2] % 1).any()
    except InputError:
        return ""
    return "; a table of points needs a kind, such as kmeans-3" if measured else ""
