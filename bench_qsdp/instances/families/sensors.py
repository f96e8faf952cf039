"""Sensor network localisation: QSDPNAL's two problems, and random ones of any size."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.formats import read_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.sized import Recipe
from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import LeastSquares

ANCHORS = 0.3 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
RADIO_RANGE, _NOISE = 0.5, 0.1
_FILES = {"2d250": (252, 452), "3d250": (253, 395)}  # n and m
_MEMBERS = [f"{file}{ending}" for file in _FILES for ending in ("", "-ineq")]


def measured_distances(generator: np.random.Generator, n: int) -> tuple[Array, Array]:
    """Each sensor paired with every later sensor and anchor, and their distance: NaN if too far."""
    places = np.vstack([generator.uniform(-0.5, 0.5, (n, 2)), ANCHORS])
    pairs = np.column_stack(np.triu_indices(n, 1, len(places)))
    exact = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    noisy = exact * np.abs(1 + _NOISE * generator.standard_normal(len(exact)))
    return pairs, np.where(exact <= RADIO_RANGE, noisy, np.nan)


def _random(generator: np.random.Generator, n: int) -> ConicProblem:
    """X is the Gram matrix of the sensors' places and of the two unit vectors."""
    pairs, distances = measured_distances(generator, n)
    cone, near = Cone.of(n + 2), ~np.isnan(distances)
    coordinates = sp.block_diag([sp.eye_array(n), sp.csr_array(ANCHORS)], format="csr")
    products, (i, j) = sp.kron(coordinates, coordinates, format="csr"), pairs.T
    terms = [(i, i, 1), (i, j, -1), (j, i, -1), (j, j, 1)]
    squares = sp.csr_array(sum(sign * products[a * (n + len(ANCHORS)) + b] for a, b, sign in terms))
    L, d = LinearMap(squares[near]), np.square(distances[near])
    corner = cone.position(0, n + np.array([0, 0, 1]), n + np.array([0, 1, 1]))
    return ConicProblem(
        cone,
        -L.adjoint(d),
        LinearMap.selection(cone, corner),
        np.array([1.0, 0.0, 1.0]),
        Q=LeastSquares(L),
        constant=inner(d, d) / 2,
        A_ineq=LinearMap(squares[~near]),
        b_ineq=np.full(np.count_nonzero(~near), RADIO_RANGE**2),
    )


def _from_file(file: str, with_inequalities: bool) -> ConicProblem:
    problem = read_problem(data_path(file))
    assert isinstance(problem, ConicProblem)
    return problem if with_inequalities else dataclasses.replace(problem, A_ineq=None, b_ineq=None)


def _instance(member: str, seed: int) -> Instance | None:
    if member not in _MEMBERS:
        return None
    stem = member.removesuffix("-ineq")
    file, (n, m) = f"sensors/{stem}n10nf.mat", _FILES[stem]
    return Instance(
        f"sensors/{member}",
        lambda: _from_file(file, member != stem),
        n=n,
        m=m,
        source=catalogue()[file].credit,
        files=(file,),
    )


FAMILIES = [
    Family("sensors", "QSDPNAL's two sensor networks", lambda: _MEMBERS, _instance),
    Recipe(
        "sensors-random",
        "Sensors in a square, from noisy distances: N",
        _random,
        shape=lambda n: (n + 2, 3, 60 * n**2),
        least=(3,),
        members=("15", "50", "100"),
        source="simulated distances, after Biswas, Liang, Toh, Wang and Ye (2006)",
    ).family(),
]
