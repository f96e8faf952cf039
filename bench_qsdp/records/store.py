"""An output folder: `plan.json`, and one file per job under `records/`. See docs/records.md."""

import contextlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from bench_qsdp.errors import HarnessError, InputError
from bench_qsdp.records.record import (
    FORMAT_VERSION,
    Plan,
    Record,
    Run,
    Status,
)

PLAN_FILE = "plan.json"
# These say nothing about the solver and may have been cured since, so resuming tries again.
RETRIED = (Status.MISSING_DATA, Status.UNAVAILABLE)
# MIGRATIONS[v] turns a plan or a record of format v into one of format v + 1.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}

StoredT = TypeVar("StoredT", Plan, Record)


class _DamagedError(Exception):
    """A file that is cut short, or is no plan or record at all."""


def load_run(directory: str | os.PathLike[str]) -> Run:
    """The plan, and the one current record of each instance, solver label and repeat."""
    folder = Path(directory).expanduser()
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    plan = read_plan(folder)
    if plan is None:
        state = "is damaged" if (folder / PLAN_FILE).exists() else "is missing"
        raise InputError(f"{folder}: {PLAN_FILE} {state}; `bench-qsdp run` writes it")
    records, warnings = _read_records(folder)
    instances = {info.name: place for place, info in enumerate(plan.instances)}
    solvers = {info.label: (place, info) for place, info in enumerate(plan.solvers)}
    # Another version of a recipe counts if it is seen to have built the very same problem.
    recipes = {(info.name, info.identity) for info in plan.instances}
    seen = (record.instance for record in records if record.instance.fingerprint)
    built = {(i.name, i.fingerprint) for i in seen if (i.name, i.identity) in recipes}
    current: dict[tuple[int, int, int], Record] = {}
    for record in sorted(records, key=lambda record: record.provenance.finished):
        info, row = record.instance, instances.get(record.instance.name, 0)
        column, solver = solvers.get(record.solver.label, (0, None))
        same_instance = (info.name, info.identity) in recipes or (
            info.name,
            info.fingerprint,
        ) in built
        same_limits = plan.limits_of(record.solver.label) in (None, record.limits)
        if same_instance and solver == record.solver and same_limits:
            current[row, column, record.repeat] = record
    stored = sum(record.status not in RETRIED for record in records)
    if superseded := stored - sum(record.status not in RETRIED for record in current.values()):
        warnings.append(
            f"{superseded} of {stored} records are left out: their solver, options, code, "
            "data or limits are not those of the latest run"
        )
    return Run(plan=plan, records=[current[cell] for cell in sorted(current)], warnings=warnings)


def read_plan(folder: Path) -> Plan | None:
    """The folder's plan, or None if it has no readable one."""
    try:
        return _read(folder / PLAN_FILE, Plan)
    except _DamagedError:
        return None


def save_plan(folder: Path, plan: Plan) -> None:
    """An unchanged plan is left alone, so that the report made from it stays current."""
    stored = read_plan(folder)
    if stored is None or stored.model_dump_json() != plan.model_dump_json():
        _write(folder / PLAN_FILE, plan)


def save_record(folder: Path, record: Record) -> Path:
    """The key is part of the file's name, so no change of settings overwrites finished work."""
    name = f"{_slug(record.instance.name)}.{record.key}.json"
    path = folder / "records" / _slug(record.solver.label) / name
    _write(path, record)
    return path


def records_on(instances: Iterable[str], folders: Iterable[Path]) -> Iterator[Record]:
    """Whatever the folders hold on these instances, current or not."""
    wanted = set(map(_slug, instances))
    for path in (path for folder in folders for path in sorted(folder.glob("records/*/*.json"))):
        if path.name.rsplit(".", 2)[0] in wanted:
            with contextlib.suppress(_DamagedError):
                yield _read(path, Record)


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9@.-]+", "_", name)[-80:].strip(".-") or "_"


def _read_records(folder: Path) -> tuple[list[Record], list[str]]:
    records, warnings = [], []
    for path in sorted((folder / "records").rglob("*.json")):
        try:
            records.append(_read(path, Record))
        except _DamagedError:
            warnings.append(f"{path.relative_to(folder)} is truncated or damaged and is left out")
    return records, warnings


def _read(path: Path, model: type[StoredT]) -> StoredT:
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise _DamagedError from error
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if not isinstance(version, int) or version < 1:
        raise _DamagedError
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this bench-qsdp reads up to "
            f"{FORMAT_VERSION}; upgrade bench-qsdp"
        )
    for older in range(version, FORMAT_VERSION):
        stored = MIGRATIONS[older](stored) | {"format_version": older + 1}
    try:
        return model.model_validate(stored)
    except pydantic.ValidationError as error:
        raise _DamagedError from error


def _write(path: Path, stored: Plan | Record) -> None:
    """All or nothing, whenever the process or the machine stops."""
    partial = path.with_suffix(".partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8") as file:
            file.write(stored.model_dump_json(exclude_none=True) + "\n")
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise HarnessError(
            f"cannot write {path}: {error.strerror}. Finished records are kept; "
            "the same command resumes the run"
        ) from error
