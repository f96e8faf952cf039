import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from bench_qsdp import InputError
from bench_qsdp.correlation.inputs import read_target, read_weights
from bench_qsdp.formats.matrices.numbers import parse_number
from bench_qsdp.formats.matrices.read import read_table
from bench_qsdp.formats.matrices.table import Table
from bench_qsdp.formats.matrices.write import write_table

MATRIX = np.array([[1, 0.9, -0.25], [0.9, 1, 0.125], [-0.25, 0.125, 1]])
CLEAN = ",Öl,b c,d\nÖl,1,0.9,-0.25\nb c,0.9,1,0.125\nd,-0.25,0.125,1\n"
NAMES = ["Öl", "b c", "d"]
BARE = "1,0.9,-0.25\n0.9,1,0.125\n-0.25,0.125,1\n"


def target(tmp_path, content, name="matrix.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_target(read_table(path), standardise=True).table


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Correlations, weekly\n\n" + CLEAN.replace("\nd", "\n,,,\nd") + "\nSource: own data\n",
        "Year,2024,,\n" + CLEAN,
        CLEAN + "Observations,250\n",
        "# Öl,b c,d\n" + BARE,
        ",Öl,b c,d\nÖl,NA,NA,NA\nb c,0.9,NA,NA\nd,-0.25,0.125,NA\n",
        ",Öl,b c,D\nÖl,1,0.9,-0.25\nb c,,1,0.125\nd,,,1\n",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("-0.25", "−2.5D-1"),
        "name" + CLEAN,
        CLEAN[1:],
        CLEAN.replace(",Öl,b c", ",O\u0308L,B C"),
        "Öl,b c,d\n" + BARE,
        CLEAN.partition("\n")[2],
        ",d,Öl,b c\nÖl,-0.25,1,0.9\nb c,0.125,0.9,1\nd,1,-0.25,0.125\n",
        ",Öl,b c,d\nÖl,100%,90%,(25%)\nb c,90 %,100%,12.5%\nd,-25%,12.5%,100%\n",
        ",Öl,b c,d\nÖl,1\nb c,0.9,1\nd,-0.25,0.125,1\n",
        ",Öl,b c,d\nÖl,,,\nb c,0.9,,\nd,-0.25,0.125,\n",
        ",Öl,b c,d\nÖl,,0.9,-0.25\nb c,,,0.125\nd,,,\n",
        ",Öl,b c,d\nÖl,1,0.9,-0.25\nb c,0,1,0.125\nd,0,0,1\n",
        ',Öl,b c,d\nÖl,1,"0,9","-0,25"\nb c,"0,9",1,"0,125"\nd,"-0,25","0,125",1\n',
        '"Öl" "b c" "d"\n"Öl" 1 0.9 -0.25\n"b c" 0.9 1 0.125\n"d" -0.25 0.125 1\n',
    ],
)
def test_a_labelled_file_as_people_save_it(tmp_path, content):
    table = target(tmp_path, content)
    np.testing.assert_array_equal(table.values, MATRIX)
    assert table.rows == NAMES


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        BARE.replace(",", ", "),
        BARE.replace(",", "   "),
        BARE.replace(",", " ").replace(".", ","),
        "# made by hand\n" + BARE,
        "Correlation matrix\n" + BARE,
        "1\n0.9,1\n-0.25,0.125,1\n",
        "1 0.9 -0.25\n  1 0.125\n    1\n",
        ",0.9,-0.25\n0.9,,0.125\n-0.25,0.125,\n",
        "0,1,2\n" + BARE,
        ",0,1,2\n0,1,0.9,-0.25\n1,0.9,1,0.125\n2,-0.25,0.125,1\n",
        "100,90,-25\n90,100,12.5\n-25,12.5,100\n",
    ],
)
def test_a_file_without_text_labels(tmp_path, content):
    np.testing.assert_allclose(target(tmp_path, content).values, MATRIX, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no numbers"),
        (BARE[:-4], "line 3 has 2 values"),
        (BARE.rpartition("-0.25")[0], "not square: it has 2 rows and 3 columns"),
        (CLEAN.rpartition("d,")[0], "not square"),
        (CLEAN.replace("0.125,1", "inf,1"), "line 4, column 3: the entry is infinite"),
        (CLEAN.replace("0.125,1", "0.1x,1"), "line 4, column 3: '0.1x' is not a number"),
        (CLEAN.replace("0.125,1", "0.5,1"), "not symmetric: line 3, column 4 has 0.125"),
        (CLEAN.replace("\nd,", "\ne,"), "no column has the label 'e'"),
        ("4,1\n1,0\n", "line 2, column 2: the variance is 0"),
        ("4;1,250\n1,250;9\n", "decimal comma or a thousands separator"),
    ],
)
def test_bad_text_names_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"matrix\.csv: .*{message}"):
        target(tmp_path, content)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".mat", ".npy"])
def test_every_digit_and_label_survives_writing(tmp_path, suffix):
    values = np.corrcoef(np.random.default_rng(0).standard_normal((4, 9)))
    labels, path = ["=1+1", 'a,"b"', "-é", "7203"], tmp_path / f"out{suffix}"
    write_table(Table("", values, labels, labels), path)
    table = read_table(path)
    np.testing.assert_array_equal(table.values, values)
    assert table.rows == (None if suffix == ".npy" else labels)
    if suffix == ".csv":
        assert "\n'=1+1," in path.read_text(encoding="utf-8")
    else:
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match="out"):
            read_table(path)


def test_a_mat_file_with_two_matrices_is_ambiguous(tmp_path):
    scipy.io.savemat(tmp_path / "two.mat", {"G": MATRIX, "H": MATRIX, "n": 3})
    with pytest.raises(InputError, match="found G, H"):
        read_table(tmp_path / "two.mat")


@given(st.floats(-1e9, 1e9), st.sampled_from(["{!r}", "{:.17e}", "{:,.12f}"]))
def test_numbers_read_the_same_with_either_decimal_mark(value, style):
    text = style.format(value)
    expected = float(text.replace(",", ""))
    assert parse_number(text, ".") == expected
    assert parse_number(text.translate(str.maketrans(".,e", ",.D")), ",") == expected


@pytest.mark.parametrize(
    "content",
    [
        "NA,NA,NA\n0.9,NA,NA\n-0.25,0.125,NA\n",
        "-,0.9,-0.25\n-,-,0.125\n-,-,-\n",
        "# rows: 3\n# columns: 3\n" + BARE.replace(",", " "),
    ],
)
def test_rows_without_numbers_are_told_from_comments(tmp_path, content):
    np.testing.assert_array_equal(target(tmp_path, content).values, MATRIX)


@pytest.mark.parametrize(
    "content", ["nan,nan,nan\nnan,nan,nan\nnan,nan,1\n", ",a,b,c\na,,,\nb,,,\nc,,,1\n"]
)
def test_a_variable_without_known_entries_is_kept(tmp_path, content):
    np.testing.assert_array_equal(target(tmp_path, content).values, np.where(np.eye(3), 1, np.nan))


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (",0\na,1.5\nb,2\nc,3\n", [[1.5], [2], [3]]),
        (",0\n0,1.5\n1,2\n2,3\n", [[1.5], [2], [3]]),
        ("0,1,2\n1,0,0\n0,1,1\n0,1,1\n", [[1, 0, 0], [0, 1, 1], [0, 1, 1]]),
    ],
)
def test_the_header_that_pandas_makes_up_is_no_data(tmp_path, content, values):
    (tmp_path / "saved.csv").write_text(content)
    assert read_table(tmp_path / "saved.csv").values.tolist() == values


@pytest.mark.parametrize(("cell", "value"), [("1 0", None), ("1 0.5", None), ("1 000.5", 1000.5)])
def test_a_space_joins_digits_only_in_thousands(cell, value):
    assert parse_number(cell, ".") == value


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ('"","V1","V2","V3"\n"1",{}\n"2",{}\n"3",{}\n', ["V1", "V2", "V3"]),  # R's write.csv
        ('"V1","V2","V3"\n"1",{}\n"2",{}\n"3",{}\n', ["V1", "V2", "V3"]),  # and write.table
        (",V1,V2,V3\nÖl,{}\nb c,{}\nd,{}\n", NAMES),
        (",Öl,b c,d\n0,{}\n1,{}\n2,{}\n", NAMES),
        (",name,Öl,b c,d\n0,Öl,{}\n1,b c,{}\n2,d,{}\n", NAMES),
    ],
)
def test_labels_that_a_program_made_up(tmp_path, content, labels):
    table = target(tmp_path, content.format(*BARE.split()))
    np.testing.assert_array_equal(table.values, MATRIX)
    assert table.rows == labels


def weights(tmp_path, content):
    (tmp_path / "w.csv").write_text(content, encoding="utf-8")
    matrix = read_target(Table("", MATRIX, *[["oil", "gas", "coal"]] * 2), standardise=True)
    return np.diag(read_weights(read_table(tmp_path / "w.csv"), matrix))


@pytest.mark.parametrize(
    "content",
    [
        "gas, 4\noil, 9\ncoal, 1\n",
        "name, weight\ngas, 4\noil, 9\ncoal, 1\n",
        "gas: 4\noil: 9\ncoal: 1\n",
        "gas = 4\noil = 9\ncoal = 1\n",
        "gas, oil, coal\n4, 9, 1\n",
        ",name,weight\n1,gas,4\n0,oil,9\n2,coal,1\n",
        '"","name","weight"\n"1","gas",4\n"2","oil",9\n"3","coal",1\n',
        ",weight\n0,9\n1,4\n2,1\n",
        ",gas,oil,coal\n0,4,9,1\n",
        ",0,1,2\n0,9,1,1\n1,1,4,1\n2,1,1,1\n",
    ],
)
def test_weights_as_people_and_programs_write_them(tmp_path, content):
    assert weights(tmp_path, content).tolist() == [9, 4, 1]


def test_row_numbers_do_not_hide_a_wrong_count_or_label(tmp_path):
    with pytest.raises(InputError, match="it has 4 variables"):
        weights(tmp_path, ",weight\n0,9\n1,4\n2,1\n3,1\n")
    with pytest.raises(InputError, match="no entry has the label 'oil'"):
        weights(tmp_path, ",name,weight\n0,gas,4\n1,oli,9\n2,coal,1\n")


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (["1y", "2y", "10y"], ["X1y", "X2y", "X10y"]),
        (["7203", "6758", "9984"], ["X7203", "X6758", "X9984"]),
        (["S&P 500", "_a", "NA"], ["S.P.500", "X_a", "NA."]),
    ],
)
def test_columns_as_r_renames_them(tmp_path, rows, columns):
    order = [2, 0, 1]
    lines = [",".join(['""', *(f'"{columns[k]}"' for k in order)])]
    lines += [",".join([f'"{row}"', *map(str, MATRIX[i, order])]) for i, row in enumerate(rows)]
    table = target(tmp_path, "\n".join(lines))
    assert list(table.columns) == rows and table.values.tolist() == MATRIX.tolist()
