"""A suite file, read and checked. See docs/suites.md."""

import json
import os
import tomllib
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic

from bench_qsdp.errors import InputError, known_keys, unknown_name
from bench_qsdp.formats import KINDS, is_kind
from bench_qsdp.formats.files import read_bytes
from bench_qsdp.formats.text.decoding import decode, guessed_code_page
from bench_qsdp.model.assessment import MEASURE_NAMES
from bench_qsdp.paths import BUILT_IN_SUITES


def _known_measure(name: str) -> str:
    if name not in MEASURE_NAMES:
        raise unknown_name("measure", name, MEASURE_NAMES)
    return name


def known_kind(name: str) -> str:
    if not is_kind(name):
        raise InputError(f"unknown kind of problem '{name}'; the kinds are {', '.join(KINDS)}")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


_OneOrMore = pydantic.BeforeValidator(_listed)
Text = Annotated[str, pydantic.StringConstraints(strip_whitespace=True, min_length=1)]
Positive = Annotated[float, pydantic.Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, pydantic.Field(ge=1)]
Patterns = Annotated[list[Text], pydantic.Field(min_length=1), _OneOrMore]
MeasureName = Annotated[str, pydantic.AfterValidator(_known_measure)]
Tolerances = Annotated[
    list[Annotated[float, pydantic.Field(gt=0, lt=1)]],
    pydantic.Field(min_length=1),
    _OneOrMore,
    pydantic.AfterValidator(lambda values: sorted(set(values), reverse=True)),
]


class _Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(frozen=True, strict=True)
    _known_keys = pydantic.model_validator(mode="before")(known_keys)


class FileEntry(_Table):
    """A path or a glob, with the kind of problem to make of its files."""

    file: Text
    kind: Annotated[str, pydantic.AfterValidator(known_kind)] | None = None
    relax_integers: bool = False
    maximise: bool = False


def _pattern_or_files(entry: Any) -> str | FileEntry:
    """A plain union would report a mistake once for each of its members."""
    if isinstance(entry, dict):
        return FileEntry.model_validate(entry)
    if not isinstance(entry, str) or not entry.strip():
        raise ValueError(f"a name, a path or a table is needed, not {entry!r}")
    return entry.strip()


class SolverEntry(_Table):
    name: Text | None = None
    file: Text | None = None
    label: Text | None = None
    options: dict[str, Any] = {}
    measure: MeasureName | None = None
    iteration_limit: Count | None = None
    tolerances: Tolerances | None = None
    stop_once_decided: bool = False

    @pydantic.model_validator(mode="after")
    def _identified(self) -> Self:
        if self.name is None and self.file is None:
            raise ValueError("a solver needs a name or a file")
        return self


class Reduced(_Table):
    """What `run --reduced` puts in place of the suite's own values."""

    instances: Patterns | None = None
    time_limit: Positive | None = None
    baseline_time_limit: Positive | None = None  # for the solvers with `stop_once_decided`
    tolerances: Tolerances | None = None
    seeds: Count | None = None


_NameOrTable = pydantic.BeforeValidator(lambda v: {"name": v} if isinstance(v, str) else v)


class Suite(_Table):
    title: str = ""
    description: str = ""
    instances: Annotated[
        list[Annotated[str | FileEntry, pydantic.PlainValidator(_pattern_or_files)]],
        pydantic.Field(min_length=1),
        _OneOrMore,
    ]
    solvers: Annotated[
        list[Annotated[SolverEntry, _NameOrTable]], pydantic.Field(min_length=1), _OneOrMore
    ]
    tolerances: Tolerances = [1e-2, 1e-4, 1e-6]
    time_limit: Positive = 60.0
    memory_limit: Positive | None = None
    measure: MeasureName = "eta"
    repeats: Count = 1
    seeds: Count = 1
    plugins: Annotated[list[Text], _OneOrMore] = []
    reduced: Reduced | None = None
    report: dict[str, Any] = {}


def built_in_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN_SUITES.glob("*.toml"))}


def find_suite(name_or_path: str | os.PathLike[str]) -> Path:
    path, known = Path(name_or_path).expanduser(), built_in_suites()
    if str(name_or_path) in known:
        return known[str(name_or_path)]
    if path.is_file():
        return path
    if path.suffix == ".toml" or len(path.parts) > 1:
        raise InputError(f"{path}: no such suite file")
    raise unknown_name("suite", str(name_or_path), [*known, *map(str, Path().glob("*.toml"))])


def read_suite(path: Path) -> Suite:
    content = read_bytes(path)
    text, guess = decode(content, path), guessed_code_page(content)
    try:
        tables = tomllib.loads(text)
        if guess and guess[1] and not json.dumps(tables, ensure_ascii=False, default=str).isascii():
            raise InputError(
                f"{path}: its encoding is not UTF-8, and cannot be told; save it as UTF-8"
            )
        return Suite.model_validate(tables)
    except tomllib.TOMLDecodeError as error:
        pasted = any(character in text for character in "\N{NO-BREAK SPACE}“”")
        hint = "; look for a no-break space or curly quotes" if pasted else ""
        if guess:
            hint += f"; its encoding, read as {guess[0]}, may be the cause, so save it as UTF-8"
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    except pydantic.ValidationError as error:
        raise InputError(f"{path}: {_explained(error)}") from None


def _explained(error: pydantic.ValidationError) -> str:
    first = error.errors()[0]
    place = ", ".join(f"entry {p + 1}" if isinstance(p, int) else p for p in first["loc"])
    if first["type"] == "missing":
        return f"the key '{place}' is missing"
    if first["type"] == "value_error":
        cause = str(first["ctx"]["error"])
    elif first["type"] == "model_type":
        cause = f"a table is needed, not {first['input']!r}"
    elif first["type"] == "too_short":
        cause = "the list is empty"
    else:
        cause = f"{first['msg'].removeprefix('Input ')}, not {first['input']!r}"
    return f"{place}: {cause}" if place else cause
