"""SDPA, DIMACS, Gset and Biq Mac files: clean, as people save them, and broken."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_qsdp.errors import InputError
from bench_qsdp.formats import files, read_problem, read_stated
from bench_qsdp.formats.biqmac import read_biqmac
from bench_qsdp.formats.text import decode

SDPA = """2
2
3 -2
10.5 20
0 1 1 2 0.25
0 2 1 1 3
1 1 2 3 150.5
1 2 2 2 1
2 1 3 3 -4
"""
GSET = "4 3\n1 2 1\n2 3 -1.5\n1 4 2\n"
DIMACS = "c a path\np edge 4 3\ne 1 2\ne 2 3\ne 4 3\n"
BIQMAC = "2 3\n1 1 -3\n1 2 2.5\n2 2 1\n"
# The same path: a byte for each row of the lower triangle, high bit first.
BINARY = b"11\np edge 4 3\n" + bytes([0, 0b10000000, 0b01000000, 0b00100000])
SAMPLES = {"p.dat-s": SDPA, "g.txt": GSET, "g.clq": DIMACS, "q.sparse": BIQMAC}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def content_of(saved):
    return lambda *file, kind=None: read_problem(saved(*file), kind).fingerprint()


def test_sdpa_negates_the_cost_and_mirrors_entries(saved):
    problem = read_problem(saved(SDPA))
    matrix, vector = problem.cone.split(problem.c)
    assert matrix.tolist() == [[0, -0.25, 0], [-0.25, 0, 0], [0, 0, 0]]
    assert vector.tolist() == [-3, 0]
    assert problem.A(np.ones(11)).tolist() == [302, -4]
    assert problem.b.tolist() == [10.5, 20]


def test_gset_objective_is_minus_the_cut(saved):
    side = np.array([1, -1, 1, 1])
    assert read_problem(saved(GSET)).c @ np.outer(side, side).ravel() == -(1 - 1.5)


def test_biq_mac_mirrors_without_halving(saved):
    assert read_biqmac(saved(BIQMAC)).tolist() == [[-3, 2.5], [2.5, 1]]
    problem = read_problem(saved(BIQMAC))
    for lifted, value in (([1, 1, 1], 3), ([1, 0, 1], -3)):
        X = np.outer(lifted, lifted).ravel()
        assert problem.c @ X == value
        assert problem.A(X).tolist() == problem.b.tolist()


def test_kinds_and_signs(saved, content_of):
    assert content_of(BINARY) == content_of(DIMACS)
    assert content_of("4 3\n1 2\n2 3\n3 4\n", kind="theta") == content_of(DIMACS)
    assert content_of("4 3\n1 3\n1 4\n2 4\n", kind="theta-complement") == content_of(DIMACS)
    senses = [read_stated(saved(text)).maximises for text in SAMPLES.values()]
    assert senses == [True, True, True, False]
    with pytest.raises(InputError, match="did you mean 'maxcut'"):
        read_problem(saved(GSET), "max-cut")
    with pytest.raises(InputError, match="takes no kind"):
        read_problem(saved(SDPA), "theta")


SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("Problème de Müller\n" + text).encode("cp1252"),
    "cyrillic": lambda text: ("Задача о разрезе\n" + text).encode("cp1251"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "cr": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n ;;\n").rstrip(),
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ","),
    "tabs": lambda text: text.replace(" ", "\t").replace(".", ","),
    "quoted": lambda text: '"' + text.strip().replace(" ", '","').replace("\n", '"\n"') + '"',
    "typeset": lambda text: text.replace("-", "−").replace(" ", "\u00a0"),
    "comments": lambda text: '" 3 blocks\n* 5\n' + text.replace("\n", " # 7\n"),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_as_people_save_it_equals_the_clean_one(content_of, saving):
    for name, text in SAMPLES.items():
        clean = content_of(text, name)
        assert content_of(SAVINGS[saving](text), name) == clean
        assert content_of(SAVINGS[saving](text), "no-suffix") == clean


@pytest.mark.parametrize(
    ("clean", "old", "new"),
    [
        (SDPA, "2\n2\n3 -2\n10.5 20", "2 = mDIM\n2=nBLOCK\n(3, -2) = bLOCKsTRUCT\n{+10.5,+20}"),
        (SDPA, "10.5 20", "10.5\n\n20"),
        (SDPA, "150.5", "1.505D+02"),
        (SDPA, "150.5", "1.505+002"),
        (SDPA, "1 1 2 3", "1 1 3 2"),
        (SDPA, "1 1 2 3 150.5", "1 1 2 3 150.5\n1 1 3 2 150.5\n1 1 1 1 0"),
        (GSET, "4 3\n", "4 3 edges\nfrom to weight\n"),
        (GSET, "4 3\n", "4 3\n2 1 1\n"),
        (DIMACS, "4 3\ne 1", "4 6\ne 2 1\ne 3 2\ne 3 4\ne 1"),
        (DIMACS, "p edge 4 3", "p col 4 4\nc 5 5\ne 2 2"),
    ],
)
def test_other_spellings(content_of, clean, old, new):
    assert content_of(clean.replace(old, new, 1)) == content_of(clean)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no problem"),
        (SDPA[:-6], "line 9: expected 5 numbers .* truncated"),
        (SDPA[:-11], "line 8: the entries end at matrix 1 of 2"),
        (SDPA[:13], "line 4: .* right-hand side .* truncated"),
        (SDPA.replace("10.5 20", "10.5"), "line 5: the right-hand side takes 2"),
        (SDPA.replace("10.5", "inf"), "line 4: .* infinite"),
        (SDPA.replace("150.5", "1e999"), "line 7: .* infinite"),
        (SDPA.replace("150.5", "3*2"), r"line 7: '3\*2' is not a number"),
        (SDPA.replace("1 2 3", "1 2 4"), "line 7: the column 4 is out of the range 1 to 3"),
        (SDPA.replace("1 2 3", "3 2 3"), "line 7: the block 3"),
        (SDPA.replace("1 2 3", "1 1.5 3"), "line 7: the row 1.5"),
        (SDPA.replace("1 2 2 2", "1 2 1 2"), "line 8: block 2 is diagonal"),
        (SDPA + "1 1 3 2 7\n", "line 10: the value 7.0 conflicts with 150.5, .* line 7"),
        (SDPA.replace("3 -2", "3000000000 -2"), "line 3: .* above the limit"),
        (SDPA.replace("3 -2", "0 -2"), "line 3: a block's size is 0"),
        ("1e15" + SDPA[1:], "line 1: .* above the limit"),
        (GSET[:-6], "line 3: .* announces 3 entries, but the file has 2; is it truncated"),
        (GSET + "3 4 1\n", "announces 3 entries, but the file has 4"),
        (GSET + "2 1 5\n", "line 5: .* conflicts"),
        (GSET.replace("1 4", "0 4"), "line 4: the index 0 is out of the range 1 to 4"),
        (GSET.replace("-1.5", "(1.5)"), "line 3: .* is not a number"),
        (GSET.replace("-1.5", "nan").replace(" ", ","), "line 3: .* NaN"),
        (GSET.replace("-1.5", "1,500"), "line 3: 1,500 may mean 1.500 or 1500"),
        ("4 2\n1 2 0,5\n1 3 1.200\n", "line 3: 1.200 may mean"),
        ("99999999999 3" + GSET[3:], "line 1: .* above the limit"),
        ("40000 1\n1 1 1\n", "40,000 variables is above the limit"),
        (DIMACS.replace("\ne 4 3", "\ne 5 3"), "line 5: the index 5"),
        (DIMACS + "n 1 5\n", "line 6: weights on vertices"),
        (BINARY[:-1], "truncated"),
        (BINARY[:-1] + b"\0", "not the 3 edges"),
        (gzip.compress(SDPA.encode(), mtime=0)[:-9], "gzip data are truncated"),
        (SDPA.encode("utf-16")[:-1], "truncated"),
        (b"\x89PNG\0\0\1\2\3\4\5\6", "not text"),
    ],
)
def test_bad_input_names_the_file_the_line_and_the_cause(saved, content, message):
    with pytest.raises(InputError, match=f"broken.*{message}"):
        read_problem(saved(content, "broken"))


def test_unreadable_and_oversized_files(tmp_path, saved, monkeypatch):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError, match="cannot read"):
            read_problem(path)
    monkeypatch.setattr(files, "LARGEST_FILE", 1000)
    with pytest.raises(InputError, match="exceeds the limit"):
        read_problem(saved(gzip.compress(b" " * 2000)))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Müller;Société;5 €", "cp1252"), ("Сбербанк;Газпром;Лукойл;Роснефть", "cp1251")],
)
def test_code_pages(text, encoding):
    assert decode(text.encode(encoding), "file") == text


@given(
    st.sampled_from([*(text.encode() for text in SAMPLES.values()), BINARY]),
    st.lists(st.tuples(st.integers(0, 80), st.sampled_from(list(b'09-.,e \n"(\xff'))), max_size=3),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path_factory, clean, damage):
    content = bytearray(clean)
    for at, byte in damage:
        content[at % len(content)] = byte
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    try:
        assert np.isfinite(read_problem(path).cost_norm)
    except InputError as error:
        assert str(path) in str(error)
