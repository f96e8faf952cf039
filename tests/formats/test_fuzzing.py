"""Any change to a valid file gives a valid problem or an `InputError`, in bounded memory."""

import gzip
import io
import random
import re
import tracemalloc

import numpy as np
import pytest
import scipy.io

from bench_qsdp.errors import InputError
from bench_qsdp.formats import read_problem
from bench_qsdp.formats.matlab import parse_matlab
from bench_qsdp.formats.matlab.container import variables_of
from bench_qsdp.formats.matlab.exchange import write_exchange
from bench_qsdp.formats.matrices.read import read_table
from bench_qsdp.formats.npz import write_npz
from bench_qsdp.formats.ratings import read_ratings
from bench_qsdp.model.validation import validate
from tests import format_samples as samples

MEMORY_CAP = 1.5e9  # a file may declare five million things that it never mentions
NUMBERS = [
    0,
    -1,
    1,
    2,
    3,
    7,
    0.5,
    1e3,
    3e7,
    2.0**31,
    2.0**63,
    1e308,
    -1e308,
    1e-320,
    np.inf,
    np.nan,
]
WORDS = [f"{number:.17g}".encode() for number in NUMBERS]
WORDS += [b"", b"x", b'"', b",", b";", b"\n", b"\0", b"\xff", b"QR", b"F", b"INT", b"9" * 5000]


def mat(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def npz(arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def arrays_of(problem):
    write_npz(problem, file := io.BytesIO())
    return dict(np.load(io.BytesIO(file.getvalue())))


def changed_bytes(content, rng):
    at, to = sorted(rng.randrange(len(content) + 1) for _ in range(2))
    match rng.randrange(6):
        case 0:
            return content[:at]
        case 1:
            return content[:at] + content[to:]
        case 2:
            return content[:to] + content[at:]
    new = rng.choice([rng.randbytes(1), bytes([rng.randrange(20)]), b"\xff\xff\xff\x7f"])
    return content[:at] + new + content[at + len(new) :]


def changed_text(content, rng):
    if rng.random() < 0.25:
        return changed_bytes(content, rng)
    parts = re.split(rb"([\s,]+)", content)
    parts[rng.randrange(len(parts))] = rng.choice(WORDS if rng.random() < 0.7 else parts)
    return b"".join(parts)


def changed_value(value, rng, inner=False):
    """One entry, field, cell, shape or type is different."""
    if isinstance(value, dict) and value and (not inner or rng.random() < 0.9):
        name = rng.choice(list(value))
        rest = {key: item for key, item in value.items() if key != name}
        return rest if rng.random() < 0.1 else rest | {name: changed_value(value[name], rng, True)}
    array = np.array(value.toarray() if hasattr(value, "toarray") else value, ndmin=1)
    if array.size and not isinstance(value, dict) and rng.random() < 0.7:
        at = rng.randrange(array.size)
        if array.dtype.kind == "O":
            array.flat[at] = changed_value(array.flat[at], rng, True)
        elif array.dtype.kind != "U":
            number = rng.choice(NUMBERS)
            array = array.astype(np.result_type(array, float if number != 3 else int))
            array.flat[at] = number
        return array
    others = [[], "s", {"a": 1}, 1j, np.ones((2, 2, 2)), rng.choice(NUMBERS), samples.cell([1])]
    return rng.choice(others if isinstance(value, dict) else [*others, array.T, array[1:]])


def problem(path):
    validate(read_problem(path))


def same(content):
    return content


LAYOUTS = {name: getattr(samples, name) for name in ("SEDUMI", "SDPT3", "MOSEK", "COMPLEX")}
LAYOUTS["SDPNAL"] = samples.SDPT3 | {
    "L": samples.cell([[[0, -2], [-2, 1]], -5, [], [], [0, 0, -9]]),
    "U": 9,
    "Bt": samples.SDPT3["At"],
    "l": -np.ones(8),
    "u": [],
    "AIt": samples.SDPT3["At"],
    "bI": np.zeros(8),
    "Hinput": samples.SDPT3["At"],
    "options": {"lowerbound": -7, "SignP": {"L": 1}, "parbarrier": 0},
    "objsense": 0,
}
write_exchange(parse_matlab(mat(LAYOUTS["SDPNAL"])).problem, _OWN := io.BytesIO())
LAYOUTS["OWN"] = variables_of(_OWN.getvalue())
ARRAYS = arrays_of(parse_matlab(mat(samples.MOSEK)).problem)
LABELLED = {"G": np.eye(2), "labels": samples.cell(["a", "b"])}
TEXTS = {
    "p.cbf": samples.CBF,
    "p.dat-s": samples.SPARSE_SDPA,
    "p.dat": samples.DENSE_SDPA,
    "p.clq": "c a path\np edge 3 2\ne 1 2\ne 2 3\n",
    "p.txt": "3 2\n1 2 1\n2 3 -1\n",
    "p.sparse": "2 2\n1 1 1\n1 2 -1\n",
}
# By file name: the valid original, its mutation, its bytes, and the reader.
CASES = {
    **{name: (text.encode(), changed_text, same, problem) for name, text in TEXTS.items()},
    **{f"{name}.mat": (layout, changed_value, mat, problem) for name, layout in LAYOUTS.items()},
    **{f"{name}-bytes.mat": (mat(x), changed_bytes, same, problem) for name, x in LAYOUTS.items()},
    "zipped.mat": (mat(samples.SEDUMI, do_compression=True), changed_bytes, same, problem),
    "old.mat": (
        mat({k: samples.SEDUMI[k] for k in "Ab"}, format="4"),
        changed_bytes,
        same,
        problem,
    ),
    "p.gz": (gzip.compress(samples.CBF.encode(), mtime=0), changed_bytes, same, problem),
    "p.clq.b": (b"11\np edge 3 2\n\0\x80\x40", changed_text, same, problem),
    "arrays.npz": (ARRAYS, changed_value, npz, problem),
    "bytes.npz": (npz(ARRAYS), changed_bytes, same, problem),
    "matrix.csv": (b",a,b,c\na,1,.5,0\nb,.5,1,0\nc,0,0,1\n", changed_text, same, read_table),
    "matrix.mat": (mat(LABELLED), changed_bytes, same, read_table),
    "matrix.npy": (npy(np.eye(2)), changed_bytes, same, read_table),
    "u.data": (b"1\t1\t5\t9\n1\t2\t3\t9\n2\t1\t4\t9\n", changed_text, same, read_ratings),
}


def is_accepted(path, seed):
    value, change, to_bytes, reader = CASES[path.name]
    rng = random.Random(seed)
    for _ in range(0 if seed is None else rng.choice([1, 1, 2, 3])):
        value = change(value, rng)
    path.write_bytes(to_bytes(value))
    try:
        reader(path)
    except InputError as error:
        assert str(error).startswith(str(path)), seed
        assert "for the memory" not in str(error), seed
        return False
    return True


@pytest.mark.parametrize("count", [25, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_mutations(tmp_path, name, count):
    assert is_accepted(tmp_path / name, None)
    tracemalloc.start()
    try:
        accepted = sum(is_accepted(tmp_path / name, seed) for seed in range(count))
        assert tracemalloc.get_traced_memory()[1] < MEMORY_CAP
    finally:
        tracemalloc.stop()
    assert accepted < count
