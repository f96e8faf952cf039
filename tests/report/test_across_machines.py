"""Across machines, `compare` and `reproduce` judge by what carries between them."""

import pytest

from bench_qsdp.records.record import InstanceInfo, Provenance, SolverInfo, Status
from bench_qsdp.report import Judgement, Reproduction, compare
from bench_qsdp.report.analysis.causes import changes
from tests.report.made_up import level, printed, record, run_of

THERE, HERE = "Made-up CPU", "Another CPU"


def objective(value, **fields):
    return level(1.0, objective=value, dual_objective=value, **fields)


def stopped(seconds, iterations):
    found = level(Status.TIME_LIMIT, stopped=seconds)
    return found.model_copy(update={"stopped_iterations": iterations})


def runs(before, after, **report):
    """The outcomes of solvers on p, beside rows that show the second machine as 4 times slower."""
    return [
        run_of(
            [record(name, "a", pace, cpu=cpu) for name in "qr"]
            + [
                record("p", solver, outcome, cpu=cpu)
                for solver, outcome in zip("ab", side, strict=False)
            ],
            **report,
        )
        for side, cpu, pace in ((before, THERE, 1.0), (after, HERE, 4.0))
    ]


def judged(stored, again, folder):
    return Reproduction(Judgement(stored, stored.records, again, {}, lambda _: ""), folder)


@pytest.mark.parametrize(
    ("before", "after", "change", "outcome"),
    [
        ([1.0, 2.0], [4.0, 9.0], "same", "reproduced"),
        ([1.0], [level(4.0, iterations=12)], "same", "reproduced"),
        ([1.0], [level(4.0, iterations=20)], "slower", "differs"),
        ([level(1.0, iterations=20)], [4.0], "faster", "differs"),
        ([1.0, 2.0], [4.0, 40.0], "slower", "differs"),
        ([1.0, 2.0], [4.0, 1.0], "faster", "differs"),
        ([0.001, 0.002], [0.001, 0.04], "same", "reproduced"),
        ([objective(-1.0)], [objective(-1.000002, iterations=11)], "same", "reproduced"),
        ([objective(-1.0)], [objective(-1.01, iterations=11)], "with another objective", "differs"),
        ([objective(1e-5)], [objective(1.01e-5)], "with another objective", "differs"),
        (
            [objective(-1.0)],
            [objective(-1.01, objective_error=0.01, iterations=11)],
            "same",
            "reproduced",
        ),
        ([level(1.0, objective=-1.01)], [objective(-1.01)], "with another objective", "differs"),
        ([50.0], [stopped(100, 5)], "near a limit", "not run"),
        ([50.0], [stopped(100, 30)], "lost", "differs"),
        ([1.0], [stopped(100, 5)], "lost", "differs"),
        ([stopped(20, 9)], [90.0], "near a limit", "reproduced"),
        ([stopped(100, 500)], [4.0], "gained", "differs"),
        ([1.0], [Status.CRASHED], "lost", "differs"),
        ([Status.STALLED], [Status.TIME_LIMIT], "same", "reproduced"),
        ([Status.UNSUPPORTED], [Status.MEMORY_LIMIT], "same", "reproduced"),
        ([Status.INFEASIBLE], [Status.STALLED], "same", "differs"),
        (
            [Status.ITERATION_LIMIT],
            [level(Status.ITERATION_LIMIT, residual=0.1)],
            "slower",
            "differs",
        ),
    ],
)
def test_both_commands_judge_alike(before, after, change, outcome, tmp_path):
    stored, again = runs(before, after)
    comparison = compare(stored, again)
    assert [d.change for d in comparison.differences if d.instance == "p"][-1] == change
    assert comparison.regressed == (change in ("slower", "lost", "with another objective"))
    reproduction = judged(stored, again, tmp_path)
    assert reproduction.rows == {"q": "reproduced", "r": "reproduced", "p": outcome}
    assert reproduction.slowness == pytest.approx(4)


def test_every_repeat_is_judged(tmp_path):
    sides = [[1.0, level(1.0, iterations=count)] for count in (20, 10)]
    stored, again = (
        run_of([record("p", "a", outcome, repeat=k) for k, outcome in enumerate(side)])
        for side in sides
    )
    (found,) = judged(stored, again, tmp_path).repetitions
    assert found.remarks == ["at 1e-6, 10 iterations, was 20"]


def test_a_claim_that_turns_is_named_and_text_stays_text(tmp_path):
    claim = {"text": "<b>a</b> wins.", "check": "faster", "solver": "a", "baseline": "b"}
    claims = [claim | {"tolerance": 1e-6, "instances": ["p"]}]
    reproduction = judged(*runs([1.0, 1.4], [5.6, 4.0], claims=claims), tmp_path)
    assert not reproduction.differs
    assert "This now does not hold: <b>a</b> wins." in printed(reproduction)
    reproduction.write()
    page = reproduction.page.read_text("utf-8")
    assert "&lt;b&gt;a" in page and "<b>a" not in page and page.count("data:image/png") == 2


@pytest.mark.parametrize(
    ("before", "after", "same"),
    [
        ({"seed": 0}, {"seed": 0, "sketch": {"b": (1.0, 0.5)}}, True),  # of an earlier release
        ({"seed": 0}, {"seed": 1}, False),
        ({"seed": 0, "m": 5}, {"seed": 0, "m": 6}, False),
        ({"source": "a file"}, {"source": "a file"}, False),
        ({"sketch": {"b": (1.0, 0.5)}}, {"sketch": {"b": (1.0, 0.5 + 1e-15)}}, True),
        ({"sketch": {"b": (1.0, 0.5)}}, {"sketch": {"b": (1.0, 0.5 + 1e-7)}}, False),
    ],
)
def test_only_rounding_leaves_an_instance_the_same(before, after, same):
    sides = (
        run_of([record(InstanceInfo(name="p", fingerprint=cpu, **fields), "a", 1.0, cpu=cpu)])
        for fields, cpu in ((before, THERE), (after, HERE))
    )
    assert compare(*sides).differences[0].change == ("same" if same else "not comparable")


def test_a_new_library_is_not_called_a_change_of_code():
    def made(code, version, **options):
        found = record("p", SolverInfo(label="a", name="a", code=code, options=options), 1.0)
        return found.model_copy(update={"provenance": Provenance(libraries={"numpy": version})})

    library = "the library numpy (2.1, was 2.0)"
    assert list(changes(made("x", "2.0"), made("y", "2.1"), "")) == [library]
    unknown = list(changes(made("x", "2.0"), made("y", "2.1"), None))
    assert unknown == ["perhaps the code of a or the verifier", library]
    assert list(changes(made("x", "2.0"), made("y", "2.0", rank=3), "")) == [
        "the option rank (3, new)"
    ]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("openblas (built in)", "openblas (built in, for Sandybridge)"),
        ("openblas 0.3.21 Zen", "libblas.so.3.11.0"),
        ("openblas 0.3.21 Zen", "openblas 0.3.30 Zen"),
    ],
)
def test_another_blas_on_the_same_processor_is_named_as_a_cause(before, after):
    def made(blas):
        provenance = Provenance(cpu=HERE, blas=[blas])
        return record("p", "a", 1.0).model_copy(update={"provenance": provenance})

    assert list(changes(made(before), made(after), "")) == [f"the BLAS ({after}, was {before})"]
    assert not list(changes(made(after), made(after), ""))
