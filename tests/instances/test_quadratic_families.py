"""The QSDP papers' families against their defining formulas and printed figures."""

import numpy as np
import pytest

from bench_qsdp.errors import InputError
from bench_qsdp.instances.families.ncm import correlation_problem
from bench_qsdp.instances.registry import Registry
from tests.support import build, solved


def test_the_objective_is_the_weighted_distance():
    U, H, X = (M + M.T for M in np.random.default_rng(0).random((3, 4, 4)))
    value, _ = correlation_problem(U, H).value_and_gradient(X.ravel())
    assert value == pytest.approx(np.sum((H * (X - U)) ** 2) / 2)


def test_sparse_weights_fill_what_sprand_fills():
    weights = build("ncm-sparse/random200-0.1").Q.weights
    assert np.mean(weights > 0) == pytest.approx(0.393, abs=0.01)


@pytest.mark.parametrize("member", ["lymph-0.1", "random186-0.1"])
def test_hedge_weights_are_as_the_paper_describes(member):
    problem = build(f"ncm-hedge/{member}")
    H = np.sqrt(problem.Q.weights).reshape(problem.n, -1)
    tile = H[:93, :93]
    assert np.array_equal(tile, H[93:186, 93:186])
    assert np.mean(tile < 2e-5) == pytest.approx(0.24, abs=0.005)
    assert tile[tile > 2e-5].min() >= 2 and 700 < tile.max() < 1290


@pytest.mark.parametrize("member", ["lymph", "er", "arabidopsis", "leukemia"])
def test_gene_matrices_are_correlation_matrices(member):
    problem = build(f"ncm/{member}-0.0")
    assert problem.n == Registry().get(f"ncm/{member}-0.1").n
    assert np.linalg.eigvalsh(-problem.c.reshape(problem.n, -1))[0] > -1e-8


def test_usgs13_is_indefinite():
    spectrum = np.linalg.eigvalsh(-build("ncm/usgs13").c.reshape(94, 94))
    assert np.count_nonzero(spectrum < 0) == 2


def test_the_lehmer_matrix_and_its_constraints():
    instance = Registry().get("lehmer/500")
    problem = instance.build()
    assert instance.details(problem, None)["cond_b"] == pytest.approx(2.67e5, rel=2e-3)
    A = problem.A.matrix
    assert problem.m == 10_000 and np.diff(A.indptr).max() == 6 and abs(A.data).max() == 100
    assert not problem.A(problem.cone.identity()).any()


@pytest.mark.parametrize("name", ["stiffness/20", "edm/20", "ncm-sparse/random50-0.1"])
def test_simulated_data_cannot_be_fitted_and_make_the_cone_matter(name):
    problem = build(name)
    point = solved(problem, "al")
    assert point.objective > 1e-3 and point.details["rank"] < problem.n


@pytest.mark.parametrize(
    "name",
    ["ncm-hedge/random7-0.2", "lyapunov/1", "lehmer/3", "lehmer/9-4", "stiffness/1", "edm/1"],
)
def test_metadata_and_seeds(name):
    instance = Registry().get(name)
    problem = instance.build()
    assert (problem.n, problem.m, instance.files) == (instance.n, instance.m, ())
    assert problem.fingerprint() == build(name).fingerprint() != build(f"{name}@1").fingerprint()


def test_only_imitations_are_stand_ins():
    marked = {i.name for i in Registry().select("ncm-hedge/*-0.05") if i.stand_in}
    assert marked == {"ncm-hedge/hereditarybc-0.05"}


@pytest.mark.parametrize(
    "name", ["ncm/random-0.1", "ncm/random0-0.1", "ncm/lymph5-0.1", "ncm-sparse/usgs13", "lehmer/2"]
)
def test_unknown_members(name):
    with pytest.raises(InputError, match="unknown instance"):
        Registry().get(name)
