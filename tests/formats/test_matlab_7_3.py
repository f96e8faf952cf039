"""MATLAB's HDF5 format gives the problems that its older format gives."""

import io
import itertools
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from bench_qsdp import InputError, load_problem
from bench_qsdp.formats.matlab.container import variables_of
from tests.format_samples import COMPLEX, MOSEK, SDPT3, SEDUMI, cell

_NUMBERS = itertools.count()


def stored(numbers):
    if not np.iscomplexobj(numbers):
        return numbers.astype(float)
    return np.rec.fromarrays([numbers.real, numbers.imag], names=["real", "imag"])


def put(group, name, value):
    """As MATLAB lays its classes out."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            put(node, field, item)
    elif sp.issparse(value):
        node, kind, value = group.create_group(name), "double", sp.csc_array(value)
        node.attrs["MATLAB_sparse"], node["jc"] = np.uint64(value.shape[0]), value.indptr
        if value.nnz:
            node["data"], node["ir"] = stored(value.data), value.indices
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.uint16([[ord(x)] for x in value])), "char"
    elif not (value := np.atleast_2d(value)).size:
        node, kind = group.create_dataset(name, data=np.uint64(value.shape)), "double"
        node.attrs["MATLAB_empty"] = np.uint8(1)
    elif value.dtype == object:
        node, kind = group.create_dataset(name, value.T.shape, h5py.ref_dtype), "cell"
        for index, item in np.ndenumerate(value.T):
            node[index] = put(group.file.require_group("#refs#"), str(next(_NUMBERS)), item).ref
    else:
        node, kind = group.create_dataset(name, data=stored(value.T), compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def content_of(variables, change=lambda file: None):
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        change(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + buffer.getvalue()[128:]


@pytest.mark.parametrize(
    "variables",
    [
        SEDUMI | {"c": sp.csc_array((12, 1))},
        COMPLEX,
        COMPLEX | {"At": sp.csc_array(COMPLEX["At"])},
        {"input_data": SDPT3 | {"U": cell([[[1, 2], [2, 5]], [], 4, [], []]), "l": []}},
        {"prob": MOSEK | {"objsense": "max"}},
    ],
)
def test_the_same_problem_as_in_version_5(tmp_path, variables):
    scipy.io.savemat(tmp_path / "old.mat", variables)
    (tmp_path / "new.mat").write_bytes(content_of(variables))
    old, new = (load_problem(tmp_path / name) for name in ("old.mat", "new.mat"))
    assert new.fingerprint() == old.fingerprint()


def test_an_array_of_structures():
    def unlabel(file):
        del file["s/x"].attrs["MATLAB_class"]

    assert variables_of(content_of({"s": {"x": cell("ab")}}, unlabel))["s"].tolist() == [
        [{"x": "a"}, {"x": "b"}]
    ]


def loop(file):
    node = put(file, "loop", cell([1, 2]))
    node[0, 0] = node[1, 0] = node.ref


def link(file):
    file["L"] = h5py.SoftLink("/b")


def handle(file):
    file.create_group("Q").attrs["MATLAB_class"] = np.bytes_("function_handle")


@pytest.mark.parametrize(
    ("change", "message"), [(loop, "damaged"), (link, "link to data"), (handle, "Q may state")]
)
def test_refusals(tmp_path, change, message):
    (tmp_path / "p.mat").write_bytes(content_of(SDPT3, change))
    with pytest.raises(InputError, match=message):
        load_problem(tmp_path / "p.mat")


def test_a_cut_file_and_a_missing_library(monkeypatch):
    content = content_of(SEDUMI)
    with pytest.raises(InputError, match="truncated or damaged"):
        variables_of(content[:-100])
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        variables_of(content)
