"""The families of the nuclear norm thesis against its printed sizes and their own recipes."""

import numpy as np
import pytest

from bench_qsdp.errors import InputError
from bench_qsdp.instances.observations import rank_columns
from bench_qsdp.instances.registry import Registry
from bench_qsdp.model.nuclear import NuclearSolution
from bench_qsdp.model.validation import validate
from tests.support import build

PRINTED_ROWS = {
    "fixed-column": 12,
    "transition": 8,
    "stochastic": 18,
    "stochastic-fixed": 18,
    "perron": 18,
    "completion": 24,
    "psd-completion": 18,
    "ratings": 5,
    "rke": 2,
}


def details(name, X=None):
    problem = build(name)
    X = np.zeros(problem.shape) if X is None else X
    return Registry().get(name).details(problem, NuclearSolution(X, np.zeros(0)))


def test_every_printed_row_has_a_member_and_imitations_are_marked():
    members = {family: Registry().select(f"{family}/*") for family in PRINTED_ROWS}
    assert {family: len(found) for family, found in members.items()} == PRINTED_ROWS
    marked = {family: sum(i.stand_in for i in found) for family, found in members.items()}
    assert {f: n for f, n in marked.items() if n} == {"transition": 7, "ratings": 5, "rke": 2}


@pytest.mark.parametrize(
    ("name", "column", "printed", "within"),
    [
        ("fixed-column/500-10-0.1", "rows", 500_500, 0),
        ("transition/harvard500", "planted_rank", 218, 0),
        ("transition/nus500", "planted_rank", 225, 0.02),
        ("stochastic/500-10-0", "rows", 350_148, 0.001),
        ("psd-completion/500-10-0", "samples", 49_637, 0.003),
        ("ratings/movie", "ratings", 100_000, 0.1),
    ],
)
def test_sizes_match_the_tables(name, column, printed, within):
    assert details(name)[column] == pytest.approx(printed, rel=within)


@pytest.mark.parametrize("family", ["fixed-column", "stochastic", "stochastic-fixed", "perron"])
def test_the_planted_matrix_is_feasible_and_the_noise_has_its_size(family):
    clean, noisy = build(f"{family}/12-3-0"), build(f"{family}/12-3-0.1")
    M = clean.b.reshape(12, 12)  # so small a matrix is observed in full
    assert np.linalg.matrix_rank(M, tol=1e-10) == 3 and M.min() > 0
    assert noisy.B(M.ravel()) == pytest.approx(noisy.d)
    assert np.linalg.norm(noisy.b - clean.b) == pytest.approx(0.1 * np.linalg.norm(M))
    assert clean.rho == pytest.approx(1e-3 * np.linalg.norm(M, 2))
    assert details(f"{family}/12-3-0.1", 1.5 * M)["mse"] == pytest.approx(0.5)
    if family.startswith("stochastic"):
        assert noisy.d[:24] == pytest.approx(1)
    if family == "perron":
        largest, v = np.linalg.eigvals(M).real.max(), noisy.B.matrix[[0]].data
        assert noisy.d[:12] == pytest.approx(largest * v)


def test_rke_measures_squared_distances():
    problem, points = build("rke/random-5"), np.arange(5.0)
    validate(problem)
    i, j = np.triu_indices(5, 1)
    assert problem.A(np.outer(points, points).ravel()) == pytest.approx((i - j) ** 2)
    assert problem.b.min() >= 0 and problem.b.max() == 1


@pytest.mark.parametrize("name", ["completion/9-2-0", "transition/random-9", "ratings/random-9x9"])
def test_seeds_reproduce_and_differ(name):
    assert build(name).fingerprint() == build(f"{name}@0").fingerprint()
    assert build(name).fingerprint() != build(f"{name}@1").fingerprint()


def test_rank_columns():
    X = np.diag([100, 10, 9, 8, *np.linspace(1, 0.6, 30), 0])
    assert rank_columns(X) == {"sv": 34, "leading_sv": 4}
    assert rank_columns(X, 0.05) == {"sv": 4}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("completion/5-6-0", "at most 5"),
        ("perron/5x6-1-0", "square"),
        ("completion/999999-1-0", "exceeds"),
        ("completion/5-0-0", "unknown instance"),
    ],
)
def test_impossible_members_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        Registry().get(name)
