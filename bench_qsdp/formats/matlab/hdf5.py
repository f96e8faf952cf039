"""MATLAB's format 7.3, which is HDF5 with each array transposed and its class as an attribute."""

import io
import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import check_content
from bench_qsdp.formats.matlab.values import DEEPEST, UNREADABLE, lines_of, objects
from bench_qsdp.linalg.arrays import Array

_NUMERIC = ("double", "single", "logical", "int", "uint", "canonical empty")
_DAMAGED = "the file is truncated or damaged, or not in MATLAB's format 7.3"


def variables_of_hdf5(content: bytes) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "MATLAB's format 7.3 needs h5py: pip install h5py, or save the file with -v7"
        ) from None
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            return _Reader(h5py, file, len(content)).fields(file, 0)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        OverflowError,
    ):
        raise InputError(_DAMAGED) from None


class _Reader:
    def __init__(self, h5py: Any, file: Any, file_size: int) -> None:
        self._h5py, self._file, self._bytes = h5py, file, 0
        self._arrays_left = 10_000 + file_size // 8  # references can form loops

    def fields(self, group: Any, depth: int) -> dict[str, Any]:
        names = [name for name in group if not name.startswith("#")]
        return {name: self._value(self._member(group, name), depth + 1) for name in names}

    def _member(self, group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), self._h5py.HardLink):
            raise InputError(f"{name[:40]} is missing, or is a link to data elsewhere")
        return group[name]

    def _value(self, node: Any, depth: int) -> Any:
        self._arrays_left -= 1
        if depth > DEEPEST or self._arrays_left < 0:
            raise InputError(_DAMAGED)
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node)
        if isinstance(node, self._h5py.Group):
            return self._structures(node, depth) if kind in ("struct", "") else UNREADABLE
        if "MATLAB_object_decode" in node.attrs:
            return UNREADABLE
        data = self._data(node)
        if node.attrs.get("MATLAB_empty"):  # the data are then its shape
            shape = tuple(map(int, data.flat))
            return "" if kind == "char" else np.empty(shape if 0 in shape else (0, 0))
        data = np.atleast_2d(data).T
        if data.dtype.kind == "O":
            items = [self._value(self._file[each], depth + 1) for each in data.ravel(order="F")]
            return objects(items, data.shape)
        if kind == "char":
            codes = data.astype("<u4").tobytes(order="F")
            return lines_of(codes.decode("utf-32-le", "replace"), len(data))
        return data if not kind or kind.startswith(_NUMERIC) else UNREADABLE

    def _data(self, dataset: Any) -> Array:
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{dataset.name[:40]} is a link to data elsewhere")
        self._bytes += math.prod(dataset.shape) * dataset.dtype.itemsize
        check_content(self._bytes)
        data = np.asarray(dataset[()])
        if data.dtype.names is None:
            return data
        numbers = data["real"].astype(complex)
        numbers.imag = data["imag"]
        return numbers

    def _sparse(self, group: Any) -> sp.coo_array:
        data, rows, starts = (
            self._data(self._member(group, name)).ravel() if name in group else np.empty(0)
            for name in ("data", "ir", "jc")
        )
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        data = data.astype(complex if data.dtype.kind == "c" else float, copy=False)
        matrix = sp.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
        matrix.check_format(full_check=True)
        return matrix.tocoo()

    def _structures(self, group: Any, depth: int) -> Any:
        """In an array of structures, each field is an array of references that has no class."""
        fields = self.fields(group, depth)
        listed = (
            "MATLAB_class" not in group[name].attrs and getattr(value, "dtype", None) == "O"
            for name, value in fields.items()
        )
        if not fields or not all(listed):
            return fields
        rows = zip(*(value.ravel(order="F") for value in fields.values()), strict=True)
        structures = [dict(zip(fields, row, strict=True)) for row in rows]
        return objects(structures, next(iter(fields.values())).shape)
