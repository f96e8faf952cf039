"""Loads the compiled kernels, or compiles them, by calling each once on a tiny problem."""

import functools

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.sparse.supernodes import Supernodes
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.solvers.interior.ipm.cones.hkm import hkm_part
from bench_qsdp.solvers.interior.ipm.cones.sparse_slack import SlackPattern
from bench_qsdp.solvers.interior.ipm.cones.spectra import extremes, least_below
from bench_qsdp.solvers.interior.ipm.cones.stacks import singular_pairs
from bench_qsdp.solvers.interior.ipm.nesterov_todd import NesterovTodd
from bench_qsdp.solvers.interior.ipm.schur_matrix.assembly import Assembly, pattern_of
from bench_qsdp.solvers.interior.ipm.schur_matrix.factors import Factors

_FEW_ROWS, _FEW_ENTRIES = 100, 5000  # too few for a sparse or a float32 factor to be considered


def load_kernels(problem: ConicProblem) -> None:
    _load_assembly(Kind.SEMIDEFINITE, np.float64)
    _load_steps()
    if Kind.HERMITIAN in problem.cone.kinds:
        _load_assembly(Kind.HERMITIAN, np.float64)
    gains_rows = any(part is not None for part in (problem.Q, problem.A_ineq, problem.bounds))
    if gains_rows or problem.m > _FEW_ROWS or problem.cone.size > _FEW_ENTRIES:
        _load_assembly(Kind.SEMIDEFINITE, np.float32)
        _load_sparse()


@functools.cache
def _load_assembly(kind: Kind, precision: type[np.floating]) -> None:
    cone = Cone((Block.of(kind, 2), Block(1, psd=False)))
    A, identity = LinearMap.diagonal(cone), cone.identity()
    factors = Factors(Assembly(cone, A, pattern_of(cone, A)), precision)
    factors.factor(NesterovTodd(cone, identity, identity).parts)
    factors.solve(np.ones(A.count))


@functools.cache
def _load_steps() -> None:
    least_below(np.eye(2), -1.0)
    singular_pairs(np.eye(2)[None], 1.0)
    extremes(np.eye(2))


@functools.cache
def _load_sparse() -> None:
    Supernodes.of_cliques(sp.eye_array(2, format="csr"), np.ones(2, int), np.inf)
    identity = np.eye(12)
    pattern = SlackPattern(np.flatnonzero(identity), len(identity))
    hkm_part(identity, identity, pattern).weighted(identity)
