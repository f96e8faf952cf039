"""Instances by name, glob or path, and the identity by which their records are recognised."""

import dataclasses
import fnmatch
import functools
import glob
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.formats import is_kind, read_stated
from bench_qsdp.formats.ratings import holds_ratings
from bench_qsdp.formats.sense import Stated
from bench_qsdp.instances.families.ratings import ratings_instance
from bench_qsdp.instances.instance import Instance
from bench_qsdp.paths import PACKAGE
from bench_qsdp.records.record import FROM_A_FILE
from bench_qsdp.study.plugins import Library

_RELAXED, _MAXIMISED = ":relaxed", ":maximised"


@dataclass(frozen=True)
class Selected:
    """An instance, with the file that holds its problem or else the source of its family."""

    instance: Instance
    file: Path | None = None
    family_source: Path | None = None
    kind: str | None = None  # the problem to make of a graph's file, if not the usual one
    read: Callable[[], Stated] | None = None

    @property
    def name(self) -> str:
        return self.instance.name

    @property
    def plugin(self) -> Path | None:
        """The source of a family that is not built in."""
        source = self.family_source
        return None if source is None or source.is_relative_to(PACKAGE) else source

    def stated(self) -> Stated:
        """The problem, and whether its source states the negated objective."""
        return self.read() if self.read else Stated(self.instance.build(), self.instance.maximises)

    def own_files(self) -> list[Path]:
        """The user's data: the problem's file, or those that a user's family names."""
        if self.plugin is None:
            return [self.file] if self.file else []
        beside = (self.plugin.parent / name for name in self.instance.files)
        return [path.resolve() for path in beside if path.is_file()]

    def public_files(self) -> list[str]:
        """Its files in the data catalogue."""
        folder = self.plugin and self.plugin.parent
        return [name for name in self.instance.files if not (folder and (folder / name).is_file())]


def from_file(
    name: str,
    path: Path,
    kind: str | None = None,
    relax_integers: bool = False,
    maximise: bool = False,
) -> Selected:
    if kind is None and not maximise and holds_ratings(path):
        return Selected(ratings_instance(path, name), path)
    maximise |= name.endswith(_MAXIMISED)  # a job knows only the name
    relax_integers |= name.removesuffix(_MAXIMISED).endswith(_RELAXED)
    read = functools.partial(read_stated, path, kind, relax_integers, maximise)
    instance = Instance(name, lambda: read().problem, source=FROM_A_FILE)
    return Selected(instance, path, kind=kind, read=read)


def from_family(instance: Instance, library: Library) -> Selected:
    return Selected(instance, family_source=library.sources[instance.name.partition("/")[0]])


def select(
    pattern: str,
    library: Library,
    folder: Path,
    kind: str | None = None,
    relax_integers: bool = False,
    maximise: bool = False,
) -> list[Selected]:
    """What a name, a glob or a path from `folder` stands for.

    The registry comes first, so that a stray file cannot change what a name means.
    """
    try:
        instances = library.select(pattern)
    except InputError:
        if files := _files(pattern, folder):
            suffix = f":{kind}" if kind else _RELAXED if relax_integers else ""
            suffix += _MAXIMISED * maximise
            return [
                from_file(name + suffix, path, kind, relax_integers, maximise)
                for name, path in files
            ]
        family, slash, _ = pattern.partition("/")
        on_disk = (folder / family).expanduser().is_dir() if slash else "." in pattern
        if on_disk and family not in library.families:
            raise InputError(f"no file matches '{pattern}' in {folder.resolve()}") from None
        raise
    if kind is not None:
        raise InputError(f"'{pattern}' is in the registry, and only a file takes a kind")
    if maximise and not all(instance.maximises for instance in instances):
        raise InputError(f"'{pattern}' is in the registry as a minimum, so it cannot be maximised")
    return [from_family(instance, library) for instance in instances]


def each_once(selection: Iterable[Selected]) -> list[Selected]:
    found: dict[str, Selected] = {}
    for selected in selection:
        if found.setdefault(selected.name, selected).file != selected.file:
            raise InputError(f"two different instances would be named '{selected.name}'")
    return list(found.values())


def with_seeds(selection: Iterable[Selected], seeds: int, library: Library) -> list[Selected]:
    """Each random instance followed by `name@1`, `name@2`, …, unless it names its seed."""
    found: dict[str, Selected] = {}
    for selected in selection:
        found.setdefault(selected.name, selected)
        if selected.instance.seed is not None and "@" not in selected.name:
            for name in (f"{selected.name}@{seed}" for seed in range(1, seeds)):
                found.setdefault(name, dataclasses.replace(selected, instance=library.get(name)))
    return list(found.values())


def matching(selection: Sequence[Selected], pattern: str) -> list[Selected]:
    return [selected for selected in selection if covers(pattern, selected.name)]


def covers(pattern: str, name: str) -> bool:
    """A name or glob without a seed or a kind covers them all."""
    spellings = name, name.partition("@")[0], file_and_kind(name)[0]
    return any(each == pattern or fnmatch.fnmatchcase(each, pattern) for each in spellings)


def file_and_kind(name: str) -> tuple[str, str | None]:
    """What the name of a file's instance was made of."""
    name = name.removesuffix(_MAXIMISED)
    file, _, kind = name.rpartition(":")
    return (file, kind) if file and is_kind(kind) else (name.removesuffix(_RELAXED), None)


def narrowed(selection: Sequence[Selected], patterns: Sequence[str]) -> list[Selected]:
    wanted: set[str] = set()
    for pattern in patterns:
        if not (found := matching(selection, pattern)):
            names = [selected.name for selected in selection]
            raise InputError(f"in this suite: {unknown_name('instance', pattern, names)}")
        wanted.update(selected.name for selected in found)
    return [selected for selected in selection if selected.name in wanted or not patterns]


def _files(pattern: str, folder: Path) -> list[tuple[str, Path]]:
    """Each file with its name, which is never an absolute path."""
    pattern = os.path.expanduser(pattern)
    for spelling in (glob.escape(pattern), pattern, pattern.replace("\\", "/")):
        found = sorted(Path(name) for name in glob.glob(spelling, root_dir=folder, recursive=True))
        if found := [path for path in found if (folder / path).is_file()]:
            break
    if not found:
        return []
    start = os.path.commonpath([path.parent for path in found]) if found[0].is_absolute() else ""
    return [(path.relative_to(start).as_posix(), (folder / path).resolve()) for path in found]
