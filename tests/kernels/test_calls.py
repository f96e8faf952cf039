"""What a kernel takes from Python, what it converts, and what it refuses."""

import sys

import numpy as np
import pytest

from bench_qsdp.kernels import low_rank
from bench_qsdp.kernels.sparse.panels import Panels, add_entries
from bench_qsdp.kernels.toolchain import sources
from bench_qsdp.paths import PACKAGE
from bench_qsdp.study.sources import Sources

GIVEN = np.arange(6.0).reshape(3, 2)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "residual",
    [
        GIVEN,
        read_only(GIVEN.copy()),
        np.asfortranarray(GIVEN),
        np.repeat(GIVEN, 2, axis=0)[::2],
        GIVEN.astype(np.int32),
        GIVEN.astype(GIVEN.dtype.newbyteorder()),
        np.frombuffer(b"\0" + GIVEN.tobytes(), offset=1).reshape(3, 2),
    ],
)
def test_an_array_that_is_read_may_have_any_layout(residual):
    direction = np.ones((3, 2))
    low_rank.redirect(direction, np.int8(2), np.ones(3), residual)
    assert direction.tolist() == (2 - GIVEN).tolist()


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (0, read_only(np.ones((3, 2))), "direction must be a writeable"),
        (0, np.ones((2, 3)).T, "direction must be a writeable, contiguous"),
        (0, np.ones((3, 2), int), "direction must be .* of float64"),
        (0, np.ones((3, 2), np.float32), "residual must be a 2-D array of float32"),
        (1, "2", "share must be of type float"),
        (2, np.ones((3, 1)), "inverse_metric must be a 1-D array"),
        (2, [1.0, 1.0, 1.0], "inverse_metric must be a 1-D array"),
        (3, None, "residual must be"),
        (3, GIVEN * 1j, "residual must be"),
    ],
)
def test_a_wrong_argument_is_named_and_nothing_is_written(place, value, message):
    arguments = [np.ones((3, 2)), 2.0, np.ones(3), GIVEN]
    arguments[place] = value
    with pytest.raises(TypeError, match=message):
        low_rank.redirect(*arguments)
    assert (arguments[0] == 1).all()


def test_tuples_are_checked_by_length_and_by_field():
    panels, values, at = Panels.dense(1), np.zeros(1), np.zeros(1, np.int32)
    for wrong in (panels[:-1], list(panels), panels._replace(rows=np.zeros(1))):
        with pytest.raises(TypeError, match="rows"):
            add_entries(wrong, values, at, at, np.ones(1))
    with pytest.raises(TypeError, match="it needs p, values"):
        add_entries(panels, values)
    add_entries(panels._replace(rows=at), values, at, at, np.ones(1))
    assert values == [1]


def test_a_call_keeps_no_reference():
    arguments = np.ones((3, 2)), 0.5, np.ones(3), GIVEN
    before = [*map(sys.getrefcount, arguments)]
    assert {low_rank.redirect(*arguments) for _ in range(100_000)} == {None}
    assert [*map(sys.getrefcount, arguments)] == before


def test_a_record_of_auto_covers_all_that_its_machine_code_is_made_from():
    covered = Sources().closure(PACKAGE / "solvers/own/auto/solver.py")
    names = {name for module in sources.kernel_modules() for name in sources.sources_of(module)}
    assert "bench_qsdp.kernels.toolchain.intrinsics" in names
    assert {PACKAGE.parent / f"{name.replace('.', '/')}.py" for name in names} <= covered
