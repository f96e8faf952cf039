"""The interior-point method's scaling and Schur matrix, against their definitions."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_qsdp.linalg.arrays import symmetric_part
from bench_qsdp.linalg.projections.hermitian import packed
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.solvers.interior.ipm.cones.hkm import DenseSlack, SparseSlack
from bench_qsdp.solvers.interior.ipm.cones.sparse_slack import SlackPattern
from bench_qsdp.solvers.interior.ipm.nesterov_todd import Direction, NesterovTodd
from bench_qsdp.solvers.interior.ipm.schur_matrix.assembly import Assembly, pattern_of
from bench_qsdp.solvers.interior.ipm.schur_matrix.factors import Factors
from bench_qsdp.solvers.interior.ipm.symmetry import Classes
from bench_qsdp.transforms.scaling.unit_data import Scaling
from tests.support import build


def interior_point(cone, rng):
    return cone.project(cone.symmetrised(rng.standard_normal(cone.size))) + cone.identity()


def scaling_at_random(cone, rng, hkm=None):
    X, S = interior_point(cone, rng), interior_point(cone, rng)
    return NesterovTodd(cone, X, S, hkm)


def definition(A, scaling):
    return np.array([A(scaling.W(row)) for row in A.matrix.toarray()])


def stored(assembly, scaling, dtype):
    pattern = assembly.pattern
    panels, m = pattern.panels, len(pattern.order)
    values, M = np.full(panels.offset[-1], np.nan, dtype), np.zeros((m, m))
    rows, weights = assembly.fill(scaling.parts, values)
    for s, (start, height) in enumerate(zip(panels.start, panels.height, strict=True)):
        columns = slice(*panels.first[s : s + 2])
        M[panels.rows[start : start + height], columns] = panels.view(values, s).T
    M = np.tril(M) + np.tril(M, -1).T + (rows.T * weights) @ rows
    return M[np.ix_(*[np.argsort(pattern.order)] * 2)]


CONES = [
    *(Cone.of(*orders) for orders in [(1,), (-7,), (40,), (3,) * 6, (24, 24), (9, -4, 2, 2)]),
    Cone.of(hermitian=[12]),
    Cone.of(3, hermitian=[3, 3], second_order=[3, 3, 9], free=2),
]


@settings(max_examples=40, deadline=None)
@given(
    cone=st.sampled_from(CONES),
    count=st.sampled_from([1, 7, 220]),
    entries=st.lists(st.sampled_from([0, 0, 1, 1, 4, 60, 2000]), min_size=1, max_size=4),
    dtype=st.sampled_from([np.float32, np.float64]),
    hkm=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_schur_matrix_matches_its_definition(cone, count, entries, dtype, hkm, seed):
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(count), rng.choice(entries, count))
    positions = rng.integers(cone.size, size=len(owner))
    A = LinearMap.from_entries(cone, count, owner, positions, rng.standard_normal(len(owner)))
    hkm = {0: None} if hkm and cone.is_single_psd and cone.order > 1 else {}
    scaling = scaling_at_random(cone, rng, hkm)
    dtype = np.float64 if Kind.HERMITIAN in cone.kinds else dtype
    M = stored(Assembly(cone, A, pattern_of(cone, A), None, hkm), scaling, dtype)
    expected = definition(A, scaling)
    assert np.abs(M - expected).max() <= 500 * np.finfo(dtype).eps * expected.max()


@pytest.mark.parametrize("hermitian", [False, True])
def test_schur_matrix_of_constraints_with_rank_one(hermitian):
    rng, cone = np.random.default_rng(0), Cone.of(hermitian=[9]) if hermitian else Cone.of(9)
    vectors = rng.standard_normal((30, 9, 2)) @ [1, 1j * hermitian]
    vectors *= rng.random((30, 9)) < np.linspace(0.2, 1.5, 30)[:, None]
    rows = [(-1) ** k * packed(np.outer(a, a.conj())).ravel() for k, a in enumerate(vectors)]
    A, scaling = LinearMap(sp.csr_array(np.array(rows))), scaling_at_random(cone, rng)
    M = stored(Assembly(cone, A, pattern_of(cone, A)), scaling, np.float64)
    assert pytest.approx(definition(A, scaling), abs=1e-9) == M


def test_sparse_factors_with_long_columns_solve_the_schur_equation():
    rng, m = np.random.default_rng(0), 600
    cone = Cone.of(*[3] * 150, -1, second_order=[m])
    owner = np.tile(np.arange(m), 4)
    near = (np.arange(m) * 9 // 4 + rng.integers(30, size=(2, m))) % 1350
    positions = np.concatenate([*near, np.full(m, 1350), 1351 + np.arange(m)])
    A = LinearMap.from_entries(cone, m, owner, positions, rng.standard_normal(4 * m))
    pattern, scaling = pattern_of(cone, A), scaling_at_random(cone, rng)
    assert pattern.apart.sum() == 3
    assert pattern.entries < m * m / 10
    factors, rhs = Factors(Assembly(cone, A, pattern), np.float64), rng.standard_normal(m)
    factors.factor(scaling.parts)
    assert A(scaling.W(A.adjoint(factors.solve(rhs)))) == pytest.approx(rhs, abs=1e-8)


def test_caps_are_eliminated_exactly():
    rng, cone = np.random.default_rng(0), Cone.of(3, -20)
    long = np.hstack([np.tile(np.eye(3).ravel(), (40, 1)), rng.standard_normal((40, 10))])
    caps = np.hstack([np.zeros((10, 9)), *(np.diag(rng.uniform(1, 3, 10)) for _ in range(2))])
    rows = np.vstack([np.pad(long, ((0, 0), (0, 10))), caps])[rng.permutation(50)]
    A, scaling = LinearMap(sp.csr_array(rows)), scaling_at_random(cone, rng)
    pattern, damping = pattern_of(cone, A), np.append(np.ones(9), rng.random(20))
    factors = Factors(Assembly(cone, A, pattern), np.float64)
    factors.factor(scaling.parts, damping)
    rhs = A(rng.standard_normal(cone.size))
    assert len(pattern.order) == 40
    assert A(damping * scaling.W(A.adjoint(factors.solve(rhs)))) == pytest.approx(rhs, abs=1e-8)


def test_scaling_makes_both_points_one():
    rng, cone = (
        np.random.default_rng(0),
        Cone.of(6, -3, 2, 2, *[4] * 70, hermitian=[3], second_order=[4, 4]),
    )
    X, S = interior_point(cone, rng), interior_point(cone, rng)
    scaling = NesterovTodd(cone, X, S)
    assert scaling.W(S) == pytest.approx(X)
    assert scaling.G.adjoint(S) == pytest.approx(scaling.x)
    assert scaling.G(scaling.x) == pytest.approx(X)
    assert scaling.mu == pytest.approx(X @ S / 298)
    with pytest.raises(np.linalg.LinAlgError):
        NesterovTodd(cone, X, -S)


@pytest.mark.parametrize(
    ("cone", "hkm"),
    [
        *((cone, {}) for cone in (Cone.of(5, 5, 5), Cone.of(150), Cone.of(hermitian=[4, 60]))),
        (Cone.of(second_order=[3, 3, 8]), {}),
        (Cone.of(100), {0: None}),
    ],
)
def test_the_longest_steps_end_at_the_boundary(cone, hkm):
    rng = np.random.default_rng(0)
    scaling = scaling_at_random(cone, rng, hkm)
    dx, ds = (5 * cone.symmetrised(rng.standard_normal(cone.size)) for _ in range(2))
    steps = scaling.longest_steps(Direction(dx, ds, np.zeros(0), ds), is_predictor=False)
    for point, d, step in zip((scaling.x, scaling.s), (dx, ds), steps, strict=True):
        assert cone.eigenvalues(point + 0.97 * step * d).min() > 0
        assert cone.eigenvalues(point + 1.05 * step * d).min() < 0


@pytest.mark.parametrize("kind", [DenseSlack, SparseSlack])
def test_the_hkm_direction_with_a_sparse_slack(kind):
    n, rng = 110, np.random.default_rng(0)
    used = sp.random_array((n, n), density=0.008, rng=rng).toarray() + np.eye(n) > 0
    used |= used.T
    draws = rng.standard_normal((4, n, n))
    S, ds, dx, root = draws + draws.mT
    X, S, ds = root @ root + np.eye(n), used * S + 15 * np.eye(n), 9 * used * ds
    part, inverse = kind(X, S, SlackPattern(np.flatnonzero(used), n)), np.linalg.inv(S)
    assert part.response(ds) == pytest.approx(symmetric_part(X @ ds @ inverse))
    expected = 2 * inverse - symmetric_part(dx @ ds @ inverse)
    assert part.correction(dx, ds, 2.0) == pytest.approx(expected)
    least = [scipy.linalg.eigvalsh(d, point)[0] for d, point in ((dx, X), (ds, S))]
    assert part.descents(dx, ds, np.full(2, -0.01), False) == pytest.approx(least, rel=0.02)


def test_classes_of_constraints_are_the_orbits_of_the_edges():
    """Reversing and complementing the words are the symmetries of a deletion graph."""
    problem = Scaling(build("theta/1dc.128")).problem
    reverse = np.array([int(f"{word:07b}"[::-1], 2) for word in range(128)])
    images = [np.arange(128), reverse, 127 - reverse, 127 - np.arange(128)]
    A, orbits = problem.A.matrix, {}
    for k, (start, stop) in enumerate(itertools.pairwise(A.indptr)):
        vertices = np.unique(A.indices[start:stop] // 128)
        orbits.setdefault(min(tuple(sorted(image[vertices])) for image in images), []).append(k)
    basis = sp.lil_array(Classes.orthogonal(problem).basis)
    assert sorted(basis.rows) == sorted(orbits.values())


def test_a_random_graph_has_no_symmetry():
    assert Classes.orthogonal(Scaling(build("sdplib/theta3")).problem) is None
