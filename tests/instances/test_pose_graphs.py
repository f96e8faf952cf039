"""The pose-graph relaxation against its definition, and g2o files as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bench_qsdp import load_problem, solve
from bench_qsdp.errors import InputError
from bench_qsdp.formats.g2o import parse_g2o
from bench_qsdp.formats.pose_graphs import planar_rotations, pose_graph_problem
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.instances.families.pose_graph import simulated_graph
from bench_qsdp.instances.registry import Registry
from tests.support import build, solved

TRIANGLE = """\
VERTEX_SE2 0 0 0 0
VERTEX_SE2 1 1.5 0 0
EDGE_SE2 0 1 1.5 0.25 2.0 4 0 0 12 0 7.5
EDGE_SE2 1 2 1.0 0.5 2.25 5 1 0 5 0 3
EDGE_SE2 2 0 0.75 -0.5 1.75 2 0 0.5 2 0 9
"""
UNIT_INFORMATION = " ".join(map(str, np.eye(6)[np.triu_indices(6)]))


def read(tmp_path, text, name="graph.g2o", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return load_problem(tmp_path / name)


@pytest.mark.parametrize("d", [2, 3])
def test_the_cost_is_the_sum_of_the_squared_residuals(d):
    graph, rng = simulated_graph(20, d, seed=1), np.random.default_rng(0)
    R = planar_rotations(rng.random(20)) if d == 2 else Rotation.random(20, rng).as_matrix()
    t, (i, j) = rng.standard_normal((20, d)), graph.edges.T
    t -= t[0]
    turned = np.square(R[j] - R[i] @ graph.rotations).sum(axis=(1, 2))
    moved = np.square(t[j] - t[i] - np.einsum("eab,eb->ea", R[i], graph.translations)).sum(axis=1)
    factor = np.concatenate([R.mT, t[:, None]], axis=1).reshape(-1, d)
    problem, Z = pose_graph_problem(graph), (factor @ factor.T).ravel()
    assert problem.c @ Z == pytest.approx(graph.kappa @ turned + graph.tau @ moved)
    assert problem.A(Z) == pytest.approx(problem.b, abs=1e-12)


@pytest.mark.parametrize("member", ["tinyGrid3D", "CSAIL", "grid-30", "plane-11"])
def test_a_member_has_its_listed_size(member):
    instance, problem = Registry().get(f"pose-graph/{member}"), build(f"pose-graph/{member}")
    assert (problem.n, problem.m) == (instance.n, instance.m)


@pytest.mark.parametrize("member", ["CSAIL", "manhattan"])
def test_the_poses_of_the_answer_attain_the_objective_within_its_proved_bounds(member):
    """Their cost comes from the file's own lines, with the plane as complex numbers."""
    result = solve(build(f"pose-graph/{member}"), certify=True)
    lines = data_path(f"pose-graphs/{member}.g2o").read_text("utf-8").splitlines()
    edges = np.array([line.split()[1:] for line in lines if line.startswith("EDGE")], float)
    (i, j), (x, y, angle, a, b, _, c, _, kappa) = edges[:, :2].T.astype(int), edges[:, 2:].T
    Y = (result.factor @ np.linalg.svd(result.factor, False)[2][:2].T).reshape(-1, 3, 2)
    heading, _, place = (Y @ np.linalg.inv(Y[0, :2]) @ [1, 1j]).T
    heading /= abs(heading)
    cost = 2 * kappa @ abs(heading[j] - heading[i] * np.exp(1j * angle)) ** 2
    moved = place[j] - place[i] - heading[i] * (x + 1j * y)
    cost += 2 * (a * c - b * b) / (a + c) @ abs(moved) ** 2
    assert result.objective == pytest.approx(cost, rel=1e-6)
    assert 0.99 * cost < result.lower_bound <= cost < result.upper_bound < 1.01 * cost


def test_the_weights_are_harmonic_means():
    graph = parse_g2o(TRIANGLE, "")
    assert graph.tau == pytest.approx([6, 4.8, 2]) and graph.kappa == pytest.approx([7.5, 3, 9])
    quarter = parse_g2o(f"EDGE_SE3:QUAT 0 1 1 2 3 0 0 0.7071 0.7071 {UNIT_INFORMATION}", "")
    assert quarter.rotations[0] @ [1, 0, 0] == pytest.approx([0, 1, 0])
    assert (quarter.tau, quarter.kappa) == (1, 0.5)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: "Run of 3 May\n# comment\n" + text.replace(" ", "\t").lower(),
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: "\n".join('"' + line.replace(" ", '","') + '"' for line in text.splitlines()),
        lambda text: "FIX 1\nPARAMS_SE2OFFSET 0 0 0 0\nVERTEX_XY 9 1 1\n" + text,
        lambda text: text.replace("SE2 1 2 ", "SE2 1 70 ").replace("SE2 2 0 ", "SE2 70 0 "),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_problem(tmp_path, change):
    changed = read(tmp_path, change(TRIANGLE), "graph.txt", "utf-16")
    assert changed.fingerprint() == read(tmp_path, TRIANGLE).fingerprint()


def test_keys_of_64_bits_stay_apart():
    key = ord("x") << 56
    assert parse_g2o(f"EDGE_SE2 {key} {key + 1} 1 0 0 1 0 0 1 0 1", "").count == 2


def test_repeated_edges_and_components_add_up(tmp_path):
    edges = TRIANGLE.split("\n", 2)[2]
    apart = "".join(f"EDGE_SE2 1{line[9]} 1{line[11:]}\n" for line in edges.splitlines())
    one = solved(read(tmp_path, edges), "ipm").objective
    three = solved(read(tmp_path, 2 * edges + apart + "VERTEX_SE2 5 0 0 0\nFIX 0 12"), "ipm")
    assert one > 0.1 and three.objective == pytest.approx(3 * one, rel=1e-4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("EDGE_SE2_XY 0 5 1 1 1 0 1", "type EDGE_SE2_XY"),
        ("EDGE2 0 1 1 0 0 1 0 1 1 0 0", "type EDGE2"),
        ("EQUIV 0 1", "type EQUIV"),
        ("FIX 0 2", "connected poses 0 and 2"),
        (f"EDGE_SE3:QUAT 0 1 1 2 3 0 0 0 1 {UNIT_INFORMATION}", "mixed with EDGE_SE2"),
        ("EDGE_SE2 0 1 1 0 0 1 0", "truncated"),
        ("EDGE_SE2", "without numbers"),
        ("EDGE_SE2 1 1 1 0 0 1 0 0 1 0 1", "to itself"),
        ("EDGE_SE2 0 1.5 1 0 0 1 0 0 1 0 1", "not a whole number"),
        ("EDGE_SE2 0 1 1 0 0 1 2 0 1 0 1", "translation is not positive definite"),
        ("0 1 1 0 0 1 0 0 1 0 1", "does not start with its type"),
    ],
)
def test_what_would_change_the_problem_is_refused_by_name(tmp_path, line, message):
    with pytest.raises(InputError, match=f"line 6: .*{message}"):
        read(tmp_path, TRIANGLE + line)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, len(TRIANGLE)), st.integers(0, 9), st.text(" \n,.-#0e9X", max_size=4))
def test_a_damaged_file_is_read_or_refused(at, lost, added):
    try:
        graph = parse_g2o(TRIANGLE[:at] + added + TRIANGLE[at + lost :], "")
    except InputError:
        return
    assert np.isfinite(pose_graph_problem(graph).c).all()
