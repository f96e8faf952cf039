"""The instances and solvers that a stored plan names, the user's own among them."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench_qsdp.errors import InputError
from bench_qsdp.records.privacy import anonymous
from bench_qsdp.records.record import FROM_A_FILE, InstanceInfo, Plan, SolverInfo
from bench_qsdp.runner.planning import beside, select_entry, solver_label, solver_recipe
from bench_qsdp.study import selection
from bench_qsdp.study.plugins import Library, SolverRecipe, find_solver
from bench_qsdp.study.selection import Selected
from bench_qsdp.study.suite import read_suite

_ADVICE = "--suite can name the suite's file"


class Whereabouts:
    """What cannot be found raises InputError, and leaves the rest to be run."""

    def __init__(self, plan: Plan, folder: Path, suite_file: Path | None = None) -> None:
        self._plan, folder = plan, folder.resolve()
        self._places = [folder, *folder.parents[:2], Path.cwd()]
        self.suite_file = suite_file or self._file(plan.suite_file or f"{plan.name}.toml")
        self._suite, self._advice = None, _ADVICE
        self.plugins: list[Path] = []
        self._library = Library()
        if self.suite_file is None:
            return
        self._home = self.suite_file.resolve().parent
        self._places.insert(0, self._home)
        try:
            self._suite = read_suite(self.suite_file)
            plugins = (beside(self._home, name) for name in self._suite.plugins)
            present = [path for path in plugins if path.is_file()]
            self._library, self.plugins = Library(present), present
            self._advice = f"{self.suite_file.name} does not lead to it"
        except InputError as error:
            if suite_file is not None:
                raise
            self._advice = str(error)

    def instance(self, info: InstanceInfo) -> Selected:
        if info.name in self._listed:
            return self._listed[info.name]
        if info.name.partition("/")[0] in self._library.families and info.source != FROM_A_FILE:
            return selection.from_family(self._library.get(info.name), self._library)
        path, kind = selection.file_and_kind(info.name)
        if file := self._file(path):
            return selection.from_file(info.name, file, kind)
        raise InputError(f"its file or family was not found; {self._advice}")

    def solver(self, info: SolverInfo) -> SolverRecipe:
        """With the stored options, and not today's defaults."""
        recipe = next(self._recipes(info), None)
        if recipe is None:
            raise InputError(f"the solver '{info.label}' was not found; {self._advice}")
        # A record keeps only the last part of a path, and the suite has the whole.
        whole: dict[str, Any] = {
            key: value
            for key, value in recipe.options.items()
            if anonymous(value) == info.options.get(key)
        }
        return dataclasses.replace(recipe, options=info.options | whole)

    def _recipes(self, info: SolverInfo) -> Iterator[SolverRecipe]:
        stated = (self._plan.solver_files or {}).get(info.label)
        for entry in self._suite.solvers if self._suite else ():
            with contextlib.suppress(InputError):
                recipe = solver_recipe(entry, self._home, self.plugins)
                if (solver_label(entry, recipe), recipe.name) == (info.label, info.name):
                    yield recipe
        if stated is None:
            with contextlib.suppress(InputError):
                yield find_solver(info.name, plugins=self.plugins)
        if file := self._file(stated or f"{info.label}.py"):
            yield find_solver(info.name, file)

    @functools.cached_property
    def _listed(self) -> dict[str, Selected]:
        """The suite's problem files, of which a name may have lost its leading folders."""
        found: list[Selected] = []
        for entry in self._suite.instances if self._suite else ():
            with contextlib.suppress(InputError):
                found += select_entry(entry, self._library, self._home)
        return {selected.name: selected for selected in found if selected.file}

    def _file(self, name: str) -> Path | None:
        """A run that has been moved may still have the file near it."""
        ways = name, "/".join(part for part in name.split("/") if part != "..")
        candidates = (place / way for way in ways for place in self._places)
        return next((path.resolve() for path in candidates if path.is_file()), None)
