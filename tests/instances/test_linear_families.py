"""Theta, max-cut, SDPLIB and binary quadratic instances, against printed sizes and public files."""

import itertools
import tracemalloc

import numpy as np
import pytest

from bench_qsdp.errors import InputError, MissingDataError
from bench_qsdp.formats import read_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.families.biq import random_matrix
from bench_qsdp.instances.registry import Registry
from bench_qsdp.model.validation import validate
from tests.support import build, solved

# Name, m and n in the conic thesis's Table 3.2.
PRINTED = """
theta4 1949 200, theta42 5986 200, theta6 4375 300, theta62 13390 300
theta8 7905 400, theta82 23872 400, theta10 12470 500, theta102 37467 500
theta103 62516 500, theta12 17979 600, MANN-a27 703 378, san200-0.7-1 5971 200
sanr200-0.7 6033 200, c-fat200-1 18367 200, hamming-8-4 11777 256, hamming-9-8 2305 512
hamming-10-2 23041 1024, hamming-7-5-6 1793 128, hamming-8-3-4 16129 256, hamming-9-5-6 53761 512
brock200-1 5067 200, brock200-4 6812 200, brock400-1 20078 400, keller4 5101 171
G43 9991 1000, G44 9991 1000, G45 9991 1000, G46 9991 1000
G47 9991 1000, G51 5910 1000, G52 5917 1000, G53 5915 1000
G54 5917 1000, 1dc.128 1472 128, 1et.128 673 128, 1zc.128 1121 128
1dc.256 3840 256, 1et.256 1665 256, 1zc.256 2817 256, 1dc.512 9728 512
1et.512 4033 512, 2dc.512 54896 512, 1dc.1024 24064 1024, 1et.1024 9601 1024
2dc.1024 169163 1024
"""
ROWS = [row.split() for row in PRINTED.replace("\n", ",").split(",") if row]


def public(name, kind=None):
    try:
        return read_problem(data_path(name), kind)
    except MissingDataError:
        pytest.skip(f"no data file {name}")


@pytest.mark.parametrize(("member", "m", "n"), ROWS)
def test_theta_has_the_printed_size(member, m, n):
    instance, problem = Registry().get(f"theta/{member}"), build(f"theta/{member}")
    assert (problem.m, problem.n) == (instance.m, instance.n) == (int(m), int(n))
    assert instance.stand_in == (member in ("theta10", "theta102", "theta103", "theta12"))


@pytest.mark.parametrize(
    ("member", "file", "kind"),
    [
        *(
            (f"{code}.128", f"sloane/{code}.128.dat-s", None)
            for code in ("1dc", "1et", "1tc", "1zc")
        ),
        ("1zc.1024", "sloane/1zc.1024.txt", None),
        ("hamming-7-5-6", "dimacs7-hamming/hamming_7_5_6.mat.gz", None),
        ("hamming-8-4", "dimacs-clique/hamming8-4.clq", "theta-complement"),
        ("keller4", "dimacs-clique/keller4.clq.b", "theta-complement"),
        ("keller4", "toh-theta/keller4.mat", None),
    ],
)
def test_a_graph_equals_its_public_file_edge_for_edge(member, file, kind):
    ours, theirs = build(f"theta/{member}"), public(file, kind)
    assert np.array_equal(ours.A.support, theirs.A.support)
    assert (np.delete(theirs.c, theirs.A.support) == -1).all()  # on an edge, C has no effect


def test_gset_gives_the_problem_in_sdplib():
    assert build("maxcut/G11").fingerprint() == build("sdplib/maxG11").fingerprint()


@pytest.mark.parametrize(
    "name",
    [
        *(f"theta/{member}" for member in ("cycle-7", "cycle-8", "paley-13", "paley-25")),
        *("theta/kneser-7-3", "theta/hamming-6-4", "theta/1tc.64", "sdplib/truss1"),
    ],
)
def test_stated_optima_and_sizes(name):
    instance, problem = Registry().get(name), build(name)
    assert (instance.n, instance.m) == (problem.n, problem.m)
    optimum, found = instance.optimum, solved(problem, "admm", 1e-7).objective
    assert found == pytest.approx(optimum.value, abs=optimum.precision + 1e-4)


def test_theta_plus_is_the_sharper_bound_in_schrijvers_example():
    assert solved("theta-plus/hamming-6-4", "admm-plus").objective == pytest.approx(-4, abs=1e-3)


def test_biq_bounds_the_binary_optimum_closely():
    Q, points = random_matrix(10, 0), np.array(list(itertools.product((0, 1), repeat=10)))
    best = ((points @ Q) * points).sum(axis=1).min()
    assert 1.1 * best <= solved("biq/random-10", "admm-plus").objective <= best + 0.01


@pytest.mark.parametrize("name", ["theta/random-9-36", "maxcut/random-30-99", "biq/random-9"])
def test_random_instances_follow_their_seed(name):
    problem, instance = build(name), Registry().get(name)
    assert (problem.n, problem.m) == (instance.n, instance.m)
    assert problem.fingerprint() == build(f"{name}@0").fingerprint()
    complete_graph = name.startswith("theta")
    assert (problem.fingerprint() == build(f"{name}@1").fingerprint()) == complete_graph


@pytest.mark.parametrize("family", ["theta", "maxcut"])
def test_sparse_graphs_need_no_square_array(family):
    instance = Registry().get(f"{family}/random-20000-40000")
    tracemalloc.start()
    instance.build()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20000**2 / 8


@pytest.mark.parametrize(
    "member", ["paley-21", "cycle-2", "kneser-5-3", "kneser-99-40", "1dc.100", "random-4-7", "x-1"]
)
def test_impossible_graphs_are_refused(member):
    with pytest.raises(InputError) as refusal:
        Registry().get(f"theta/{member}")
    assert f"theta/{member}" in str(refusal.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", [name for name in catalogue() if not name.startswith(("genes", "corr", "ncm", "web"))]
)
def test_every_public_problem_file_loads(file):
    validate(public(file))
