"""The annotations that make a kernel's signature, beside int, float, bool and named tuples.

Arrays lie row by row. One that a kernel only reads is converted if that loses nothing.
"""

import typing
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")
Out: TypeAlias = Annotated[_T, "written"]  # it must have exactly its type

Array: TypeAlias = NDArray[Any]  # for subroutines
Floats: TypeAlias = Annotated[Array, "float64", 1]
Floats2D: TypeAlias = Annotated[Array, "float64", 2]
Floats3D: TypeAlias = Annotated[Array, "float64", 3]
Ints: TypeAlias = Annotated[Array, "int64", 1]
Ints2D: TypeAlias = Annotated[Array, "int64", 2]
Indices: TypeAlias = Annotated[Array, "uint32", 1]  # unsigned, to spare the test for wrapping
Indices2D: TypeAlias = Annotated[Array, "uint32", 2]
Flags: TypeAlias = Annotated[Array, "bool", 1]
Numbers: TypeAlias = Annotated[Array, "number", 1]  # of the types given to `kernel`
Numbers2D: TypeAlias = Annotated[Array, "number", 2]


class ArrayType(NamedTuple):
    dtype: np.dtype
    ndim: int
    written: bool


def signatures(function: Any, variants: Mapping[str, str]) -> list[list[Any]]:
    """The parameters' types in each variant. A named tuple's type is a named tuple of types."""
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    chosen = [dict(zip(variants, row, strict=True)) for row in zip(*variants.values(), strict=True)]
    return [[_resolved(hint, dtypes, False) for hint in hints] for dtypes in chosen or [{}]]


def _resolved(hint: Any, dtypes: Mapping[str, str], written: bool) -> Any:
    base, *notes = typing.get_args(hint) if typing.get_origin(hint) is Annotated else [hint]
    written = written or "written" in notes
    if base in (int, float, bool):
        return base
    if hasattr(base, "_fields"):
        return base(*(_resolved(field, dtypes, written) for field in base.__annotations__.values()))
    if len(notes) < 2:
        raise TypeError(f"a kernel's parameter needs a type from {__name__}, not {hint}")
    return ArrayType(np.dtype(dtypes.get(notes[0], notes[0])), notes[1], written)
