"""The ways to read a peer's point as a solution. The verifier judges each from the data."""

from collections.abc import Iterator
from dataclasses import replace

from bench_qsdp.linalg.arrays import norm
from bench_qsdp.model.assessment import ETA, STRICT
from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.face import Face
from bench_qsdp.model.rays import FaceSolution
from bench_qsdp.transforms.faces.sieve import Sieve


def readings(problem: ConicProblem, point: ConicSolution, measure: str) -> Iterator[ConicSolution]:
    """An S that is much larger than C is first left out, so that the dual equation defines it.

    η then holds the same error against ‖S‖, as the peers' own tests do, instead of against ‖C‖.
    """
    large = point.S is not None and norm(point.S) > 10 * (1 + problem.cost_norm)
    if large and measure in (ETA.name, STRICT.name):
        yield replace(point, S=None)
    yield point
    if problem.Q is not None and not large:  # a cone for Q can leave its error in the dual equation
        yield replace(point, S=None)


def on_face(problem: ConicProblem, point: ConicSolution, sieve: Sieve) -> list[FaceSolution]:
    """With X as it is, and without its part off the face."""
    whole, face = FaceSolution(**vars(completed(problem, point)), faces=sieve.chain), sieve.face
    return [whole, replace(whole, X=face.lift @ whole.X[face.kept])]


def distance_from(face: Face, point: ConicSolution) -> float:
    """That of a flat X, relative to its norm."""
    return norm(point.X - face.lift @ point.X[face.kept]) / (norm(point.X) or 1.0)
