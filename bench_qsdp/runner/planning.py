"""From a suite and the command line's choices to a plan and its jobs."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.paths import BUILT_IN_SUITES, PACKAGE
from bench_qsdp.processes.job import Job
from bench_qsdp.records.privacy import path_from
from bench_qsdp.records.record import InstanceInfo, Limits, Plan, SolverInfo
from bench_qsdp.study import selection
from bench_qsdp.study.changes import source_hashes
from bench_qsdp.study.description import describe_instance, describe_solver
from bench_qsdp.study.plugins import (
    Library,
    SolverRecipe,
    find_solver,
    solver_from_text,
    solver_names,
)
from bench_qsdp.study.selection import Selected
from bench_qsdp.study.sources import Sources
from bench_qsdp.study.suite import FileEntry, Reduced, SolverEntry, read_suite


@dataclass(frozen=True)
class Choices:
    """What the user asks for beyond the suite's file. None leaves the suite's value."""

    solvers: Sequence[str] = ()
    instances: Sequence[str] = ()
    reduced: bool = False
    time_limit: float | None = None
    memory_limit: float | None = None
    repeats: int | None = None
    threads: int = 1
    seeds: int | None = None


class Study:
    """A suite file with every name resolved. Making one runs and builds nothing."""

    def __init__(self, path: Path, choices: Choices) -> None:
        self.path, self._choices, self._sources = path, choices, Sources()
        self.suite = read_suite(path)
        try:
            self._plugins = [beside(path.parent, name) for name in self.suite.plugins]
            self._library = Library(self._plugins)
            self._reduced = self._reduction()
            self.listed, to_run = self._instances()
            self._solvers: dict[str, tuple[SolverInfo, SolverRecipe]] = {}
            self.baselines = []  # those that may be stopped once the claims are decided
            for entry in self.suite.solvers:
                label = self._add_solver(entry, solver_recipe(entry, path.parent, self._plugins))
                self.baselines += [label] if entry.stop_once_decided else []
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self.chosen = selection.narrowed(to_run, choices.instances)
        self._labels = [label for text in choices.solvers for label in self._chosen_labels(text)]

    def plan(self, earlier: Plan | None = None) -> Plan:
        """`earlier` spares reading those problem files again that have not changed."""
        solvers = [info for info, _ in self._solvers.values()]
        known = {(info.name, info.identity): info for info in earlier.instances} if earlier else {}
        choices, suite = self._choices, self.suite
        time_limit = choices.time_limit or self._reduced.time_limit or suite.time_limit
        shorter = None if choices.time_limit else self._reduced.baseline_time_limit
        return Plan(
            name=self.path.stem,
            title=suite.title,
            description=suite.description,
            instances=[self._described(selected, known) for selected in self.listed],
            solvers=solvers,
            tolerances=sorted({t for info in solvers for t in info.tolerances}, reverse=True),
            report=suite.report,
            sources=source_hashes(self._solvers.values(), self._sources),
            limits=Limits(
                time_limit=time_limit,
                memory_limit_gb=choices.memory_limit or suite.memory_limit,
                threads=choices.threads,
            ),
            time_limits=dict.fromkeys(self.baselines, shorter) if shorter else None,
        )

    def origins(self, folder: Path) -> dict[str, Any]:
        return origins(folder, self.path, self._solvers)

    def jobs(self, plan: Plan) -> list[Job]:
        """Solvers take turns, and the first one rotates, so that drift hits them all alike."""
        infos = {info.name: info for info in plan.instances}
        labels = list(dict.fromkeys(self._labels or self._solvers))
        jobs = []
        for repeat in range(self._choices.repeats or self.suite.repeats):
            turn = repeat % len(labels)
            for selected in self.chosen:
                for label in labels[turn:] + labels[:turn]:
                    info, recipe = self._solvers[label]
                    limits = plan.limits_of(label)
                    assert limits is not None
                    job = Job(infos[selected.name], info, limits, repeat, recipe)
                    jobs.append(with_files(job, selected, self._plugins, self._sources))
        return jobs

    def _reduction(self) -> Reduced:
        """A suite without a [reduced] table is small enough as it is."""
        return (self._choices.reduced and self.suite.reduced) or Reduced()

    def _instances(self) -> tuple[list[Selected], list[Selected]]:
        """All that the plan lists, and those of them to run."""
        library, seeds = self._library, self._choices.seeds or self.suite.seeds
        to_run = everything = selection.each_once(
            selected for entry in self.suite.instances for selected in self._selected(entry)
        )
        if self._reduced.instances:
            to_run = [
                selected
                for pattern in self._reduced.instances
                for selected in selection.matching(everything, pattern) or self._selected(pattern)
            ]
        seeds_to_run = self._choices.seeds or self._reduced.seeds or seeds
        to_run = selection.with_seeds(to_run, seeds_to_run, library)
        listed = [*selection.with_seeds(everything, seeds, library), *to_run]
        return list({selected.name: selected for selected in listed}.values()), to_run

    def _selected(self, entry: str | FileEntry) -> list[Selected]:
        return select_entry(entry, self._library, self.path.parent)

    def _described(
        self, selected: Selected, known: dict[tuple[str, str], InstanceInfo]
    ) -> InstanceInfo:
        info = describe_instance(selected, self._sources)
        if selected.file is None:
            return info
        if (info.name, info.identity) in known:
            return known[info.name, info.identity]
        problem, maximises = selected.stated()  # a bad file stops the run before it writes
        return info.model_copy(
            update={"n": problem.n, "m": problem.m, "maximises": bool(maximises)}
        )

    def _add_solver(self, entry: SolverEntry, recipe: SolverRecipe) -> str:
        label = solver_label(entry, recipe)
        if label in self._solvers:
            raise InputError(f"two solvers are labelled '{label}'; give each its own `label`")
        info = describe_solver(recipe, entry.measure or self.suite.measure, self._sources)
        update = {
            "label": label,
            "iteration_limit": entry.iteration_limit or info.iteration_limit,
            "tolerances": entry.tolerances or self._reduced.tolerances or self.suite.tolerances,
        }
        self._solvers[label] = info.model_copy(update=update), recipe
        return label

    def _chosen_labels(self, text: str) -> list[str]:
        """The label itself, else every entry of that solver, else a solver that the suite lacks."""
        if text in self._solvers:
            return [text]
        try:
            recipe = solver_from_text(text, Path(), self._plugins)
        except InputError:
            if ".py" in text:
                raise
            raise unknown_name("solver", text, [*self._solvers, *solver_names()]) from None
        entries = [
            label
            for label, (_, listed) in self._solvers.items()
            if (listed.name, listed.file) == (recipe.name, recipe.file)
        ]
        return entries or [self._add_solver(SolverEntry(name=text), recipe)]


def origins(
    folder: Path, suite: Path | None, solvers: Mapping[str, tuple[SolverInfo, SolverRecipe]]
) -> dict[str, Any]:
    """The fields of a plan in `folder` that lead back to the user's files."""
    files = {label: path_from(folder, r.file) for label, (_, r) in solvers.items() if r.file}
    if suite is None or suite.resolve().is_relative_to(BUILT_IN_SUITES):
        return {"suite_file": None, "solver_files": files or None}
    return {"suite_file": path_from(folder, suite), "solver_files": files or None}


def beside(folder: Path, name: str) -> Path:
    return (folder / Path(name).expanduser()).resolve()


def select_entry(entry: str | FileEntry, library: Library, folder: Path) -> list[Selected]:
    files = FileEntry(file=entry) if isinstance(entry, str) else entry
    return selection.select(
        files.file, library, folder, files.kind, files.relax_integers, files.maximise
    )


def solver_recipe(entry: SolverEntry, folder: Path, plugins: Sequence[Path]) -> SolverRecipe:
    if entry.file is not None:
        recipe = find_solver(entry.name, beside(folder, entry.file))
    else:
        recipe = solver_from_text(str(entry.name), folder, plugins)
    return dataclasses.replace(recipe, options=entry.options)


def solver_label(entry: SolverEntry, recipe: SolverRecipe) -> str:
    unnamed = recipe.file.stem if recipe.file and recipe.name == "solve" else None
    return entry.label or unnamed or recipe.name


def with_files(job: Job, selected: Selected, plugins: Sequence[Path], sources: Sources) -> Job:
    """The job, told of every file that it reads."""
    family_file = selected.plugin if selected.plugin in plugins else None
    code = (
        path for file in (family_file, job.recipe.file) if file for path in sources.closure(file)
    )
    own = [*selected.own_files(), *(path for path in code if not path.is_relative_to(PACKAGE))]
    return dataclasses.replace(
        job,
        problem_file=selected.file,
        kind=selected.kind,
        family_file=family_file,
        own_files={path: sources.file(path) for path in own},
        public_files=tuple(selected.public_files()),
    )
