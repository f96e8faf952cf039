"""What the runner needs to know about a problem of any type."""

import dataclasses
import hashlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp


class Problem(ABC):
    """A frozen dataclass of numerical data. It has no name and no known optimum."""

    @property
    @abstractmethod
    def n(self) -> int:
        """The order of the matrix variable."""

    @property
    @abstractmethod
    def m(self) -> int:
        """The number of linear equality constraints."""

    def fingerprint(self) -> str:
        """A hash of all the data."""
        digest = hashlib.sha256()
        for chunk in _chunks(self):
            digest.update(chunk)
        return digest.hexdigest()


class Solution:
    """A point, or a certificate that there is none, as a solver returns it."""


def _chunks(value: object) -> Iterator[bytes | memoryview]:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        yield type(value).__name__.encode()
        for field in dataclasses.fields(value):
            yield from _chunks(getattr(value, field.name))
    elif isinstance(value, sp.csr_array):
        yield from _chunks((value.shape, value.indptr, value.indices, value.data))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).ravel().data
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _chunks(item)
    elif inspect.isfunction(value):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        constants = [c for c in value.__code__.co_consts if not inspect.iscode(c)]
        yield value.__code__.co_code
        yield from _chunks((constants, [c for c in closure if c is not value]))
    else:
        yield repr(value).encode()
