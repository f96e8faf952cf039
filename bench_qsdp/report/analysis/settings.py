"""A suite's [report] table. See docs/reports.md."""

# ruff: noqa: RUF012 (pydantic copies mutable defaults)

from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import Field, PositiveFloat

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.report.analysis.printed import printed_table
from bench_qsdp.report.analysis.section import PrintedName, Quantity, Section
from bench_qsdp.report.analysis.statements import AnyClaim

_DEFAULT_COLUMNS = [
    ("residual", "residual"),
    ("iterations", "iterations"),
    ("objective", "objective"),
    ("time", "seconds"),
]


class TableSettings(Section):
    title: str
    tolerance: PositiveFloat
    instances: list[str] = Field(default=["*"], min_length=1)
    columns: list[tuple[str, Quantity]] = Field(default=_DEFAULT_COLUMNS, min_length=1)
    solvers_in: Literal["columns", "rows"] = "columns"
    printed: PrintedName | None = None
    differences: list[Quantity] = []
    profile_title: str = ""


class FigureSettings(Section):
    instance: str
    title: str = ""
    against: Literal["seconds", "iterations"] = "seconds"


class HeadToHead(Section):
    """Without `solver` it is the leader; without `against`, all the others."""

    solver: str | None = None
    against: list[str] = []


class ScalingSettings(Section):
    tolerance: PositiveFloat
    quantity: Quantity = "seconds"
    title: str = ""
    solvers: list[str] = []
    groups: list[str] = []
    baseline: str | None = None


class Settings(Section):
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    head_to_head: HeadToHead | None = None
    scaling: list[ScalingSettings] = []
    notes: list[str] = []
    tables: list[TableSettings] = []
    figures: list[FigureSettings] = []
    accuracy_plots: pydantic.NonNegativeInt = 6
    claims: list[Annotated[AnyClaim, Field(discriminator="check")]] = []

    @pydantic.model_validator(mode="after")
    def _groups_are_known(self) -> Self:
        for name in (name for plot in self.scaling for name in plot.groups):
            if name not in self.groups:
                raise unknown_name("group", name, self.groups)
        return self


def read_settings(given: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(given)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        place = "".join(
            f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in first["loc"]
        )
        raise InputError(f"report{place}: {first['msg'].removeprefix('Value error, ')}") from None


def check_settings(given: dict[str, Any]) -> None:
    """Raise InputError if a suite's [report] table is wrong, so that it fails before the run."""
    read_settings(given)


def printed_seconds(given: dict[str, Any]) -> dict[tuple[str, str], float]:
    """By instance and solver name, the longest time that a suite's printed tables give."""
    found: dict[tuple[str, str], float] = {}
    for table in read_settings(given).tables:
        for key, row in printed_table(table.printed).rows.items() if table.printed else ():
            if "seconds" in row.figures:
                found[key] = max(found.get(key, 0.0), row.figures["seconds"])
    return found
