"""MATLAB's binary format of versions 5 to 7, as MathWorks's "MAT-File Format" defines it.

SciPy's reader trusts a file's types and sizes, so a damaged file can crash the process.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import LARGEST_FILE, check_content, is_backed
from bench_qsdp.formats.matlab.hdf5 import variables_of_hdf5
from bench_qsdp.formats.matlab.values import DEEPEST, UNREADABLE, lines_of, objects
from bench_qsdp.linalg.arrays import Array

_HEADER = 128
_ARRAY, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCTURE, _TEXT, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17
_COMPLEX, _LOGICAL = 0x800, 0x200
_DAMAGED = "the file is truncated or damaged, or not in MATLAB's binary format"


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB") and b"MAT-file" in content[:20]


def variables_of(content: bytes) -> dict[str, Any]:
    """Numbers are arrays or `coo_array`s, a structure is a dictionary and a line of text a string.

    Cells, arrays of structures and several lines are arrays of objects. The rest is `UNREADABLE`.
    """
    if content.startswith((b"# Created by Octave", b"Octave-1-", b"\x89HDF")):
        raise InputError("this is one of Octave's own formats or plain HDF5; save with -v7")
    try:
        if 0 in content[:4]:
            return _version_4(content)
        order = {b"IM": "<", b"MI": ">"}[content[126:_HEADER]]
        if struct.unpack_from(f"{order}H", content, 124)[0] == 0x200:
            return variables_of_hdf5(content)
        return _Reader(order, len(content)).variables(memoryview(content)[_HEADER:])
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError, StopIteration, struct.error, zlib.error):
        raise InputError(_DAMAGED) from None


class _Reader:
    def __init__(self, byte_order: str, file_size: int) -> None:
        self._order, self._unzipped = byte_order, 0
        self._arrays_left = 100_000 + file_size  # each costs far more time than its few bytes

    def variables(self, data: memoryview) -> dict[str, Any]:
        found = {}
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                kind, body = next(self._elements(self._unzip(body)))
            name, value = self._array(kind, body, 0)
            if name:
                found[name] = value
        return found

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes share the tag's eight
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(at, len(data)):
                raise InputError(_DAMAGED)
            yield kind, data[start : start + size]

    def _unzip(self, body: memoryview) -> memoryview:
        size = 8 + struct.unpack(f"{self._order}II", zlib.decompressobj().decompress(body, 8))[1]
        self._unzipped += size
        if self._unzipped > LARGEST_FILE:
            raise InputError(f"the content exceeds the limit of {LARGEST_FILE:,} bytes")
        check_content(self._unzipped)
        stream = zlib.decompressobj()
        content = stream.decompress(body, size + 8)
        if not stream.eof:  # the checksum comes last
            raise InputError(_DAMAGED)
        return memoryview(content)

    def _array(self, kind: int, body: memoryview, depth: int) -> tuple[str, Any]:
        self._arrays_left -= 1
        if kind != _ARRAY or depth > DEEPEST or self._arrays_left < 0:
            raise InputError(_DAMAGED)
        if not body:
            return "", np.empty((0, 0))
        parts = self._elements(body)
        flags = int(self._integers(next(parts))[0])
        if (form := flags & 0xFF) == _OPAQUE:  # it has no shape
            return bytes(next(parts)[1]).decode("latin-1"), UNREADABLE
        shape = tuple(self._integers(next(parts))[:DEEPEST].tolist())
        if len(shape) < 2 or not 0 <= min(shape) <= max(shape) < 2**31:
            raise InputError(_DAMAGED)
        name = bytes(next(parts)[1]).decode("latin-1")
        if form not in (_CELL, _STRUCTURE, _TEXT, _SPARSE, *_NUMERIC):
            return name, UNREADABLE
        if form == _SPARSE:
            return name, self._sparse(parts, shape, flags)
        if form == _TEXT:
            return name, self._text(next(parts, (_UTF8, body[:0])), shape)
        if form in _NUMERIC:
            return name, self._values(parts, flags).reshape(shape, order="F")
        if form == _STRUCTURE:
            return name, self._structures(parts, shape, depth)
        return name, objects([self._array(*part, depth + 1)[1] for part in parts], shape)

    def _numbers(self, element: tuple[int, memoryview]) -> Array:
        return np.frombuffer(element[1], self._order + _TYPES[element[0]])

    def _integers(self, element: tuple[int, memoryview]) -> Array:
        if (numbers := self._numbers(element)).dtype.kind == "f":
            raise InputError(_DAMAGED)
        return numbers

    def _values(self, parts: Iterator[tuple[int, memoryview]], flags: int) -> Array:
        real = self._numbers(next(parts))
        if not flags & _COMPLEX:
            return real
        with np.errstate(invalid="ignore"):
            values = real.astype(complex)
            values.imag = self._numbers(next(parts)).reshape(real.shape)
        return values

    def _sparse(
        self, parts: Iterator[tuple[int, memoryview]], shape: tuple[int, ...], flags: int
    ) -> sp.coo_array:
        rows, starts = self._integers(next(parts)), self._integers(next(parts))
        count = int(starts[-1])
        in_order = starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
        if len(starts) != shape[1] + 1 or count > len(rows) or not in_order:
            raise InputError(_DAMAGED)
        # MATLAB marks the bytes of a logical matrix as doubles.
        values = np.ones(count) if flags & _LOGICAL else self._values(parts, flags)[:count]
        filled = np.flatnonzero(starts[1:] > starts[:-1])
        columns = np.repeat(filled, (starts[filled + 1] - starts[filled]).astype(np.int64))
        values = values.astype(values.dtype.newbyteorder("="))
        return sp.coo_array((values, (rows[:count].astype(np.int64), columns)), shape)

    def _text(self, element: tuple[int, memoryview], shape: tuple[int, ...]) -> Any:
        if element[0] == _UTF8:
            text = bytes(element[1]).decode(errors="replace")
        else:
            text = self._integers(element).astype("<u4").tobytes().decode("utf-32-le", "replace")
        return lines_of(text, shape[0])

    def _structures(
        self, parts: Iterator[tuple[int, memoryview]], shape: tuple[int, ...], depth: int
    ) -> Any:
        width, joined = int(self._integers(next(parts))[0]), bytes(next(parts)[1])
        values = [self._array(*part, depth + 1)[1] for part in parts]
        if not values:
            return {}
        count = len(joined) // max(width, 1)
        if len(values) != count * math.prod(shape):
            raise InputError(_DAMAGED)
        padded = (joined[k * width : (k + 1) * width] for k in range(count))
        names = [each.partition(b"\0")[0].decode("latin-1") for each in padded]
        rows = (values[at : at + count] for at in range(0, len(values), count))
        structures = [dict(zip(names, row, strict=True)) for row in rows]
        return structures[0] if len(structures) == 1 else objects(structures, shape)


def _version_4(content: bytes) -> dict[str, Any]:
    """The format before 1996 holds matrices alone, and SciPy reads it in plain Python."""
    from scipy.io.matlab import MatReadError, loadmat, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            listed = whosmat(io.BytesIO(content))
            if not all(is_backed(max(shape), len(content)) for _, shape, _ in listed):
                raise InputError(_DAMAGED)
            found = loadmat(io.BytesIO(content))
    except (MatReadError, OSError, TypeError):
        raise InputError(_DAMAGED) from None
    return {name: sp.coo_array(x) if sp.issparse(x) else x for name, x in found.items()}
