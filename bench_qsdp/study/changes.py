"""Which source files behind a stored record have changed since it was made."""

import re
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

from bench_qsdp.paths import PACKAGE
from bench_qsdp.records.record import Record, SolverInfo
from bench_qsdp.study.description import code_files
from bench_qsdp.study.plugins import SolverRecipe
from bench_qsdp.study.sources import Sources, import_root

_MEASURE = ("verification/", "model/assessment.py", "measuring/reference.py")
_MOST_NAMED = 4


def source_hashes(
    solvers: Iterable[tuple[SolverInfo, SolverRecipe]], sources: Sources
) -> dict[str, str]:
    """Of each file that the solvers' results depend on, for a plan to keep."""
    files = {file for info, recipe in solvers for file in code_files(recipe, info.measure)}
    paths = {path for file in files for path in sources.closure(file)}
    return dict(sorted((_name(path), sources.file(path)[:8]) for path in paths))


class CodeHistory:
    """It goes by the plan's `hashes`. Earlier releases stored none, and then it asks Git."""

    def __init__(self, hashes: Mapping[str, str] | None, sources: Sources) -> None:
        self._hashes, self._sources = hashes, sources
        self._differences: dict[str, set[str] | None] = {}

    def since(self, record: Record, recipe: SolverRecipe) -> str | None:
        """The changed files by their part, "" if there are none, and None if that is not known."""
        now = source_hashes([(record.solver, recipe)], self._sources)
        if self._hashes is not None:
            changed = [name for name in now if self._hashes.get(name) != now[name]]
        elif recipe.built_in and (listed := self._by_git(record.provenance.commit)) is not None:
            changed = [name for name in now if name in listed]
        else:
            return None
        home = recipe.source().parent
        own = f"{home.relative_to(PACKAGE.parent).as_posix()}/" if recipe.built_in else ""
        parts: dict[str, list[str]] = {
            recipe.name: [],
            f"the verifier of '{record.solver.measure}'": [],
            "shared code": [],
        }
        solver, verifier, shared = parts.values()
        for name in changed:
            within = name.removeprefix(f"{PACKAGE.name}/")
            if within == name or (own and name.startswith(own)):
                solver.append(name.removeprefix(own))
            else:
                (verifier if within.startswith(_MEASURE) else shared).append(within)
        return ", ".join(f"{part} ({_some(names)})" for part, names in parts.items() if names)

    def _by_git(self, commit: str | None) -> set[str] | None:
        """A commit that is marked as dirty does not say what the files held."""
        if not (commit and re.fullmatch("[0-9a-f]+", commit)):
            return None
        if commit not in self._differences:
            self._differences[commit] = _git_difference(commit)
        return self._differences[commit]


def _git_difference(commit: str) -> set[str] | None:
    if not (PACKAGE.parent / ".git").exists():
        return None
    git = ["git", "--no-optional-locks", "-C", str(PACKAGE.parent)]
    command = [*git, "diff", "--name-only", "--no-renames", commit, "--", PACKAGE.name]
    try:
        listed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    return set(listed.splitlines())


def _name(path: Path) -> str:
    """As it is imported, which does not tell where it lies."""
    if path.is_relative_to(PACKAGE):
        return path.relative_to(PACKAGE.parent).as_posix()
    return path.relative_to(import_root(path)).as_posix()


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} files"
