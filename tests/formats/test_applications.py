"""QAPLIB's files, tables of points and MATPOWER's cases, as people save them."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_qsdp import InputError, load_problem, solve
from bench_qsdp.formats.applications.matpower import matpower_problem, parse_matpower
from bench_qsdp.formats.applications.points import read_points
from benchmarks.family_models import power_flow
from tests.cvxpy_models import by_scs
from tests.runner import kit

FLOWS = np.array([[0, 3, 0, 2], [3, 0, 0, 1], [1, 0, 0, 4], [2, 1, 4, 0]])
DISTANCES = np.array([[0, 22, 53, 53], [22, 0, 40, 62], [53, 41, 0, 55], [53, 62, 55, 0]])
POINTS = np.array([[0.5, 1.25, -3], [0.75, 1, -2.5], [9.5, 8, 2], [9, 8.25, 2.5], [10, 7.5, 2]])
CASE = """function mpc = three  % it's small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
 10 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
 20 2 90 30 2 5 1 1 0 230 1 1.1 0.9;
 35 1 120 40 0 0 1 1 0 230 1 1.05 0.95;
];
mpc.gen = [
 10 0 0 150 -150 1 100 1 250 10;
 20 0 0 150 -150 1 100 1 200 0;
];
mpc.branch = [
 10 20 0.02 0.1 0.04 70 0 0 0 0 1 -30 30;
 20 35 0.03 0.15 0.02 150 0 0 0 0 1 -30 30;
 35 10 0.005 0.08 0 150 0 0 0.98 2 1 -2 30;
];
mpc.gencost = [
 2 0 0 3 0.01 10 50;
 2 0 0 3 0.05 30 0;
];
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data.txt", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def rows(matrix, separator=" "):
    return "".join(separator.join(f"{x:g}" for x in row) + "\n" for row in matrix)


@pytest.mark.parametrize("linear", [None, 40 * np.arange(16).reshape(4, 4) % 130])
def test_a_small_assignment_is_relaxed_exactly(saved, linear):
    extra = np.zeros((4, 4)) if linear is None else linear
    best = min(
        (FLOWS * DISTANCES[np.ix_(p, p)]).sum() + extra[range(4), p].sum()
        for p in itertools.permutations(range(4))
    )
    text = f"4\n\n{rows(FLOWS)}\n{rows(DISTANCES)}" + ("" if linear is None else rows(linear))
    result = solve(saved(text, "four.dat"), "scs", tol=1e-7)
    assert result.objective == pytest.approx(best, rel=1e-5) and not result.maximises


def test_qaplib_rows_may_break_anywhere(saved):
    both = np.vstack([FLOWS, DISTANCES])
    expected = load_problem(saved("4\n" + rows(both))).fingerprint()
    for text in ("4 790\n" + rows(both.reshape(-1, 2)), "4\r\n" + rows(both.reshape(1, -1), "\t")):
        assert load_problem(saved(text)).fingerprint() == expected
    with pytest.raises(InputError, match="32 entries, but the file has 28; is the file truncated"):
        load_problem(saved("4\n" + rows(both[:-1])), kind="assignment")


def test_tables_of_points_as_programs_save_them(saved, tmp_path):
    frame = pd.DataFrame(POINTS, columns=["length", "width", "depth"])
    named = frame.assign(species=list("aabbb"))
    numbered = frame.assign(plant=[f"Plant {k}" for k in range(5)])
    texts = [
        rows(POINTS),
        "5 3\n" + rows(POINTS),
        "Measured in May\n\n" + named.to_csv(index=False),
        named.to_csv(index=False, header=False),
        named.to_csv(sep=";", decimal=","),
        pd.DataFrame(POINTS).to_csv(),
        frame.assign(target=[0, 0, 1, 1, 1]).rename_axis("Id").to_csv(sep="\t"),
        frame.set_axis(range(1, 6)).to_csv(sep=" ", index_label=False),
        numbered.to_csv(index=False),
        numbered.to_csv(index=False, sep="\t"),
        numbered.set_index("plant").to_csv(sep=";", decimal=","),
        named.set_index("species").to_csv() + "Total,9,9,9\nMean,1.8,1.8,1.8\n",
        frame.set_axis(["good", "average", "good", "bad", "average"]).to_csv(),
        rows(POINTS).replace("1", "１").replace(".", "．"),
    ]
    for text in texts:
        assert np.array_equal(read_points(saved(text, encoding="utf-16")), POINTS), text
    named.to_excel(tmp_path / "points.xlsx")
    np.save(tmp_path / "points.npy", POINTS)
    for name in ("points.xlsx", "points.npy"):
        assert np.array_equal(read_points(tmp_path / name), POINTS)


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("x,y\n1.5,2\n3,\n4,5\n", "kmeans-2", "line 3, column 2: a coordinate is missing"),
        ("x,y\n1.5,2\n3,four\n4,5\n", "kmeans-2", "line 3, column 2: 'four' is not a number"),
        ("x,y\n1.5,2\n#DIV/0!,3\n4,5\n", "kmeans-2", "line 3, column 1: '#DIV/0!' is not a"),
        ("6 3\n" + rows(POINTS), "kmeans-2", "6 points are announced, but the file has 5"),
        ("1,2\n" * 8 + "8,16\n", "kmeans-2", "line 9: it holds the sums of the lines above"),
        (rows(POINTS), "kmeans-6", "5 points cannot form 6 clusters"),
        (rows(POINTS), "kmeans", "needs the number of clusters, as in kmeans-3"),
        (rows(POINTS), None, "a table of points needs a kind"),
        ("1 1\n1 1\n1 1\n", "kernel-clustering-2", "all points are the same"),
    ],
)
def test_a_faulty_table_is_refused(saved, text, kind, message):
    with pytest.raises(InputError, match=message):
        load_problem(saved(text), kind=kind)


def test_a_suite_takes_points_and_a_case(saved, tmp_path):
    saved(rows(POINTS, ","), "points.csv"), saved(CASE, "three.m")
    entries = [{"file": "points.csv", "kind": "kmeans-2"}, "three.m"]
    records = kit.run(kit.write_suite(tmp_path, ["ipm"], entries)).records
    found = {record.instance.name: record.levels[-1].point.objective for record in records}
    cost = sum(np.square(part - part.mean(axis=0)).sum() for part in (POINTS[:2], POINTS[2:]))
    objective, constraints = power_flow(parse_matpower(CASE, "three.m"))
    flow = by_scs(cp.Problem(cp.Minimize(objective), constraints))
    assert found == pytest.approx({"points.csv:kmeans-2": cost, "three.m": flow}, rel=1e-4)


def edited(*changes):
    text = CASE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace("mpc", "grid").replace("\n", "\r\n"),
        CASE.replace("mpc.", "").replace(";\n", "\n"),
        CASE.replace("0 0 ", "0, 0,\t").replace(";\n ", "; ") + "end\n",
        edited(("90 30", "90 ... the load\n 30"), ("0.005", "5d-3")),
        CASE + "mpc.bus_name = {\n 'O''Hare 50% {north';\n 'b';\n};\nmpc.areas = [1 10];",
        CASE + "%{\nmpc.baseMVA = 1;\n%}\n% mpc.bus(:, 3) = 0;",
        CASE + "mpc.A = [];\nmpc.dcline = [10 20 0];",
        edited(("];\nmpc.gen ", " 7 4 5 5 0 0 1 1 0 230 1 1.1 0.9;\n];\nmpc.gen ")),
        edited(("];\nmpc.gencost", " 10 35 0 0 0 0 0 0 0 0 0 0 0;\n];\nmpc.gencost")),
        edited(
            (" 20 0 0 150", " 35 0 0 9 -9 1 100 0 99 0;\n 20 0 0 150"),
            (" 2 0 0 3 0.05", " 1 0 0 1 0 0 0;\n 2 0 0 3 0.05"),
        ),
        CASE.replace("0 0 3 ", "0 0 4 0 "),
    ],
)
def test_other_spellings_of_a_case(saved, text):
    assert load_problem(saved(text)).fingerprint() == load_problem(saved(CASE)).fingerprint()


def test_a_case_in_a_mat_file(saved, tmp_path):
    scipy.io.savemat(tmp_path / "three.mat", {"mpc": parse_matpower(CASE, "three.m")})
    expected = load_problem(saved(CASE)).fingerprint()
    assert load_problem(tmp_path / "three.mat").fingerprint() == expected


def test_absent_limits_and_reactive_costs(saved):
    def value(*changes):
        return solve(saved(edited(*changes))).objective

    unlimited = value(("0.04 70", "0.04 0"), ("-2 30", "0 0"), ("150 -150", "Inf -Inf"))
    wide = value(("0.04 70", "0.04 900"), ("-2 30", "-80 80"), ("150 -150", "900 -900"))
    assert unlimited == pytest.approx(wide, rel=1e-5) and unlimited < value() - 100
    priced = value(("30 0;\n", "30 0;\n 2 0 0 1 7 0 0;\n 2 0 0 1 4 0 0;\n"))
    assert priced == pytest.approx(value() + 11, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE + "mpc.bus(:, 3) = 2 * mpc.bus(:, 3);", r"line 22: the MATLAB statement 'mpc.bus\("),
        (edited(("100;", "100 / 10;")), "line 3: the MATLAB statement"),
        (edited(("0.9;\n 20", "0.9 - 0.1;\n 20")), "line 5: '-' in bus is not a plain number"),
        (edited(("0.02 0.1", "1/50 0.1")), "line 14: '1/50' in branch"),
        (edited(("90 30", "90")), "line 6: this row of bus has 12 entries"),
        (CASE[:-10], "never closed; is the file truncated"),
        (CASE.partition("mpc.gencost")[0], "has no gencost"),
        (edited(("2 0 0 3 0.05", "1 0 0 3 0.05")), "row 2 of gencost is a piecewise-linear cost"),
        (CASE.replace("0 0 3 ", "0 0 4 1e-5 "), "row 1 of gencost is a cubic"),
        (edited(("3 0.05", "3 -0.05")), "concave"),
        (CASE + "mpc.dcline = [10 20 1 5 5];", "DC line"),
        (CASE + "mpc.reserves.req = 25;", "reserve requirements"),
        (CASE + "mpc.A = [1 0 -1];", "further linear constraints"),
        (edited(("250 10;", "250 10 0 200;"), ("200 0;", "200 0 0 0;")), "capability curve"),
        (edited(("200 0;", "0 -50;")), "dispatchable load"),
        (edited(("20 35 0.03", "20 36 0.03")), "row 2 of branch names a bus"),
        (edited((" 35 1 120", " 20 1 120")), "row 3 of bus repeats"),
        (edited(("0.03 0.15", "0 0")), "row 2 of branch has no impedance"),
        (edited(("120 40", "NaN 40")), "row 3 of bus has no finite PD"),
    ],
)
def test_what_would_change_a_case_is_refused_by_name(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_problem(saved(text, "three.m"))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.integers(0, len(CASE)), st.integers(0, 30), st.text("0123456789-.;[]{}'%\n e=", max_size=4)
)
def test_a_damaged_case_is_read_or_refused(at, length, inserted):
    try:
        problem = matpower_problem(CASE[:at] + inserted + CASE[at + length :], "three.m")
    except InputError:
        return
    assert np.isfinite(problem.A.matrix.data).all() and np.isfinite(problem.b).all()
