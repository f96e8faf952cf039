"""Pose graphs from SLAM, and simulated ones on a lattice. See docs/instances/applications.md."""

import functools
import math
import re

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats import read_problem
from bench_qsdp.formats.pose_graphs import PoseGraph, planar_rotations, pose_graph_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.known import known_facts, known_members
from bench_qsdp.instances.sizes import within_memory
from bench_qsdp.linalg.arrays import Array

_SIMULATED = ("grid-1000", "grid-10000", "plane-1000", "plane-10000")
_CLOSURES = 0.3  # the chance that two neighbours off the path are measured
_ANGLE_NOISE, _STEP_NOISE = 0.1, 0.1  # standard deviations about and along each axis
_NUMBERS_PER_POSE = 1000


def simulated_graph(
    count: int, d: int, seed: int, angle_noise: float = _ANGLE_NOISE, closures: float = _CLOSURES
) -> PoseGraph:
    """A robot with random headings sweeps a square or cubic lattice, to and fro."""
    rng, side = np.random.default_rng(seed), math.ceil(count ** (1 / d) - 1e-9)
    steps = np.arange(count)[:, None] // side ** np.arange(d)
    places = np.where(steps // side % 2, side - 1 - steps % side, steps % side)
    visitor = np.full((side + 1,) * d, -1)
    visitor[tuple(places.T)] = np.arange(count)
    beside = np.concatenate([visitor[tuple((places + move).T)] for move in np.eye(d, dtype=int)])
    pairs = np.sort(np.column_stack([np.tile(np.arange(count), d), beside])[beside >= 0], axis=1)
    edges = pairs[(pairs[:, 1] - pairs[:, 0] == 1) | (rng.random(len(pairs)) < closures)]
    (i, j), axes = edges.T, d * (d - 1) // 2
    headings = _rotations(math.pi * rng.standard_normal((count, axes)))
    errors = _rotations(angle_noise * rng.standard_normal((len(edges), axes)))
    moves = np.einsum("eab,ea->eb", headings[i], places[j] - places[i])
    moves += _STEP_NOISE * rng.standard_normal(moves.shape)
    kappa, tau = (np.full(len(edges), w) for w in (0.5 / angle_noise**2, 1 / _STEP_NOISE**2))
    return PoseGraph(count, edges, headings[i].mT @ headings[j] @ errors, moves, kappa, tau)


def _rotations(vectors: Array) -> Array:
    if vectors.shape[1] == 1:
        return planar_rotations(vectors[:, 0])
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_rotvec(vectors).as_matrix())


def _instance(member: str, seed: int) -> Instance | None:
    name, file = f"pose-graph/{member}", f"pose-graphs/{member}.g2o"
    if file in catalogue():
        return Instance(
            name,
            lambda: read_problem(data_path(file)),
            source=catalogue()[file].credit,
            files=(file,),
            **known_facts("pose-graph", member),
        )
    if not (match := re.fullmatch(r"(grid|plane)-(\d{1,9})", member)):
        return None
    count, d = int(match[2]), 3 if match[1] == "grid" else 2
    if count < 2:
        raise InputError("a pose graph has at least 2 poses")
    graph = functools.partial(simulated_graph, count, d, seed)
    return Instance(
        name,
        within_memory(lambda: pose_graph_problem(graph()), _NUMBERS_PER_POSE * count),
        n=(d + 1) * count,
        m=d * (d + 1) // 2 * count,
        source=f"a simulated sweep of a lattice in {d} dimensions",
        seed=seed,
    )


FAMILIES = [
    Family(
        "pose-graph",
        "Relaxations of pose graphs from SLAM; also grid-POSES and plane-POSES",
        lambda: [*known_members("pose-graph"), *_SIMULATED],
        _instance,
    )
]
