"""SeDuMi files, .npz archives and the export to SDPA."""

import dataclasses
import gzip

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from bench_qsdp.errors import InputError
from bench_qsdp.formats import read_problem, read_stated, write_problem
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, SmoothFunction
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.nuclear import NuclearProblem, entry_map
from tests.conic_cases import LINEAR, QUADRATIC
from tests.support import build, solved

# min 2u + v + X₁₂ with u = −3 free, v = 1 and diag X = 1; X₁₂ is stored in one triangle.
SEDUMI = {
    "A": sp.csc_array(np.eye(11)[[0, 1, 2, 6, 10]]),
    "b": np.array([-3, 1, 1, 1, 1], dtype=np.int8),
    "c": np.array([2, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0], dtype=np.uint8),
    "K": {"f": 1, "l": 1, "q": [], "r": 0, "s": [3]},
}
NUCLEAR = NuclearProblem(
    (2, 3),
    entry_map((2, 3), np.array([0, 4])),
    [1.0, 2.0],
    0.5,
    B_ineq=entry_map((2, 3), np.array([5])),
    d_ineq=[0.0],
    C=np.ones((2, 3)),
)


def test_sedumi_with_free_variables(tmp_path):
    path, zipped = tmp_path / "p.mat", tmp_path / "q.mat.gz"
    scipy.io.savemat(path, SEDUMI)
    problem = read_problem(path)
    assert solved(problem, "admm").objective == pytest.approx(-6 + 1 - 1, abs=1e-4)
    assert not read_stated(path).maximises
    scipy.io.savemat(path, {"At": SEDUMI["A"].T.toarray()} | {k: SEDUMI[k] for k in "bcK"})
    zipped.write_bytes(gzip.compress(path.read_bytes()))
    assert (read_problem(zipped).A.matrix != problem.A.matrix).nnz == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K": {"l": 2, "e": [3]}}, "K.e asks for exponential cones"),
        ({"K": {"s": [1e9]}}, "K.s must hold whole numbers"),
        ({"K": {"s": [3]}}, "c has 11 entries, but K describes 9"),
        ({"K": 3}, "K must be a structure"),
        ({"b": [1, 2]}, "A has the shape"),
        ({"b": [[1, 1, np.inf, 1, 1]]}, r"b\(1, 3\) is infinite"),
    ],
)
def test_bad_sedumi(tmp_path, change, message):
    scipy.io.savemat(tmp_path / "p.mat", SEDUMI | change)
    with pytest.raises(InputError, match=rf"p\.mat: {message}"):
        read_problem(tmp_path / "p.mat")


def test_truncated_binary_files(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", SEDUMI)
    write_problem(NUCLEAR, tmp_path / "p.npz")
    for path in list(tmp_path.iterdir()):
        whole = path.read_bytes()
        for length in range(0, len(whole) - 8, 41):
            path.write_bytes(whole[:length])
            with pytest.raises(InputError, match=path.name):
                read_problem(path)


def test_an_archive_with_a_damaged_directory(tmp_path):
    write_problem(NUCLEAR, path := tmp_path / "p.npz")
    content = bytearray(path.read_bytes())
    content[content.index(b"PK\1\2") + 10] = 77  # the method of compression
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_problem(path)


def test_npz_keeps_every_part(tmp_path):
    for problem in (*LINEAR.values(), *QUADRATIC.values(), NUCLEAR, build("theta-plus/cycle-5")):
        write_problem(problem, tmp_path / "p.npz")
        assert read_problem(tmp_path / "p.npz").fingerprint() == problem.fingerprint()


def test_npz_as_the_manual_describes_it(tmp_path):
    arrays = {"version": 1, "type": "conic", "cone.type": "cone", "cone.orders": [2]}
    arrays |= {"C": [[0, 1], [1, 0]], "b": [1], "Q.type": "hadamard", "Q.weights": np.ones((2, 2))}
    arrays |= {"A.type": "map", "A.data": [1, 1], "A.indices": [0, 3]}
    arrays |= {"A.indptr": [0, 2], "A.shape": [1, 4]}
    np.savez(tmp_path / "p.npz", **arrays)
    assert solved(read_problem(tmp_path / "p.npz"), "admm").objective == pytest.approx(-0.5, 1e-4)
    for change, message in (
        ({"version": 3}, "version is 3"),
        ({"C": [[0, 1], [2, 0]]}, "C is not symmetric"),
        ({"A.indices": [0, 9]}, "do not fit"),
        ({"b": np.array([None])}, "pickled"),
        ({"b": [np.inf]}, "infinite"),
        ({"Q.type": "cubic"}, "unknown value"),
        ({"konstant": 1}, "'konstant' is no part"),
    ):
        np.savez(tmp_path / "p.npz", **arrays | change)
        with pytest.raises(InputError, match=rf"p\.npz: .*{message}"):
            read_problem(tmp_path / "p.npz")


@given(st.lists(st.sampled_from([-3, 1, 2, 4]), min_size=1, max_size=3), st.integers(0, 3))
def test_sdpa_export_keeps_every_digit(tmp_path_factory, orders, m):
    cone, random = Cone.of(*orders), np.random.default_rng(m)
    sizes = 10.0 ** random.integers(-120, 120, (m + 1, 1)) * (random.random((m + 1, 1)) < 0.7)
    rows = sizes * [cone.symmetrised(random.standard_normal(cone.size)) for _ in range(m + 1)]
    problem = ConicProblem(cone, rows[0], LinearMap(sp.csr_array(rows[1:])), random.random(m))
    path = tmp_path_factory.getbasetemp() / "p.dat-s.gz"
    write_problem(problem, path)
    again = read_problem(path)
    assert again.cone == cone
    assert np.array_equal(np.vstack([again.c, again.A.matrix.toarray()]), rows)
    assert np.array_equal(again.b, problem.b)


@pytest.mark.parametrize("case", ["blocks", "inequalities", "bounds"])
def test_sdpa_export_keeps_the_optimum(tmp_path, case):
    write_problem(LINEAR[case], tmp_path / "p.dat-s")
    exported = solved(read_problem(tmp_path / "p.dat-s"), "admm").objective
    assert exported == pytest.approx(solved(LINEAR[case], "scs").objective, abs=1e-4)


def test_a_refused_write_touches_nothing(tmp_path):
    smooth = dataclasses.replace(LINEAR["bounds"], smooth=SmoothFunction(np.sum, np.ones_like))
    for problem, name, message in (
        (QUADRATIC["ball"], "p.dat-s", "linear problems only"),
        (smooth, "p.npz", "cannot be saved"),
        (NUCLEAR, "p.txt", "must end in"),
    ):
        (tmp_path / name).write_text("kept")
        with pytest.raises(InputError, match=message):
            write_problem(problem, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"] * 3
    with pytest.raises(InputError, match="cannot write"):
        write_problem(NUCLEAR, tmp_path / "absent" / "p.npz")
