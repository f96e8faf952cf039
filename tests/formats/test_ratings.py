"""Ratings files as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bench_qsdp
from bench_qsdp.api.files import find_instance
from bench_qsdp.errors import InputError
from bench_qsdp.formats.ratings import holds_ratings, read_ratings
from bench_qsdp.model.nuclear import NuclearSolution


def saved(folder, text, name="ratings.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def dense(ratings):
    matrix = np.zeros(ratings.shape)
    matrix.flat[ratings.position] = ratings.value
    return matrix.tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "1,1,4.5\n1,2,-1\n10,2,3",
        "10 2 3\r\n\r\n1  2  -1\r\n1 1 4,5\r\n1 1 4,5\r\n",
        "1::1::4.5::978300760\n1::2::-1::978300761\n10::2::3::978300762\n",
        "# from the 2024 survey\n1\t1\t4.5\t7\n1\t2\t-1\t8\n10\t2\t3\t9\n",
        "Export;;\nNutzer;Film;Note\nZoë;Up;4,5\nZoë;Heat;-1\nAnn Lee;Heat;3\n;;\n",
        'user, item, rating\nZoë, Up, 4.5\nZoë, "Up, 2", -1\nAnn Lee, "Up, 2", 3\nZoë, Jaws, NA\n',
        ",rating,movieId,userId\n0,4.5,1,1.0\n1,-1,2,1\n2,3,2,10.0\n",
        "Ratings of 2024\nuser item value\n1 1 4.5\n1 2 -1\nuser item value\n10 2 3\n",
        "Al\u00a0B,x,4.5\nAl B,y,-1\nCarol,y,3\n",
    ],
)
def test_every_spelling_gives_the_same_matrix(tmp_path, text, encoding):
    assert dense(read_ratings(saved(tmp_path, text, encoding=encoding))) == [[4.5, -1], [0, 3]]


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 30), st.integers(0, 30)), st.floats(-1e6, 1e6), min_size=1
    ),
    st.sampled_from([",", ";", "\t", " ", "|", "::"]),
)
def test_round_trip(tmp_path_factory, entries, delimiter):
    text = "\n".join(delimiter.join(map(repr, (*key, value))) for key, value in entries.items())
    found = read_ratings(saved(tmp_path_factory.getbasetemp(), text))
    assert found.value.tolist() == [entries[key] for key in sorted(entries)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no ratings"),
        ("1,1,4\n1,1,5\n", "line 2.*on line 1"),
        ("1,1,4\n1,2,good\n", "line 2: the value 'good'"),
        ("1,1,good\n1,2,4\n", "line 1: the third field"),
        ("Ann,Up,good\nAnn,Heat,4\n", "line 1: the third field"),
        ("1,1,4\n1,2,inf\n", "line 2: the value 'inf'"),
        ("1,1,4\n1,2\n", "line 2: expected"),
        ("1,1,4\n1,2,4,5\n", "line 2: 4 fields"),
        ("1,1,4\n2,1,3\nTotal,,7\n", "line 3: the item is missing"),
        ("1;1;1,234\n", "ambiguous"),
        ("1,2,3,4,5\n5,4,3,2,1\n", "5 columns"),
        (",a,b,c\n0,1,1,4\n", "first column is unnamed"),
        ("Ratings of 2024\n1 1 4\n1 2 3\n", "line 1: a title"),
        ("Ann,Up,4\nBob,up,3\n", "look like one name"),
    ],
)
def test_bad_files_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"ratings.csv.*{message}"):
        read_ratings(saved(tmp_path, text))


def test_a_name_in_mixed_encodings_is_one_name(tmp_path):
    path = tmp_path / "ratings.csv"
    path.write_bytes(b"Zo\xeb L\xc3\xa9,x,1\nZo\xc3\xab L\xc3\xa9,y,2\nZo\xeb L\xe9,z,3\n")
    assert dense(read_ratings(path)) == [[1, 2, 3]]


def test_ratings_are_told_from_graphs(tmp_path):
    assert holds_ratings(saved(tmp_path, "userId;movieId;rating\n1;2;3\n", "mine.csv"))
    assert holds_ratings(saved(tmp_path, "1 2 3\n", "mine.ratings"))
    assert not holds_ratings(saved(tmp_path, "2,1,\n1,2,3\n", "graph.csv"))


def test_a_file_is_an_instance_with_held_out_ratings(tmp_path):
    path = saved(tmp_path, "a,x,1\na,y,1\nb,x,5\nb,y,5\n")
    instance = find_instance(path).instance
    problem = instance.build()
    assert problem.b.tolist() == [1, 5]
    fitted = problem.A.adjoint(problem.b).reshape(2, 2)
    assert instance.details(problem, NuclearSolution(fitted, problem.b))["nmae"] == 3 / 4
    assert bench_qsdp.solve(path, "ppa").solved
