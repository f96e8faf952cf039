"""Instances by name or glob. `family/member@3` is the same random recipe with seed 3."""

import dataclasses
import fnmatch
import functools
import importlib
import pkgutil
import re
from collections.abc import Iterable

from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.instances import families
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.known import reference_optima


@functools.cache
def built_in_families() -> tuple[Family, ...]:
    modules = pkgutil.iter_modules(families.__path__, f"{families.__name__}.")
    return tuple(
        family for module in modules for family in importlib.import_module(module.name).FAMILIES
    )


class Registry:
    """The built-in families, and any that the user adds."""

    def __init__(self, extra: Iterable[Family] = ()) -> None:
        self.families: dict[str, Family] = {}
        for family in (*built_in_families(), *extra):
            if self.families.setdefault(family.name, family) is not family:
                raise InputError(f"two instance families are named '{family.name}'")

    def names(self) -> list[str]:
        return [f"{f.name}/{member}" for f in self.families.values() for member in f.members()]

    def get(self, name: str) -> Instance:
        recipe, at, seed = name.partition("@")
        family, _, member = recipe.partition("/")
        if at and not seed.isdecimal():
            raise InputError(f"the seed in '{name}' must be a whole number")
        if re.search(r"\d{100}", name):
            raise InputError(f"a number in '{name[:40]}…' is too large")
        found = None
        if family in self.families:
            found = self._member(self.families[family], member, int(seed or 0))
        if found is None:
            raise unknown_name("instance", recipe, self.names())
        if at and found.seed is None:
            raise InputError(f"'{recipe}' is not random, so it takes no seed")
        reference = None if found.seed else reference_optima().get(recipe)
        return dataclasses.replace(found, name=name, optimum=found.optimum or reference)

    @staticmethod
    def _member(family: Family, member: str, seed: int) -> Instance | None:
        try:
            return family.instance(member, seed)
        except InputError as error:
            if (name := f"{family.name}/{member}") in str(error):
                raise
            raise type(error)(f"{name}: {error}") from None

    def select(self, pattern: str) -> list[Instance]:
        """The instance of that name, or all that the glob matches; never none."""
        if not any(character in pattern for character in "*?["):
            return [self.get(pattern)]
        recipe, at, seed = pattern.partition("@")
        matches = [name for name in self.names() if fnmatch.fnmatchcase(name, recipe)]
        if not matches:
            raise InputError(f"no instance matches '{pattern}'")
        return [self.get(name + at + seed) for name in matches]
