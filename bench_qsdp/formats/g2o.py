"""Pose graphs in g2o's format: a line for each vertex and each edge, which starts with its type."""

import re

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import FilePath
from bench_qsdp.formats.pose_graphs import PoseGraph, planar_rotations
from bench_qsdp.formats.text.lines import Lines
from bench_qsdp.formats.text.spelling import parse
from bench_qsdp.linalg.arrays import Array

_RECORD = re.compile(r"^[^\w\n#%*!/]*(?:EDGE|VERTEX)[_23][\w:]*[^\w\n]+\d", re.I | re.M)
_TYPE = re.compile(r'[\s",;|]*([A-Za-z][\w:]*)"?')
_EDGES = {
    "EDGE_SE2": ("x", "y", "angle"),
    "EDGE_SE3:QUAT": ("x", "y", "z", "qx", "qy", "qz", "qw"),
}
_VERTICES = ("VERTEX_SE2", "VERTEX_SE3:QUAT")
_INERT = ("VERTEX", "PARAMS_")  # only an edge could bring one of these into the problem
_KNOWN = ("EDGE", "FIX", "EQUIV", *_INERT)
_HEAD = 2**16  # characters, among which the first record lies
_LONGEST_ID = 20  # digits of a 64-bit key


def is_g2o(text: str) -> bool:
    return _RECORD.search(text, endpos=_HEAD) is not None


def parse_g2o(text: str, path: FilePath) -> PoseGraph:
    """The poses are numbered in the order of their ids. The vertices' guesses are not read."""
    types, numbers, begun = [], [], False
    for number, line in enumerate(text.split("\n"), 1):
        found = _TYPE.match(line)
        kind = found[1].upper() if found else ""
        begun = begun or kind.startswith(_KNOWN) or ("_" in kind and line.isupper())
        if begun and kind and not (kind in (*_EDGES, "FIX") or kind.startswith(_INERT)):
            handled = " and ".join(_EDGES)
            cause = f"lines of the type {kind[:40]} are not supported; the edges are {handled}"
            raise InputError(f"{path}, line {number}: {cause}")
        types.append(kind)
        if found:
            line = line[found.end() :] if kind in (*_EDGES, *_VERTICES, "FIX") else ""
            if begun and kind in _EDGES and not line.strip():
                raise InputError(f"{path}, line {number}: an edge without numbers")
        numbers.append(line if begun else "")
    kinds = np.array(types)
    return parse("\n".join(numbers), path, lambda lines: _graph(lines, kinds[lines.numbers - 1]))


def _graph(lines: Lines, types: Array) -> PoseGraph:
    lines.refuse(types == "", lambda _: "the line does not start with its type")
    is_edge = np.isin(types, list(_EDGES))
    if not is_edge.any():
        raise InputError(f"{lines.path}: the file holds no {' or '.join(_EDGES)} line")
    kind = str(types[is_edge][0])
    lines.refuse(is_edge & (types != kind), lambda at: f"{types[at]} is mixed with {kind}")
    edges, vertices = _only(lines, is_edge), _only(lines, np.isin(types, _VERTICES))
    measured = _measurements(edges, _EDGES[kind])
    ends = [_ids(edges, index, 2) for index in range(len(edges))]
    declared = (_ids(vertices, index, 1)[0] for index in range(len(vertices)))
    ids = sorted({*declared, *(end for pair in ends for end in pair)})
    pose = {name: number for number, name in enumerate(ids)}
    pairs = np.array([(pose[i], pose[j]) for i, j in ends])
    edges.refuse(pairs[:, 0] == pairs[:, 1], lambda _: "the edge joins a pose to itself")
    graph = PoseGraph(len(ids), pairs, *measured)
    _check_fixed(_only(lines, types == "FIX"), pose, graph)
    return graph


def _only(lines: Lines, kept: Array) -> Lines:
    return Lines(lines.path, [lines.texts[at] for at in np.flatnonzero(kept)], lines.numbers[kept])


def _ids(lines: Lines, index: int, count: int | None = None) -> list[int]:
    """Read exactly, since GTSAM's keys are too long for a float."""
    fields = lines.texts[index].split()[:count]
    wholes = [
        field.partition(".")[0] if field.rstrip("0")[-1:] == "." else field for field in fields
    ]
    for whole in wholes:
        if not (whole.removeprefix("-").isdecimal() and len(whole) <= _LONGEST_ID):
            raise lines.error(index, f"the id {whole[:40]!r} is not a whole number")
    return list(map(int, wholes))


def _measurements(edges: Lines, motion: tuple[str, ...]) -> tuple[Array, Array, Array, Array]:
    """Rotations, translations, and the isotropic weights κ and τ that SE-Sync gives them."""
    d, order = (2, 3) if len(motion) == 3 else (3, 6)
    rows, columns = np.triu_indices(order)
    names = (f"I{row + 1}{column + 1}" for row, column in zip(rows, columns, strict=True))
    table = edges.table(("from", "to", *motion, *names))
    information = np.empty((len(table), order, order))
    information[:, rows, columns] = information[:, columns, rows] = table[:, -len(rows) :]
    tau = _precision(edges, information[:, :d, :d], "translation")
    kappa = _precision(edges, information[:, d:, d:], "rotation")
    if d == 2:
        return planar_rotations(table[:, 4]), table[:, 2:4], kappa, tau
    from scipy.spatial.transform import Rotation

    lengths = np.linalg.norm(table[:, 5:9], axis=1)
    edges.refuse(np.abs(lengths - 1) > 0.1, lambda at: f"the quaternion has length {lengths[at]:g}")
    return Rotation.from_quat(table[:, 5:9]).as_matrix(), table[:, 2:5], kappa / 2, tau


def _precision(edges: Lines, blocks: Array, name: str) -> Array:
    """The harmonic mean of each block's eigenvalues. A block of zeros measures nothing."""
    values, empty = np.linalg.eigvalsh(blocks), ~blocks.any(axis=(1, 2))
    cause = f"the information on the {name} is not positive definite"
    edges.refuse(~(values[:, 0] > 0) & ~empty, lambda _: cause)
    values[empty] = 1
    return np.where(empty, 0.0, 1 / np.mean(1 / values, axis=1))


def _check_fixed(fixes: Lines, pose: dict[int, int], graph: PoseGraph) -> None:
    """One fixed pose only places its component. A second would constrain it."""
    labels = graph.components()
    fixed: dict[int, int] = {}
    for index in range(len(fixes)):
        for name in filter(pose.__contains__, _ids(fixes, index)):
            if (other := fixed.setdefault(labels[pose[name]], name)) != name:
                cause = f"FIX holds the connected poses {other} and {name}, which is not supported"
                raise fixes.error(index, cause)
