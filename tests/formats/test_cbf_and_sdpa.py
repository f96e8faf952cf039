"""CBF, dense SDPA, integer variables and compressed files."""

import bz2
import gzip

import numpy as np
import pytest

import bench_qsdp
from bench_qsdp import InputError, load_problem
from bench_qsdp.formats import limits, read_stated
from bench_qsdp.formats.matrices.read import read_table
from bench_qsdp.model.blocks import Kind
from tests.format_samples import CBF, CBF_MAXIMUM, DENSE_SDPA, ROOT2, SPARSE_SDPA
from tests.support import solved

WITH_INTEGERS = CBF.replace("PSDCON", "INT\n1\n3\n\nPSDCON")


@pytest.fixture
def load(tmp_path):
    def loaded(content, name="p.txt", **keywords):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_problem(tmp_path / name, **keywords)

    return loaded


def minimum(problem):
    return pytest.approx(solved(problem, "clarabel", 1e-7).objective, abs=1e-5)


def cbf(**sections):
    """Each section from its lines, with their count where the format has one."""
    counted = {
        name: lines if isinstance(lines, str) else "\n".join([str(len(lines)), *lines])
        for name, lines in ({"VER": "4", "OBJSENSE": "MIN"} | sections).items()
    }
    return "".join(f"{name}\n{body}\n\n" for name, body in counted.items())


def test_every_part_of_cbf(load, tmp_path):
    assert minimum(load(CBF)) == -CBF_MAXIMUM
    assert read_stated(tmp_path / "p.txt").maximises


def test_a_matrix_inequality_in_few_variables_keeps_them(load, tmp_path):
    matrix = np.random.default_rng(0).standard_normal((4, 4))
    entries = [f"0 {i} {j} {-matrix[i, j]}" for i, j in zip(*np.tril_indices(4), strict=True)]
    identity = [f"0 0 {i} {i} 1" for i in range(4)]
    text = cbf(VAR="1 1\nF 1", PSDCON=["4"], OBJACOORD=["0 1"], HCOORD=identity, DCOORD=entries)
    assert minimum(load(text)) == np.linalg.eigvalsh(matrix, "L")[-1]
    assert not read_stated(tmp_path / "p.txt").maximises


def test_variables_that_copy_entries_are_taken_out(load):
    # The least sum above the diagonal of a correlation matrix of order 4 is −2; here Xᵢⱼ = 2x + 1.
    pairs = list(zip(*np.tril_indices(4, -1), strict=True))
    text = cbf(
        VAR="6 1\nF 6",
        PSDCON=["4"],
        OBJACOORD=[f"{k} 1" for k in range(6)],
        HCOORD=[f"0 {k} {i} {j} 2" for k, (i, j) in enumerate(pairs)],
        DCOORD=[f"0 {i} {j} 1" for i, j in zip(*np.tril_indices(4), strict=True)],
    )
    problem = load(text)
    assert (problem.m, problem.cone.kinds) == (4, {Kind.SEMIDEFINITE})
    assert minimum(problem) == (-2 - 6) / 2


def test_a_packed_semidefinite_cone(load):
    # The entries are X₀₀, X₁₀, X₂₀, X₁₁, X₂₁ and X₂₂; the least X₂₀ is −√(1·9).
    sides = ["0 -1", "1 -4", "2 -9"]
    rows = {"ACOORD": ["0 0 1", "1 3 1", "2 5 1"], "BCOORD": sides, "OBJACOORD": ["2 1"]}
    assert minimum(load(cbf(VAR="6 1\nSVECPSD 6", CON="3 1\nL= 3", **rows))) == -3 * ROOT2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CBF.replace("Q 3", "EXP 3"), "line 14: exponential cones are not supported"),
        (CBF.replace("Q 3", "@0:POW 3"), "power cones are not supported"),
        (CBF.replace("Q 3", "ONENORM 3"), "'ONENORM' cones are not supported"),
        (CBF.replace("6 3", "7 3"), "VAR announces 7, but its cones hold 6"),
        (CBF.replace("7 4 1.0", "8 4 1.0"), "the constraint 8 is out of the range 0 to 7"),
        (CBF.replace("0 1 1 1.0", "0 1 2 1.0"), "the column 2 is out of the range"),
        (CBF.replace("ACOORD\n4\n0 1", "ACOORD\n5\n0 1"), "ACOORD has too few lines"),
        (CBF.replace("BCOORD\n7", "BCOORD\n6"), "no keyword"),
        (CBF.replace("\n0 1 1 1.0", "\n0 0 1 1.0"), "conflicts with"),
        (CBF.replace("VER\n3", "VER\n9"), "the version is 9"),
        (CBF[:-11], "truncated"),
        (cbf(PSDCON=["100000"]), "above the limit"),
        (DENSE_SDPA.replace("{1.5, 0}", "{2.5, 0}"), "line 7: matrix 0 is not symmetric"),
        (DENSE_SDPA[:-8], "take 15 numbers, but there are 14; is the file truncated"),
        (SPARSE_SDPA + "*RANK1\n*1\n", "limits ranks"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=rf"p\.dat.*{message}"):
        load(text, "p.dat")


@pytest.mark.parametrize(
    ("text", "plain"), [(WITH_INTEGERS, CBF), (SPARSE_SDPA + "*INTEGER\n*1\n", SPARSE_SDPA)]
)
def test_integers_are_relaxed_only_when_asked(load, text, plain):
    with pytest.raises(InputError, match=r"integer variables.*--relax-integers"):
        load(text)
    assert load(text, relax_integers=True).fingerprint() == load(plain).fingerprint()


@pytest.mark.slow
def test_a_suite_relaxes_integers(tmp_path):
    (tmp_path / "p.dat-s").write_text(SPARSE_SDPA + "*INTEGER\n*1\n")
    suite = "instances = [{{ file = 'p.dat-s', relax_integers = {} }}]\nsolvers = ['ipm']\n"
    (tmp_path / "s.toml").write_text(suite.format("true"))
    bench_qsdp.run(tmp_path / "s.toml", out=tmp_path / "run")
    records = bench_qsdp.load_results(tmp_path / "run")
    assert set(records["status"]) == {"solved"}
    (tmp_path / "s.toml").write_text(suite.format("false"))
    with pytest.raises(InputError, match="integer variables"):
        bench_qsdp.run(tmp_path / "s.toml", out=tmp_path / "run")


@pytest.mark.parametrize("name", ["p.dat", "p.dat-s", "p.txt"])
@pytest.mark.parametrize(
    "content",
    [
        DENSE_SDPA,
        SPARSE_SDPA,
        "2 10 variables originally\n" + SPARSE_SDPA[2:],
        "2 10 variables originally\n2 5 at first\n" + SPARSE_SDPA[4:],
        '"2024"\n"1, 2"\n* Integer data\n*INTEGER entries only\n' + SPARSE_SDPA,
        bz2.compress(SPARSE_SDPA.encode()),
    ],
)
def test_forms_of_one_sdpa_problem(load, content, name):
    problem = load(content, name)
    assert problem.c.tolist() == [0, -1.5, -1.5, 0, 1]
    assert problem.A.matrix.toarray().tolist() == [[1, 0, 0, 0, 0], [0, 0, 0, 1, 2]]
    assert problem.b.tolist() == [1, 4]


def test_five_numbers_a_line_can_be_dense_or_sparse(load):
    identity = "\n".join(" ".join(map(str, row)) for row in np.eye(5, dtype=int)) + "\n"
    assert load("1\n1\n5\n1\n" + 2 * identity).c.tolist() == (-np.eye(5)).ravel().tolist()
    entries = "".join(f"{k} 1 {i} {i} 1\n" for k in (0, 1) for i in range(1, 6))
    assert load("1\n1\n5\n1\n" + entries).c.tolist() == (-np.eye(5)).ravel().tolist()


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6])
def test_a_binary_graph_however_its_header_counts(load, count):
    preamble = f"p edge 3 {count}\n".encode()  # the path 1–2–3, with a loop at 3 and 1–2 mirrored
    assert load(b"%d\n" % len(preamble) + preamble + bytes([0x40, 0x80, 0x60])).m == 3


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_a_bomb_is_refused_early(load, tmp_path, compress):
    bomb = compress(b"0,0,0,0\n" * 2**14) * 2**13  # a gigabyte
    with pytest.raises(InputError, match=r"expands to more than .* save it without compression"):
        load(bomb)
    with pytest.raises(InputError, match="expands to more than"):
        read_table(tmp_path / "p.txt")
    with pytest.raises(InputError, match="truncated or damaged"):
        load(compress(SPARSE_SDPA.encode())[:-9])


def test_text_that_cannot_fit_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 500)
    with pytest.raises(InputError, match="reading so much text needs a little more than"):
        load(SPARSE_SDPA)
