"""The files for other solvers, read as docs/exchange.md says with SciPy alone, and read back."""

import csv
import hashlib
import re
from pathlib import Path

import clarabel
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import bench_qsdp as bq
from bench_qsdp import InputError, load_problem, save_problem, save_suite
from bench_qsdp.cli.main import main
from tests.format_samples import SPARSE_SDPA

PAGE = (Path(__file__).parents[2] / "docs" / "exchange.md").read_text("utf-8")
exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], documented := {})


def variables(path):
    return {name: x for name, x in scipy.io.loadmat(path).items() if not name.startswith("_")}


def arrays(problem, folder):
    with np.load(save_problem(problem, folder / "p.npz")) as archive:
        return dict(archive)


def random_point(cone, random):
    return cone.symmetrised(random.standard_normal(cone.size))


def with_every_part(cone, operator, seed=0):
    """The identity is strictly feasible, and a ball keeps the minimum finite."""
    random, inside = np.random.default_rng(seed), cone.identity()

    def rows(count):
        return bq.LinearMap(sp.csr_array([random_point(cone, random) for _ in range(count)]))

    first, second = (G @ G.T for G in random.standard_normal((2, 3, 3)))
    Q = {
        "none": lambda: None,
        "hadamard": lambda: bq.Hadamard(random_point(cone, random) ** 2),
        "least-squares": lambda: bq.LeastSquares(rows(4)),
        "lyapunov": lambda: bq.Lyapunov(first),
        "kronecker": lambda: bq.Kronecker(first, second),
    }[operator]()
    A, B, upper = rows(1), rows(2), np.full(cone.size, np.inf)
    upper[cone.diagonal] = 1.5
    ball = bq.QuadraticConstraint(bq.Hadamard(np.ones(cone.size)), -inside, inside @ inside / 2 - 4)
    return bq.ConicProblem(
        *(cone, 5 * random_point(cone, random), A, A(inside)),
        Q=Q,
        constant=2.5,
        A_ineq=B,
        b_ineq=B(inside) - 0.1,
        bounds=bq.Bounds(upper=upper),
        quadratic_constraints=[ball],
    )


MIXED = bq.Cone.of(2, -2, hermitian=[3], second_order=[3], free=1)
CASES = [(MIXED, name) for name in ("none", "hadamard", "least-squares")]
CASES += [(bq.Cone.of(3), name) for name in ("lyapunov", "kronecker")]


def quadratic_form(Q, size):
    if Q["type"] == "hadamard":
        return np.diag(Q["weights"])
    if Q["type"] == "least-squares":
        return (Q["Lt"] @ Q["Lt"].T).toarray()
    if Q["type"] == "none":
        return np.zeros((size, size))
    A = Q.get("A", np.eye(len(Q["B"])))
    return (np.kron(A, Q["B"]) + np.kron(Q["B"], A)) / 2


def conditions(kind, n, rows):
    """Each as (R, cone), for Rx in that cone of Clarabel's. `rows` picks the block out of x."""
    if kind == "free":
        return []
    if kind in ("nonnegative", "second-order"):
        plain = kind == "nonnegative"
        return [(rows, (clarabel.NonnegativeConeT if plain else clarabel.SecondOrderConeT)(n))]
    M = rows.reshape(n, n, -1)
    H, skew = (M + M.swapaxes(0, 1)) / 2, (M - M.swapaxes(0, 1)) / 2
    found = [(skew[np.triu_indices(n, 1)], clarabel.ZeroConeT(n * (n - 1) // 2))]
    if kind == "hermitian":
        H, found = np.vstack([np.hstack([H, -skew]), np.hstack([skew, H])]), []
    j, i = np.tril_indices(len(H))
    triangle = H[i, j] * np.where(i == j, 1, np.sqrt(2))[:, None]
    return [*found, (triangle, clarabel.PSDTriangleConeT(len(H)))]


def solved_from_the_file(path):
    """The minimiser, with nothing of this package."""
    p = scipy.io.loadmat(path, simplify_cells=True)
    size = p["At_eq"].shape[0]
    identity, start, parts = np.eye(size), 0, []  # (R, r, cone) for Rx + r in the cone
    for kind, n in zip(np.ravel(p["kinds"]), np.ravel(p["orders"]).astype(int), strict=True):
        length = n * n if kind in ("semidefinite", "hermitian") else n
        rows, start = identity[start : start + length], start + length
        parts += [(R, np.zeros(len(R)), cone) for R, cone in conditions(kind, n, rows)]
    linear = [(p[f"At_{key}"].T.toarray(), -np.ravel(p[f"b_{key}"])) for key in ("eq", "ineq")]
    for sign, side in ((1, "lower"), (-1, "upper")):
        finite = np.isfinite(bound := np.broadcast_to(p[side], size))
        linear.append((sign * identity[finite], -sign * bound[finite]))
    cones = [clarabel.ZeroConeT, *[clarabel.NonnegativeConeT] * 3]
    parts += [(R, r, cone(len(r))) for (R, r), cone in zip(linear, cones, strict=True)]
    for g in np.ravel(p["quadratic_constraints"]):  # ‖Fx‖² ≤ 2t, with t = −cᵀx − constant
        F, c, t = np.linalg.cholesky(quadratic_form(g["Q"], size)).T, g["c"], -g["constant"]
        r = np.concatenate([[t + 0.5, t - 0.5], np.zeros(size)])
        parts.append((np.vstack([-c, -c, F]), r, clarabel.SecondOrderConeT(size + 2)))
    R, r, cones = zip(*parts, strict=True)
    P, c = sp.triu(quadratic_form(p["Q"], size), format="csc"), p["c"]
    c, settings = c.toarray().ravel() if sp.issparse(c) else c, clarabel.DefaultSettings()
    settings.verbose = False
    data = (P, c, -sp.csc_matrix(np.vstack(R)), np.concatenate(r), list(cones), settings)
    return np.array(clarabel.DefaultSolver(*data).solve().x)


@pytest.mark.parametrize(("cone", "operator"), CASES)
def test_a_file_holds_every_part(tmp_path, cone, operator):
    problem = with_every_part(cone, operator)
    path = save_problem(problem, tmp_path / "p.mat")
    expected = bq.solve(problem).objective
    x = solved_from_the_file(path)
    assert documented["objective"](path, x) == pytest.approx(expected, rel=1e-5)
    np.testing.assert_equal(arrays(load_problem(path), tmp_path), arrays(problem, tmp_path))


def test_a_hermitian_block_is_stored_as_documented(tmp_path):
    C, cone = np.array([[1, 2 + 3j], [2 - 3j, 4]]), bq.Cone.of(2)
    problem = bq.ConicProblem(cone, C, bq.LinearMap.diagonal(cone), [1, 1])
    M = variables(save_problem(problem, tmp_path / "p.mat"))["c"].reshape(2, 2)
    assert ((M + M.T) / 2 + 1j * (M - M.T) / 2).tolist() == C.tolist()


@pytest.mark.parametrize("with_cost", [False, True])
def test_a_nuclear_norm_problem(tmp_path, with_cost):
    A, B, C, X = np.random.default_rng(0).standard_normal((4, 2, 6))
    maps = {"B_ineq": bq.LinearMap(sp.csr_array(B)), "d_ineq": [3, 4]}
    cost = C[0].reshape(2, 3) if with_cost else None
    problem = bq.NuclearProblem((2, 3), bq.LinearMap(sp.csr_array(A)), [1, 2], 0.5, C=cost, **maps)
    p = variables(path := save_problem(problem, tmp_path / "p.mat"))
    assert (p["shape"].ravel().tolist(), p["rho"], p["At_eq"].shape) == ([2, 3], 0.5, (6, 0))
    assert p["At_fit"].T @ X[0] - p["b_fit"].ravel() == pytest.approx(A @ X[0] - [1, 2])
    assert p["At_ineq"].T @ X[0] - p["b_ineq"].ravel() == pytest.approx(B @ X[0] - [3, 4])
    assert p["c"].T @ X[0] == pytest.approx(with_cost * C[0] @ X[0])
    np.testing.assert_equal(arrays(load_problem(path), tmp_path), arrays(problem, tmp_path))


def suite(folder, *instances):
    (folder / "s.toml").write_text(f'instances = {list(instances)}\nsolvers = "auto"')
    return folder / "s.toml"


def index_of(folder):
    return list(csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines()))


def test_a_suite_with_its_index(tmp_path):
    for name in ("=a b.dat-s", "A_b.dat-s"):
        (tmp_path / name).write_text(SPARSE_SDPA)
    path = suite(tmp_path, "theta/hamming-3-2", "tomography/2", "=a b.dat-s", "A_b.dat-s")
    with pytest.raises(SystemExit, match="0"):
        main(["convert", str(path), "--out", str(out := tmp_path / "new" / "out")])
    rows = theta, tomography, odd, plain = index_of(out)
    assert (odd["name"], odd["file"], plain["file"]) == (
        "'=a b.dat-s",
        "a_b.dat-s.mat",
        "A_b.dat-s_2.mat",
    )
    assert (theta["maximises"], tomography["objective"]) == ("1", "least-squares")
    for row in rows:
        assert hashlib.sha256((out / row["file"]).read_bytes()).hexdigest() == row["sha256"]
    file = out / theta["file"]
    assert documented["objective"](file, solved_from_the_file(file)) == pytest.approx(
        -2
    )  # two cliques
    assert index_of(save_suite(path, tmp_path / "again").parent) == rows


def test_the_index_holds_the_optimum_and_a_bad_file_costs_only_itself(tmp_path):
    (tmp_path / "cut.dat-s").write_text(SPARSE_SDPA[:9])
    with pytest.raises(
        InputError, match=r"1 of 2 instances are left out\. cut\.dat-s: .*truncated"
    ):
        save_suite(suite(tmp_path, "cut.dat-s", "theta/1dc.64"), tmp_path)
    (row,) = index_of(tmp_path)
    assert float(row["optimum"]) == pytest.approx(-10, abs=float(row["optimum_precision"]))
    assert row["optimum_source"] and row["n"] == "64"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version is 2"),
        ({"At_more": 1}, "At_more is no part of the layout"),
        ({"Q": {"type": "none", "weights": 1}}, r"Q\.weights is no part"),
        ({"Q": {"type": "kronecker", "A": np.eye(3)}}, r"Q\.B is missing"),
        ({"b_ineq": [1, 2, 3]}, "b_ineq has 3 entries"),
    ],
)
def test_an_edited_file_is_checked(tmp_path, change, message):
    path = save_problem(with_every_part(bq.Cone.of(3), "none"), tmp_path / "p.mat")
    scipy.io.savemat(path, variables(path) | change)
    with pytest.raises(InputError, match=message):
        load_problem(path)
    with pytest.raises(InputError, match="that file holds the problem"):
        save_problem(path, path)
