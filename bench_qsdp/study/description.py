"""How records describe an instance and a solver, with the hashes that tell when either changed."""

import json
from pathlib import Path

from bench_qsdp.instances.catalogue import catalogue
from bench_qsdp.model.assessment import RenegarMeasure
from bench_qsdp.paths import PACKAGE
from bench_qsdp.records.identity import digest
from bench_qsdp.records.privacy import anonymous
from bench_qsdp.records.provenance import LIBRARIES
from bench_qsdp.records.record import InstanceInfo, SolverInfo
from bench_qsdp.study.plugins import SolverRecipe
from bench_qsdp.study.selection import Selected
from bench_qsdp.study.sources import Sources


def describe_instance(selected: Selected, sources: Sources) -> InstanceInfo:
    """The instance's facts and identity, found without building the problem."""
    instance, optimum = selected.instance, selected.instance.optimum
    code = sources.code([selected.family_source or PACKAGE / "formats" / "__init__.py"])
    own = [sources.file(path) for path in selected.own_files()]
    public = [_pinned_hash(name) for name in selected.public_files()]
    return InstanceInfo(
        name=instance.name,
        n=instance.n,
        m=instance.m,
        source=instance.source,
        stand_in=instance.stand_in,
        seed=instance.seed,
        maximises=instance.maximises,
        optimum=optimum.value if optimum else None,
        optimum_precision=optimum.precision if optimum else None,
        optimum_source=optimum.source if optimum else "",
        identity=digest(code, instance.seed, own, public),
        files=digest(own) if own else None,
    )


def describe_solver(recipe: SolverRecipe, measure: str, sources: Sources) -> SolverInfo:
    """Its effective options, and a hash of just the code that its results depend on."""
    solver = recipe.create()
    options = dict(recipe.options) | solver.options.model_dump(mode="json")
    written = json.dumps(options, sort_keys=True, default=str)
    version = None if solver.unavailable() else solver.version()
    return SolverInfo(
        label=recipe.name,
        name=recipe.name,
        options=anonymous(json.loads(written, parse_constant=str)),
        measure=measure,
        iteration_limit=solver.iteration_limit,
        version=version,
        # The options are hashed as well, since the paths among them are not recorded in full.
        code=digest(sources.code(code_files(recipe, measure)), LIBRARIES, version, written),
    )


def code_files(recipe: SolverRecipe, measure: str) -> list[Path]:
    """A solver's results depend on these, and on what they import."""
    files = [recipe.source(), PACKAGE / "measuring" / "ladder.py"]
    if not recipe.built_in:
        files.append(PACKAGE / "measuring" / "user_solver.py")
    if measure == RenegarMeasure.name:
        files.append(PACKAGE / "measuring" / "reference.py")
    return files


def _pinned_hash(name: str) -> str:
    """No other bytes are ever read under that name, so the file need not be here yet."""
    return catalogue()[name].sha256 if name in catalogue() else ""
