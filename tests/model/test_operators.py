import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from bench_qsdp.errors import InputError
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov
from bench_qsdp.model.validation import validate

cones = st.lists(st.sampled_from([-3, -1, 1, 2, 4]), min_size=1, max_size=4).map(
    lambda orders: Cone.of(*orders)
)
seeds = st.integers(0, 999)


def random_map(cone, generator, count=4):
    rows, positions = generator.integers(count, size=12), generator.integers(cone.size, size=12)
    return LinearMap.from_entries(cone, count, rows, positions, generator.standard_normal(12))


@given(cones)
def test_positions_survive_locating_and_mirror_transposes_each_block(cone):
    positions = np.arange(cone.size)
    np.testing.assert_array_equal(cone.position(*cone.locate(positions)), positions)
    for block, mirrored in zip(
        cone.split(positions), cone.split(cone.mirror(positions)), strict=True
    ):
        np.testing.assert_array_equal(block.T, mirrored)


@given(cones, seeds)
def test_adjoint_identity(cone, seed):
    generator = np.random.default_rng(seed)
    A, x, y = random_map(cone, generator), generator.random(cone.size), generator.random(4)
    assert A(x) @ y == pytest.approx(x @ A.adjoint(y))
    added = x.copy()
    A.add_adjoint(added, y)
    np.testing.assert_allclose(added, x + cone.symmetrised(A.adjoint(y)), atol=1e-12)


def test_unsorted_rows_are_not_corrupted_by_work_on_the_compact_view():
    A = LinearMap(sp.csr_array(([1.0, 2.0], [3, 0], [0, 2]), shape=(1, 4)))
    A.compact.power(2)
    assert A(np.array([10.0, 0, 0, 1])) == [21]


@given(st.sampled_from([0.0, -1.0]), seeds)
def test_sparse_cost_equals_the_dense_one(offset, seed):
    c = np.full(25, offset)
    c[np.random.default_rng(seed).integers(25, size=6)] += 2
    cost = SparseCost.from_dense(c)
    assert len(cost.position) <= 6
    np.testing.assert_array_equal(cost.dense(), c)
    assert cost.norm() == pytest.approx(np.linalg.norm(c))


@given(seeds)
def test_quadratic_operators_equal_their_dense_matrices(seed):
    generator, cone, eye = np.random.default_rng(seed), Cone.of(4), np.eye(4)
    A, B = (factor @ factor.T for factor in generator.standard_normal((2, 4, 3)))
    L = random_map(cone, generator)
    symmetriser = np.array([cone.symmetrised(unit) for unit in np.eye(16)])
    x = symmetriser @ generator.standard_normal(16)
    for operator, dense in [
        (Hadamard(A * A), np.diag((A * A).ravel())),
        (Lyapunov(B), (np.kron(B, eye) + np.kron(eye, B)) / 2),
        (Kronecker(A, B), (np.kron(A, B) + np.kron(B, A)) / 2),
        (LeastSquares(L), (L.matrix.T @ L.matrix).toarray()),
    ]:
        np.testing.assert_allclose(operator.scaled(3)(x), 3 * dense @ x, atol=1e-9)
        largest = np.linalg.eigvalsh(symmetriser @ dense @ symmetriser)[-1]
        assert operator.norm == pytest.approx(largest)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"C": np.triu(np.ones((2, 2)))}, "C is not symmetric"),
        ({"C": np.full((2, 2), np.nan)}, "not a number"),
        ({"b": np.ones(3)}, "2 rows, but b has 3"),
        ({"A": LinearMap.from_matrices([np.eye(2), np.eye(2, k=1)])}, "A is not symmetric"),
        ({"Q": Hadamard(np.ones(9))}, "Q acts on 9 entries"),
        ({"bounds": Bounds(1, 0)}, "lower bound exceeds"),
    ],
)
def test_validation_names_the_fault(change, message):
    cone = Cone.of(2)
    parts = {"cone": cone, "C": np.eye(2), "A": LinearMap.diagonal(cone), "b": np.ones(2)}
    validate(ConicProblem(**parts))
    with pytest.raises(InputError, match=message):
        validate(ConicProblem(**parts | change))


def test_an_indefinite_operator_is_refused():
    with pytest.raises(InputError, match="not positive semidefinite"):
        Lyapunov(np.diag([1.0, -1.0]))
