"""Problem files of every format: told apart by their content, and written by their suffix."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.formats import dimacs
from bench_qsdp.formats.applications import kinds as applications
from bench_qsdp.formats.applications.assignment import is_qaplib
from bench_qsdp.formats.applications.matpower import is_matpower, matpower_problem
from bench_qsdp.formats.cbf import is_cbf, parse_cbf
from bench_qsdp.formats.files import FilePath, read_bytes, replacing
from bench_qsdp.formats.g2o import is_g2o, parse_g2o
from bench_qsdp.formats.matlab import parse_matlab
from bench_qsdp.formats.matlab.container import is_matlab
from bench_qsdp.formats.matlab.exchange import write_exchange
from bench_qsdp.formats.naming import naming
from bench_qsdp.formats.npz import parse_npz, write_npz
from bench_qsdp.formats.pairs import Pairs, read_pairs
from bench_qsdp.formats.pose_graphs import pose_graph_problem
from bench_qsdp.formats.relaxations import (
    biq_problem,
    doubly_nonnegative,
    maxcut_problem,
    theta_problem,
)
from bench_qsdp.formats.sdpa import check_extensions, is_sdpa, parse_sdpa, write_sdpa
from bench_qsdp.formats.sdpa.write import with_free_as_pairs
from bench_qsdp.formats.sense import Stated
from bench_qsdp.formats.standard import Inequalities, standard_form
from bench_qsdp.formats.text import decode
from bench_qsdp.formats.text.lines import Lines
from bench_qsdp.formats.text.spelling import parse
from bench_qsdp.model.conic import OTHER_CONES, ConicProblem, Feature
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.validation import validate

_RELAXATIONS: dict[str, Callable[[Pairs], ConicProblem]] = {
    "theta": lambda pairs: theta_problem(pairs.graph()),
    "theta-complement": lambda pairs: theta_problem(pairs.graph().complement()),
    "theta-plus": lambda pairs: doubly_nonnegative(theta_problem(pairs.graph())),
    "maxcut": lambda pairs: maxcut_problem(pairs.graph()),
    "biq": lambda pairs: biq_problem(pairs.matrix()),
}
KINDS = (*_RELAXATIONS, *applications.KINDS)
SUFFIXES = (".npz", ".mat", ".dat-s", ".dat-s.gz")  # of the files that can be written
_LINEAR = {Feature.BLOCKS, Feature.INEQUALITIES, Feature.BOUNDS, Feature.FREE}


def read_problem(path: FilePath, kind: str | None = None, relax_integers: bool = False) -> Problem:
    """The problem in a file. For a file of data alone, `kind` may name one of `KINDS`."""
    return read_stated(path, kind, relax_integers).problem


def read_stated(
    path: FilePath, kind: str | None = None, relax_integers: bool = False, maximise: bool = False
) -> Stated:
    """The problem with its sense, which `maximise` gives where the file has none."""
    if kind is not None and not is_kind(kind):
        raise unknown_name("kind of problem", kind, KINDS)
    with naming(path):
        stated = _read(path, kind, relax_integers)
        return stated.maximised() if maximise else stated


def is_kind(name: str) -> bool:
    return name in _RELAXATIONS or applications.is_application(name)


def write_problem(problem: Problem, path: FilePath) -> None:
    """Save any problem as .npz or .mat, or a linear one as .dat-s or .dat-s.gz."""
    name = Path(path).name.lower()
    if not name.endswith(SUFFIXES):
        raise InputError(
            f"cannot write {path}: the name must end in .npz, .mat, .dat-s or .dat-s.gz"
        )
    with replacing(path) as file, naming(path):
        validate(problem)
        if name.endswith(".npz"):
            write_npz(problem, file)
        elif name.endswith(".mat"):
            write_exchange(problem, file)
        elif name.endswith(".gz"):
            zipped: Any = gzip.GzipFile("", "wb", fileobj=file, mtime=0)
            with zipped:
                _export(problem, zipped)
        else:
            _export(problem, file)


def _export(problem: Problem, file: BinaryIO) -> None:
    if not isinstance(problem, ConicProblem) or problem.features - _LINEAR - OTHER_CONES:
        raise InputError("SDPA's format holds linear problems only; save this one as .npz")
    if cones := sorted(feature.value for feature in problem.features - _LINEAR):
        raise InputError(f"SDPA's format has no {' or '.join(cones)}; save this problem as .npz")
    equalities = standard_form(problem, Inequalities.of(problem), problem.constant)
    write_sdpa(with_free_as_pairs(equalities), file)


def _read(path: FilePath, kind: str | None, relax_integers: bool) -> Stated:
    if kind is not None and kind not in _RELAXATIONS:
        return Stated(applications.read_application(path, kind), False)
    found, maximum = _content(path, relax_integers)
    if isinstance(found, Problem):
        if kind is not None:
            raise InputError("the file states its problem in full, so it takes no kind")
        return Stated(found, maximum)
    pairs, usual = found
    return Stated(_RELAXATIONS[kind or usual](pairs), (kind or usual) != "biq")


def _content(
    path: FilePath, relax_integers: bool
) -> tuple[Problem | tuple[Pairs, str], bool | None]:
    """A problem, or pairs of indices with their usual kind; and whether it is a maximum."""
    content = read_bytes(path)
    suffix = Path(Path(path).name.lower().removesuffix(".gz").removesuffix(".bz2")).suffix
    if content.startswith(b"PK\3\4"):
        return parse_npz(content), None
    if suffix == ".mat" or is_matlab(content):
        return parse_matlab(content, relax_integers)
    if dimacs.is_binary_dimacs(content):
        return (dimacs.parse_binary_dimacs(content, path), "theta"), True
    text = decode(content, path)
    if suffix == ".g2o" or is_g2o(text):
        return pose_graph_problem(parse_g2o(text, path)), False
    if suffix == ".m" or is_matpower(text):
        return matpower_problem(text, path), False
    if is_cbf(text) or suffix == ".cbf":
        return parse(text, path, lambda lines: parse_cbf(lines, relax_integers))
    if dimacs.is_dimacs(text) or suffix in (".clq", ".col"):
        return (dimacs.parse_dimacs(text, path), "theta"), True
    check_extensions(text, path, relax_integers)

    def read_numbers(lines: Lines) -> Problem | tuple[Pairs, str]:
        if suffix == ".dat-s" or is_sdpa(lines):
            return parse_sdpa(lines, suffix)
        pairs = read_pairs(lines)
        return pairs, "biq" if suffix == ".sparse" or pairs.has_diagonal else "maxcut"

    try:
        return parse(text, path, read_numbers), True
    except InputError as error:  # QAPLIB's files have no mark of their own
        if suffix != ".dat-s" and parse(text, path, is_qaplib):
            return applications.read_application(path, "assignment"), False
        if hint := applications.hint_at_points(path, text):
            raise InputError(f"{error}{hint}") from None
        raise
