"""The public collections, and the refusal of absurd sizes."""

import contextlib
import itertools

import pytest

from bench_qsdp import InputError, load_problem, save_problem
from bench_qsdp.errors import MissingDataError
from bench_qsdp.formats import limits
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.families.libraries import FAMILIES
from bench_qsdp.instances.registry import Registry, built_in_families
from bench_qsdp.study.suite import find_suite, read_suite
from tests.support import build, solved

MEMBERS = [f"{family.name}/{member}" for family in FAMILIES for member in family.members()]
SAMPLE = [
    *("cbf/expdesign_A_8_4", "dimacs7/filter48_socp", "kocvara/trto2", "mittelmann/checker_1.5"),
    *("mittelmann/cnhil10", "polynomial/sedumi-des22-24", "sparse-rs/rs200"),
]
NO_PROBLEMS = ("corrinv", "genes", "ncm-weights", "webgraphs")


def survives_saving(problem, folder):
    again = load_problem(save_problem(problem, folder / "p.npz"))
    return again.fingerprint() == problem.fingerprint()


@pytest.mark.parametrize(
    "name", [x if x in SAMPLE else pytest.param(x, marks=pytest.mark.slow) for x in MEMBERS]
)
def test_a_member_has_its_listed_size_and_survives_saving(tmp_path, name):
    instance, problem = Registry().get(name), build(name)
    assert (problem.n, problem.m) == (instance.n, instance.m)
    assert survives_saving(problem, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [x for x in catalogue() if x.split("/")[0] not in (*NO_PROBLEMS, *(f.name for f in FAMILIES))],
)
def test_every_other_problem_file_survives_saving(tmp_path, name):
    try:
        assert survives_saving(load_problem(data_path(name)), tmp_path)
    except MissingDataError:
        pytest.skip(f"no data file {name}")


@pytest.mark.parametrize(
    ("name", "solver"), [("kocvara/trto2", "csdp"), ("dimacs7/nql30", "clarabel")]
)
def test_a_published_optimum(name, solver):
    optimum = Registry().get(name).optimum
    expected = pytest.approx(optimum.value, rel=1e-4, abs=optimum.precision)
    assert solved(name, solver).objective == expected


def test_the_field_suite_has_each_instance_in_one_group():
    suite = read_suite(find_suite("field"))
    grouped = [name for names in suite.report["groups"].values() for name in names]
    assert grouped == suite.instances and len(set(grouped)) == 48
    assert all(Registry().get(name).files for name in grouped)


@pytest.mark.parametrize("digits", [8, 10, 90])
def test_no_family_takes_an_absurd_size(digits):
    patterns = ["N", "5-N0000", "N-5-0", "5xN0000-2-0", "randomN-0.1", "N-i-0.1", "nonsym-N-3"]
    patterns += ["random-N", "random-N-5", "random-9-N", "random-NxN", "random-N-2", "random-N-0"]
    patterns += ["cycle-N", "paley-N", "kneser-N-2", "hamming-N-2", "1dc.N", "torus-N", "torus-N-N"]
    members = [pattern.replace("N", "9" * digits) for pattern in patterns]
    for family, member in itertools.product(built_in_families(), members):
        with contextlib.suppress(InputError):
            assert family.instance(member, 0) is None, f"{family.name}/{member}"


@pytest.mark.parametrize(
    "name", ["lehmer/5-9999999999", "lyapunov/10000000", "edm/" + "9" * 5000, "edm/5@" + "9" * 5000]
)
def test_an_absurd_size_is_bad_input(name):
    with pytest.raises(InputError, match=r"at most|more than|too large"):
        Registry().get(name)


def test_an_instance_is_refused_where_it_cannot_fit(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 1e9)
    instance = Registry().get("lyapunov/20000")
    with pytest.raises(InputError, match=r"needs about 22\.4 GB, and there are 1\.0 GB"):
        instance.build()
