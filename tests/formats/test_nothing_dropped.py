"""Each part of a MATLAB file that changes the problem is read, or refused by its name."""

import gzip
import json
import struct

import numpy as np
import pytest
import scipy.io
import scipy.optimize
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import InputError, MissingDataError, load_problem
from bench_qsdp.cli.main import main
from bench_qsdp.formats import limits, problems, read_stated
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.model.blocks import Kind
from tests.format_samples import CBF, COMPLEX, MOSEK, ROOT2, SDPT3, SEDUMI, SPARSE_SDPA, cell
from tests.support import solved

# min 2X₁₂ with trace X = 1, which is −1.
PLAIN = {"blk": cell(("s", 2)), "At": [[1], [0], [1]], "C": [[0, 1], [1, 0]], "b": 1}
OFF_DIAGONAL = np.array([[0], [1 / ROOT2], [0]])
# x between 1 and 3.
RANGE = {"c": 1, "a": 1, "blc": 1, "buc": 3}
RAY = {"c": -1, "a": 1, "blc": 1}


@pytest.fixture
def saved(tmp_path):
    def path_of(variables):
        scipy.io.savemat(tmp_path / "p.mat", variables)
        return tmp_path / "p.mat"

    return path_of


def minimum(path, **keywords):
    return pytest.approx(
        solved(load_problem(path, **keywords), "clarabel", 1e-7).objective, abs=1e-5
    )


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"L": [], "U": [], "Bt": [], "l": [], "u": []}, -1),
        ({"L": 0}, 0),
        ({"L": cell([sp.csc_array((2, 2))]), "U": cell([np.inf])}, 0),
        ({"L": [[0, -0.25], [-np.inf, 0]]}, -0.5),
        ({"U": [[0.1, 9], [9, 9]]}, -0.6),
        ({"Bt": OFF_DIAGONAL, "l": -0.2, "u": []}, -0.4),
        ({"BB": cell([-OFF_DIAGONAL]), "l": -np.inf, "u": 0.2}, -0.4),
        ({"Bt": OFF_DIAGONAL, "l": 0.3, "u": 0.3}, 0.6),
        ({"AIt": OFF_DIAGONAL, "bI": -0.2}, -0.4),
        ({"Bt": 4 * OFF_DIAGONAL}, -1 / 8),  # 8t² + 2t
        ({"Bt": 4 * OFF_DIAGONAL, "AIt": OFF_DIAGONAL, "bI": 0.25}, 1),
        ({"options": {"nonnegative": 1}}, 0),
        ({"options": {"lowerbound": -0.25, "SignP": {"L": np.ones((2, 2))}}}, -0.5),
        ({"OPTIONS": {"parbarrier": cell([0]), "gaptol": 1e-8}, "X0": np.eye(2), "dims": 2}, -1),
        ({"objsense": "max", "U": [[0.1, 9], [9, 9]]}, -0.6),
    ],
)
def test_what_sdpnal_and_qsdpnal_add(saved, parts, expected):
    assert minimum(saved(PLAIN | parts)) == expected


def test_bounds_ranges_and_squares_across_blocks(saved):
    """The last cell has two matrices of order 1, so this is a QP in (l₁, l₂, u, s₁, s₂)."""
    random = np.random.default_rng(0)
    F, c, row = random.standard_normal((6, 5)), 5 * random.standard_normal(5), random.random(5)
    lower, upper = [0.5, 0, -np.inf, 0.25, 0], [2, 0.1, -0.5, 3, 0.2]

    def cells(matrix):
        return cell(np.split(np.reshape(matrix, (5, -1)), [2, 3])).T

    variables = {
        "blk": cell(("l", 2), ("symm", 1), ("s", [1, 1])),
        "At": [],
        "b": [],
        "C": cells(c),
        "L": cell([[0.5, -7], [], np.diag(lower[3:])]),
        "U": cell([upper[:2], upper[2], np.diag(upper[3:])]),
        "Bt": cells(row),
        "l": 1,
        "u": 1.5,
        "Hinput": cells(F.T),
    }
    expected = scipy.optimize.minimize(
        lambda x: (F @ x) @ (F @ x) / 2 + c @ x,
        np.zeros(5),
        bounds=scipy.optimize.Bounds(lower, upper),
        constraints=scipy.optimize.LinearConstraint(row, 1, 1.5),
        tol=1e-12,
    )
    assert minimum(saved(variables)) == expected.fun


@pytest.mark.parametrize("name", ["NCM", "Example_FAP", "Example_EDM", "chr12a"])
def test_sdpnal_s_own_points_meet_its_files(name):
    try:
        path = data_path(f"sdpnal-plus/{name}.mat")
    except MissingDataError:
        pytest.skip(f"no data file for {name}")
    run, problem = scipy.io.loadmat(path, simplify_cells=True)["solution"], load_problem(path)
    blocks = list(run["optimal"]) if run["optimal"].dtype == object else [run["optimal"]]
    order = [1, 2, 0, 3] if name == "NCM" else range(len(blocks))  # scalars come first
    x = problem.cone.flatten([blocks[k] for k in order])
    assert problem.value_and_gradient(x)[0] == pytest.approx(run["info"]["obj"][0])
    assert np.linalg.norm(problem.A(x) - problem.b) < 1e-4 * (1 + np.linalg.norm(problem.b))
    if name == "Example_FAP":
        assert (problem.A_ineq(x) - problem.b_ineq).min() == pytest.approx(0, abs=1e-5)
    assert bool(problem.bounds and problem.bounds.is_nonnegativity) == (name == "chr12a")


@pytest.mark.parametrize("layout", [SEDUMI, SDPT3, MOSEK])
def test_a_problem_inside_structures(saved, layout):
    clean = load_problem(saved(layout)).fingerprint()
    others = {"solution": {"x": 1, "b": 2}, "b": 7, "note": "mine"}
    for variables in ({"data": layout} | others, {"run": {"cases": cell([layout]), "n": 3}}):
        assert load_problem(saved(variables)).fingerprint() == clean


def test_parts_beside_the_structure(saved):
    assert minimum(saved({"input_data": PLAIN, "L": 0})) == 0
    data = {name: SEDUMI[name] for name in "Abc"}
    whole = load_problem(saved(SEDUMI)).fingerprint()
    assert load_problem(saved({"data": data, "K": SEDUMI["K"]})).fingerprint() == whole


def test_k_z_lists_hermitian_blocks(saved):
    assert minimum(saved(COMPLEX | {"K": {"z": 2}})) == 0.1
    problem = load_problem(saved({"A": np.ones((1, 5)), "b": 1, "c": 0, "K": {"s": 1, "z": 2}}))
    assert [block.kind for block in problem.cone.blocks] == [Kind.SEMIDEFINITE, Kind.HERMITIAN]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (PLAIN | {"OPTIONS": {"parbarrier": cell([1])}}, r"OPTIONS\.parbarrier adds log"),
        ({"data": PLAIN, "OPTIONS": {"parbarrier": 1}}, r"OPTIONS\.parbarrier adds log"),
        (PLAIN | {"Q": {"QXfun": "code"}}, "Q may state a quadratic objective"),
        (PLAIN | {"H": np.ones((2, 2))}, "H may state a quadratic objective"),
        (PLAIN | {"options": {"lowerbound": 0, "SignP": {"L": np.eye(2)}}}, r"options\.SignP"),
        (PLAIN | {"AIt": OFF_DIAGONAL}, "there is no bI"),
        (PLAIN | {"bI": 1}, "bI has 1 entries, but AIt has 0 columns"),
        (PLAIN | {"L": np.zeros((3, 3))}, r"L\{1\} has the shape"),
        (PLAIN | {"L": 1, "U": 0}, "a lower bound exceeds its upper bound"),
        (SEDUMI | {"lb": np.zeros(12)}, "lb may state bounds"),
        (SEDUMI | {"Q": np.eye(12)}, "Q may state a quadratic objective"),
        (SEDUMI | {"J": {"f": 2, "l": 6}}, "J may state other cones"),
        (SEDUMI | {"K": SEDUMI["K"] | {"rank": 1}}, r"K\.rank asks for limits on ranks"),
        (SEDUMI | {"K": {"f": 1, "l": 1, "w": 10}}, r"no known cone is named K\.w"),
        (RANGE | {"objsense": "up"}, "objsense must be 'min' or 'max'"),
        (RANGE | {"objsense": "min", "cmd": "maximize"}, "objsense and cmd disagree"),
        (RANGE | {"c0": 2}, "c0 may state a constant"),
        (PLAIN | {"Bt": OFF_DIAGONAL, "sense": "max"}, "only a linear objective can be maximised"),
        ({"first": PLAIN, "second": SEDUMI}, r"2 problems \(first, second\)"),
    ],
)
def test_refusals_name_the_part(saved, variables, message):
    with pytest.raises(InputError, match=rf"p\.mat: .*{message}"):
        load_problem(saved(variables))


def test_a_function_handle_is_not_passed_over(saved):
    path = saved(PLAIN)
    handle = struct.pack("<IIIIIIii", 6, 8, 16, 0, 5, 8, 1, 1) + struct.pack("<HH4s", 1, 1, b"Q")
    path.write_bytes(path.read_bytes() + struct.pack("<II", 14, len(handle)) + handle)
    with pytest.raises(InputError, match="Q may state a quadratic objective"):
        load_problem(path)


@pytest.mark.parametrize(
    ("variables", "expected", "maximises"),
    [
        (RANGE, 1, None),
        (RANGE | {"objsense": "min"}, 1, False),
        (RANGE | {"objsense": "max"}, -3, True),
        (RANGE | {"objsense": "MSK_OBJECTIVE_SENSE_MAXIMIZE", "cfix": 2}, -5, True),
        ({"prob": RANGE | {"objsense": 1}}, -3, True),
        ({"prob": RANGE, "cmd": "maximize echo(0)"}, -3, True),
        ({"input_data": PLAIN | {"C": np.diag([2, 3]), "blkorg": 1, "min": -1}}, 2, True),
    ],
)
def test_the_sense_of_a_file(saved, variables, expected, maximises):
    path = saved(variables)
    assert (minimum(path), read_stated(path).maximises) == (expected, maximises)
    if maximises is False:
        with pytest.raises(InputError, match="stated as a minimum"):
            load_problem(path, maximise=True)
    else:
        assert minimum(path, maximise=True) == (expected if maximises else -3)


def test_an_unbounded_file_without_a_sense_names_the_option(saved, capsys):
    with pytest.warns(bench_qsdp.ConvergenceWarning, match="--maximise"):
        assert bench_qsdp.solve(saved(RAY)).status == "unbounded"
    with pytest.warns(bench_qsdp.ConvergenceWarning):
        assert "maximise" not in bench_qsdp.solve(saved(RAY | {"objsense": "min"})).reason
    with pytest.raises(SystemExit):
        main(["solve", str(saved(RAY)), "--maximise", "--json"])
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(1, abs=1e-5)


def test_a_suite_maximises(saved, tmp_path):
    saved(RANGE | {"ints": {"sub": 1}})
    entry = '{ file = "p.mat", maximise = true, relax_integers = true }'
    (tmp_path / "s.toml").write_text(f'instances = [{entry}]\nsolvers = "clarabel"')
    bench_qsdp.run(tmp_path / "s.toml", tmp_path / "out")
    row = bench_qsdp.load_results(tmp_path / "out").iloc[-1]
    assert row["instance"] == "p.mat:relaxed:maximised"
    assert row["objective"] == pytest.approx(-3, abs=1e-5)


def test_solve_reads_a_file_once(tmp_path, monkeypatch):
    (path := tmp_path / "p.dat-s").write_text(SPARSE_SDPA)
    reads = []
    monkeypatch.setattr(problems, "read_bytes", lambda x: reads.append(x) or x.read_bytes())
    assert bench_qsdp.solve(path).maximises and reads == [path]


def test_no_section_of_cbf_is_passed_over(tmp_path):
    (path := tmp_path / "p.cbf").write_text("INT\n1\n0\n" + CBF)
    with pytest.raises(InputError, match="line 1: INT stands before VER"):
        load_problem(path)
    path.write_text(CBF + "CHANGE\nOBJBCOORD\n2\n")
    with pytest.warns(UserWarning, match="not those after CHANGE"):
        assert load_problem(path).constant == -0.5


def test_an_archive_that_outgrows_the_memory(tmp_path, monkeypatch):
    (path := tmp_path / "p.mat.gz").write_bytes(gzip.compress(b"MATLAB" + bytes(2**23), 1))
    monkeypatch.setattr(limits, "usable_memory", lambda: 1.5e7)
    with pytest.raises(InputError, match=r"is more than 0\.005 GB, .* with 0\.015 GB of memory"):
        load_problem(path)


@pytest.mark.parametrize("time_limit", [None, 60])
def test_a_block_that_no_method_fits(tmp_path, time_limit):
    (path := tmp_path / "p.dat-s").write_text("1\n1\n1000000\n1\n0 1 1 2 1\n1 1 1 1 1\n1 1 1 2 2\n")
    with pytest.warns(bench_qsdp.ConvergenceWarning, match="GB of memory"):
        assert bench_qsdp.solve(path, time_limit=time_limit).status == "memory_limit"
