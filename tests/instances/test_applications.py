"""The families of the suites `quadratic` and `applications`, against independent values."""

import itertools
import tomllib
from fnmatch import fnmatchcase

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from bench_qsdp import run, solve
from bench_qsdp.formats.applications.matpower import parse_matpower
from bench_qsdp.formats.applications.network import network_of
from bench_qsdp.formats.applications.points import read_points
from bench_qsdp.formats.applications.power_flow import power_flow_problem
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.instances.families.assignment import random_matrices
from bench_qsdp.instances.families.clustering import random_points
from bench_qsdp.instances.registry import Registry
from bench_qsdp.study.suite import find_suite, read_suite
from benchmarks.family_models import model
from tests.cvxpy_models import by_scs
from tests.support import build
from tools import reference_optima

SMALL = [
    *("qap/random-4", "qap-quadratic/random-3", "biq-quadratic/random-8"),
    *("exbiq-quadratic/random-8", "kmeans/random-12-3", "kernel-clustering/random-12-3"),
    *("sensors-random/8", "tomography/3", "line-spectrum/8", "covariance-sparse/10"),
    *("covariance-conditioned/8", "covariance-stressed/12", "metric-learning/4-60"),
    *("procrustes/6", "power-flow/case14"),
]
# PGLib's AC values, to five digits, and the gaps of its weaker second-order relaxation in percent.
BRACKETS = {
    24: (6.3352e4, 0.02),
    73: (1.8976e5, 0.04),
    118: (9.7214e4, 0.91),
    200: (2.7558e4, 0.01),
    300: (5.6522e5, 2.63),
    500: (4.5495e5, 0.25),
    1354: (1.2588e6, 1.57),
}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(("name", "count"), [("quadratic", 36), ("applications", 24)])
def test_a_suite_has_each_member_in_one_family_and_keeps_a_third_back(name, count):
    suite = read_suite(find_suite(name))
    families = dict(suite.report["groups"])
    kept_back = set(families.pop("kept back"))
    assert len({Registry().get(member).name for member in suite.instances}) == count
    assert kept_back <= set(suite.instances) and len(kept_back) >= count / 3
    for member in suite.instances:
        assert sum(fnmatchcase(member, glob) for globs in families.values() for glob in globs) == 1


@pytest.mark.parametrize("name", SMALL)
def test_a_small_member_agrees_with_its_statement_in_cvxpy(name):
    instance, problem = Registry().get(name), build(name)
    assert (problem.n, problem.m) == (instance.n, instance.m)
    theirs, ours = by_scs(model(name)), solve(problem, tol=1e-7)
    assert ours.solved and ours.objective == pytest.approx(theirs, rel=1e-5, abs=1e-6)
    if instance.seed is not None:
        assert (
            build(f"{name}@1").fingerprint() != problem.fingerprint() == build(name).fingerprint()
        )


def least_assignment_cost(size):
    A, B = random_matrices(size, 0)
    return min(np.sum(A * B[np.ix_(p, p)]) for p in itertools.permutations(range(size)))


def least_cost_of_two_clusters(count):
    points = random_points(count, 2, 0)
    labels = (np.arange(1, 2 ** (count - 1))[:, None] >> np.arange(count) & 1).astype(bool)
    return min(sum(len(P) * P.var(axis=0).sum() for P in (points[a], points[~a])) for a in labels)


@pytest.mark.parametrize(
    ("name", "enumerated"),
    [
        ("qap/random-5", lambda: least_assignment_cost(5)),
        ("kmeans/random-10-2", lambda: least_cost_of_two_clusters(10)),
    ],
)
def test_the_proved_bound_is_close_and_below_every_discrete_solution(name, enumerated):
    result = solve(name, certify=True)
    assert result.lower_bound <= enumerated() * (1 + 1e-14)
    assert result.lower_bound == pytest.approx(result.objective, rel=1e-4)


def test_reference_optima_come_from_records_and_then_from_proofs(tmp_path, monkeypatch):
    name, table, suite = "kmeans/random-10-2", tmp_path / "table.toml", tmp_path / "suite.toml"
    table.touch()
    monkeypatch.setattr(reference_optima, "TABLE", table)
    suite.write_text(f'instances = ["{name}"]\nsolvers = ["auto"]\nmeasure = "strict"')
    run(suite, out=tmp_path / "run")
    value = by_scs(model(name))
    for minutes, proved in (("0", ["neither"]), ("1", ["both", "lower"])):
        reference_optima.main([name, "--run", str(tmp_path / "run"), "--budget", minutes])
        entry = tomllib.loads(table.read_text())[name]
        assert entry["proved"] in proved and entry["within"] <= 1e-4 * value
        assert entry["value"] == pytest.approx(value, abs=entry["within"] + 1e-7 * value)


@pytest.mark.parametrize("buses", [n if n in (24, 118) else slow(n) for n in BRACKETS])
def test_a_power_flow_lies_in_the_published_bracket(buses):
    (value, gap), result = BRACKETS[buses], solve(build(f"power-flow/case{buses}"))
    assert result.solved and value * (1 - gap / 100 - 1e-4) <= result.objective <= value * (
        1 + 5e-5
    )


def test_a_power_flow_without_line_limits_needs_only_its_cliques():
    (file,) = Registry().get("power-flow/case300").files
    case = parse_matpower(data_path(file).read_text("utf-8"), file)
    case["branch"][:, [5, 11, 12]] = 0
    result = solve(power_flow_problem(network_of(case)), time_limit=60)
    assert result.solved and result.iterations < 45 and result.objective < BRACKETS[300][0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("power-flow/case14", 2178.08),
        slow("power-flow/case118", 97143.8),
        slow("kmeans/iris-3", 75.537),
        *map(slow, ("qap/chr12a", "qap/had12", "qap/tai12a"), (9552, 1652, 224416)),
        slow("qap/nug12", 567.99),
    ],
)
def test_an_outside_value(name, value):
    assert solve(build(name), time_limit=300).objective == pytest.approx(value, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("member", ["iris-3", "wine-3", "seeds-3", "glass-6"])
def test_kmeans_is_bounded_below_a_clustering(member):
    result, (data, count) = solve(build(f"kmeans/{member}"), tol=1e-5), member.split("-")
    points = read_points(data_path(f"clustering/{data}.txt"))
    found = (kmeans2(points, int(count), 30, minit="++", seed=seed) for seed in range(30))
    best = min(np.square(points - centres[labels]).sum() for centres, labels in found)
    assert 0.9 * best <= result.objective <= best
