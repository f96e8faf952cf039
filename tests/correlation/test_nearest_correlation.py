import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench_qsdp import ConvergenceError, InputError, nearest_correlation
from bench_qsdp.cli.main import main
from bench_qsdp.formats.matrices.read import read_table

HIGHAM = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
SMALL = [
    "high02",
    "tec03",
    "bhwi01",
    "mmb13",
    "fing97",
    "tyda99r1",
    "tyda99r2",
    "tyda99r3",
    "beyu11",
]


def collected(name):
    path = Path(os.environ.get("BENCH_QSDP_DATA", "")) / "corrinv" / name
    if not path.exists():
        pytest.skip(f"no data file corrinv/{name}")
    return read_table(path).values


def invalid(n, seed=0):
    upper = np.triu(np.random.default_rng(seed).uniform(-1, 1, (n, n)), 1)
    return upper + upper.T + np.eye(n)


def reference(G, H=1.0, fixed=None, floor=0.0):
    cp = pytest.importorskip("cvxpy")
    X = cp.Variable(G.shape, symmetric=True)
    constraints = [cp.diag(X) == 1, X >> floor * np.eye(len(G))]
    if fixed is not None:
        constraints.append(cp.multiply(np.triu(fixed, 1), X - G) == 0)
    objective = cp.Minimize(cp.sum_squares(cp.multiply(H, X - G)))
    cp.Problem(objective, constraints).solve("SCS", eps=1e-10, max_iters=200_000)
    return X.value


def assert_correlation(X, floor=0.0):
    assert (X == X.T).all() and (np.diag(X) == 1).all()
    assert np.linalg.eigvalsh(X)[0] >= floor - 1e-12


def test_highams_example():
    X = nearest_correlation(HIGHAM)
    assert np.linalg.norm(X - HIGHAM) == pytest.approx(0.5278, abs=5e-5)
    assert (X[0, 1], X[0, 2]) == pytest.approx((0.7607, 0.1573), abs=5e-5)


@pytest.mark.parametrize("name", SMALL)
def test_matrices_from_practice_agree_with_an_independent_solver(name):
    G = collected(f"{name}.csv")
    X = nearest_correlation(G)
    assert_correlation(X)
    np.testing.assert_allclose(X, reference(G), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "pattern"), [("fing97.csv", "fing97"), ("Rocky_Mountain_Region_CORR.mat", "usgs13")]
)
def test_fixed_patterns_from_practice(name, pattern):
    G, fixed = collected(name), collected(f"{pattern}_pattern.csv") == 1
    X = nearest_correlation(G, fixed=fixed)
    assert_correlation(X)
    assert (X[fixed] == G[fixed]).all()
    np.testing.assert_allclose(X, reference(G, fixed=fixed), atol=1e-6)


@pytest.mark.parametrize("floor", [0, 0.05])
@pytest.mark.parametrize("per_variable", [False, True])
def test_weights_fixed_entries_and_floor_together(floor, per_variable):
    G, w = invalid(8), np.arange(1.0, 9)
    H = np.sqrt(np.outer(w, w)) if per_variable else 1.2 + invalid(8, seed=1)
    fixed = np.eye(8, k=1, dtype=bool) & (np.abs(G) < 0.7)
    X = nearest_correlation(G, weights=w if per_variable else H, fixed=fixed, min_eigenvalue=floor)
    assert_correlation(X, floor)
    assert (X[fixed] == G[fixed]).all()
    np.testing.assert_allclose(X, reference(G, H, fixed, floor), atol=2e-6)


@pytest.mark.parametrize("floor", [1e-16, 1e-8, 0.5, 1.0])
def test_any_positive_floor_passes_cholesky(floor):
    X = nearest_correlation(invalid(40), min_eigenvalue=floor)
    assert_correlation(X, floor)
    assert np.diag(np.linalg.cholesky(X)).min() > 0


def test_an_unknown_entry_costs_nothing():
    G = np.array([[1, 0.99, np.nan], [0.99, 1, 0.99], [np.nan, 0.99, 1]])
    X = nearest_correlation(G)
    assert_correlation(X)
    assert (X[0, 1], X[1, 2]) == pytest.approx((0.99, 0.99), abs=1e-6)


@pytest.mark.parametrize("weights", [None, 1.2 + invalid(4, seed=1)])
def test_a_fixed_perfect_correlation_makes_two_rows_equal(weights):
    G = np.array([[1, 1, 0.2, 0], [1, 1, 0.6, 0], [0.2, 0.6, 1, 0], [0, 0, 0, 1]])
    X = nearest_correlation(G, weights=weights, fixed=G == 1)
    assert_correlation(X)
    mean = np.average([0.2, 0.6], weights=None if weights is None else weights[2, :2] ** 2)
    assert X[0, 1] == 1 and X[2, :2] == pytest.approx([mean, mean], abs=1e-6)


def test_a_valid_matrix_is_unchanged_and_a_covariance_is_scaled():
    np.testing.assert_array_equal(nearest_correlation([[1, 0.3], [0.3, 1]]), [[1, 0.3], [0.3, 1]])
    assert nearest_correlation([[4, 3], [3, 9]])[0, 1] == 0.5
    assert nearest_correlation([[4, 3], [3, 9]], standardise=False)[0, 1] == pytest.approx(1)


def test_labels_are_kept_and_weights_matched_by_them():
    names, G, w = list("abcde"), invalid(5), np.arange(1.0, 6)
    frame = pd.DataFrame(G, names, names)
    X = nearest_correlation(frame[names[::-1]], weights=pd.Series(w, names).iloc[::-1])
    assert list(X.index) == list(X.columns) == names
    np.testing.assert_array_equal(X.to_numpy(), nearest_correlation(G, weights=w))


def cycle():
    """Every fixed pair is possible, but not the four together, and no block of them is whole."""
    G = np.eye(4) + 0.95 * np.eye(4, k=1) - 0.95 * np.eye(4, k=3)
    return {"matrix": np.triu(G) + np.triu(G, 1).T, "fixed": G != 0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed": np.ones((3, 3))}, "fixed entries among the variables 1, 2, 3"),
        (cycle(), "fixed entries among the variables 1, 2, 3, 4"),
        ({"fixed": HIGHAM, "min_eigenvalue": 0.1}, "row 1, column 2: no correlation matrix with"),
        ({"weights": [1, -1, 1]}, "row 2, column 1: a weight is negative"),
        ({"weights": [1, 1]}, "2 variables, but the matrix has 3"),
        ({"min_eigenvalue": 2}, "from 0 to 1"),
        ({"matrix": [["a", "b"], ["c", "d"]]}, "not a rectangular array of numbers"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        nearest_correlation(**{"matrix": HIGHAM} | arguments)


def test_failing_to_converge_raises():
    with pytest.raises(ConvergenceError, match="time_limit"):
        nearest_correlation(invalid(30), time_limit=1e-9)


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["nearest-correlation", *map(str, arguments)])
    return stop.value.code


def test_the_command_writes_the_result_and_on_bad_input_leaves_it_alone(tmp_path, capsys):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text(",[b]x,y,z\n[b]x,1,1,0\ny,1,1,1\nz,0,1,1\n")
    assert command(source, "--out", out) == 0
    printed = capsys.readouterr().out
    assert "0.52779" in printed and "[b]x and y: 1.0000 to 0.7607" in printed
    assert pd.read_csv(out, index_col=0).loc["[b]x", "z"] == pytest.approx(0.1573, abs=5e-5)
    written = out.read_bytes()
    source.write_text("1,2\n")
    assert command(source, "--out", out) == 2
    assert "not square" in capsys.readouterr().err and out.read_bytes() == written


@pytest.mark.slow
def test_the_largest_matrix_from_practice():
    assert_correlation(nearest_correlation(collected("bccd16.mat")))
