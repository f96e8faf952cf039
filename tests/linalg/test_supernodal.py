"""The supernodal factorisation and its orders, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.linalg.sparse import supernodes
from bench_qsdp.linalg.sparse.cholesky import Elimination
from bench_qsdp.linalg.sparse.supernodes import Supernodes


@pytest.fixture(autouse=True, params=["as installed", "without METIS"])
def ordering(request, monkeypatch):
    if request.param == "without METIS":
        monkeypatch.setattr(supernodes, "pymetis", None)


def eliminated_by_hand(pattern):
    filled = pattern.copy()
    for k in range(len(filled)):
        later = k + np.flatnonzero(filled[k, k:])
        filled[np.ix_(later, later)] = True
    return np.tril(filled).sum(axis=0)


@pytest.mark.parametrize(("n", "density"), [(1, 0), (9, 0), (60, 0.04), (300, 0.01), (420, 0.1)])
def test_factors_an_indefinite_matrix(n, density):
    rng = np.random.default_rng(n)
    M = sp.random_array((n, n), density=density, rng=rng)
    M = M + M.T
    M = sp.csr_array(M + sp.diags_array(rng.choice([-1, 1], n) * (2 * M.sum(axis=0) + 1)))
    elimination, rhs = Elimination(M), rng.standard_normal(n)
    factor = elimination.factor(M)
    permuted, L = M.toarray()[np.ix_(factor.order, factor.order)], factor.lower().toarray()
    assert (L * factor.pivots) @ L.T == pytest.approx(permuted, abs=1e-10)
    assert M @ factor.solve(rhs) == pytest.approx(rhs)
    assert factor.growth() == pytest.approx((L * L @ np.abs(factor.pivots)).max())
    counts = eliminated_by_hand(permuted != 0)
    assert (elimination.fill, elimination.flops) == (counts.sum(), counts @ counts)


def test_a_grid_gets_far_less_fill_than_its_band():
    path = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(60, 60))
    assert Elimination(sp.csr_array(sp.kronsum(path, path))).fill < 60**3 / 3


def test_refuses_a_zero_pivot_and_too_much_fill():
    swap = sp.csr_array([[0.0, 1], [1, 0]])
    with pytest.raises(np.linalg.LinAlgError):
        Elimination(swap).factor(swap)
    assert Elimination(swap, most_fill=2).flops == np.inf


@pytest.mark.parametrize("seed", range(8))
def test_counts_the_fill_of_cliques_without_their_edges(seed):
    rng = np.random.default_rng(seed)
    cliques, sizes = rng.random((70, 50)) < rng.uniform(0.01, 0.1), rng.integers(1, 4, 70)
    found = Supernodes.of_cliques(sp.csr_array(cliques * 1.0), sizes, np.inf)
    assert sorted(found.order) == list(range(70))
    rows = np.repeat(np.hstack([cliques, np.eye(70)])[found.order], sizes[found.order], axis=0)
    assert found.fill == eliminated_by_hand(rows @ rows.T > 0).sum()


def test_a_shuffled_chain_of_cliques_gets_no_fill():
    chain = sp.diags_array([1.0] * 4, offsets=[0, -1, -2, -3], shape=(203, 200), format="csr")
    shuffled = chain[np.random.default_rng(0).permutation(203)]
    found = Supernodes.of_cliques(shuffled, np.ones(203, int), np.inf)
    assert found.fill == sp.tril(chain @ chain.T).nnz
