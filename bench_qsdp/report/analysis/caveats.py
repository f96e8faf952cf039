"""Whatever should temper a reading of the figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from bench_qsdp.records.record import Provenance, Record
from bench_qsdp.report.analysis.results import ESTIMATE_SLACK, Results, Trial
from bench_qsdp.report.analysis.settings import Settings
from bench_qsdp.report.notation import counted, listed

_CHECKS = {
    "cholesky": "S was checked by a sparse Cholesky factorisation, not by its eigenvalues",
    "lanczos": "S was checked by Lanczos from a random start, which is no proof",
    "face": "The dual was judged on a face of the cone that the constraints force",
}


def first_failures(results: Results) -> Iterator[Trial]:
    """Each record's loosest level that it missed."""
    for record in results.records:
        trials = (Trial(record, level) for level in record.levels)
        if missed := [trial for trial in trials if not trial.solved]:
            yield max(missed, key=lambda trial: trial.level.tolerance)


def machine(provenance: Provenance) -> str:
    cores = f", {counted(provenance.cores, 'core')}" if provenance.cores else ""
    return provenance.cpu + cores


def machines(records: Iterable[Record]) -> list[str]:
    """Records of jobs that never started may not name one."""
    return sorted({machine(record.provenance) for record in records if record.provenance.cpu})


def caveats(results: Results) -> Iterator[str]:
    records = results.records
    if len(found := machines(records)) > 1:
        yield f"The records come from different hardware: {'; '.join(found)}."
    if contended := sum(record.usage.contended for record in records):
        yield f"The machine was contended during {contended} of {counted(len(records), 'job')}."
    for what, values in (
        ("time limits", {record.limits.time_limit for record in records}),
        ("thread counts", {record.limits.threads for record in records}),
    ):
        if len(values) > 1:
            yield f"The records have different {what}: {listed(f'{v:g}' for v in sorted(values))}."
    if stopped := [f"{r.solver.label} on {r.instance.name}" for r in records if r.cutoff]:
        yield (
            f"Cut off once the claims against them were decided: {listed(stopped)}. Their times "
            "are lower bounds. Means use those, and counts and profiles take them as unsolved."
        )
    off = [
        f"{solver} on {name}"
        for (name, solver, _), entry in results.entries.items()
        if any(trial.misses_optimum for trial in entry.trials)
    ]
    if off:
        yield f"A solved objective disagrees with the known optimum: {listed(off)}."
    doubts = [
        f"{solver} on {name}"
        for (name, solver, _), entry in results.entries.items()
        if entry.objective_in_doubt
    ]
    if doubts:
        yield (
            f"Solved, but the objective's estimated error exceeds {ESTIMATE_SLACK} times the "
            f"tolerance: {listed(doubts)}."
        )
    yield from _checks(results)
    if len({solver.measure for solver in results.solvers.values()}) > 1:
        yield "The solvers are judged by different measures, and no profile mixes them."
    yield from _coverage(results)
    yield from results.run.warnings


def unmatched(results: Results, settings: Settings) -> Iterator[str]:
    """Names in the settings that the suite lacks, and that would silently leave something out."""
    if empty := [name for name, globs in settings.groups.items() if not results.matching(globs)]:
        yield f"Groups that match no instance: {listed(empty)}."
    labels = [label for plot in settings.scaling for label in (*plot.solvers, plot.baseline)]
    if settings.head_to_head:
        labels += [settings.head_to_head.solver, *settings.head_to_head.against]
    if unknown := [label for label in labels if label and label not in results.solvers]:
        yield f"The report's settings name solvers that the suite lacks: {listed(unknown)}."


def _checks(results: Results) -> Iterator[str]:
    """How points were verified, where that was not by plain eigenvalues."""
    jobs = defaultdict(list)
    for record in results.records:
        for point in (level.point for level in record.levels if level.point):
            for component, methods in point.checks.items():
                for method in set(methods.split(", ")) - {"eigenvalues"}:
                    kind = "face" if "face" in (component, *method.split()) else method
                    text = _CHECKS.get(kind, f"The check of {component} was: {method}")
                    jobs[text].append(f"{record.solver.label} on {record.instance.name}")
    for text, found in sorted(jobs.items()):
        yield f"{text}: {listed(found)}."


def _coverage(results: Results) -> Iterator[str]:
    done = {(record.instance.name, record.solver.label) for record in results.records}
    names, labels = results.ran, {label for _, label in done}
    if stand_ins := [name for name in sorted(names) if results.instances[name].stand_in]:
        yield f"Stand-ins, which only imitate a paper's data: {listed(stand_ins)}."
    if absent := len(results.instances) - len(names):
        yield f"Not run: {absent} of the suite's {counted(len(results.instances), 'instance')}."
    if idle := [label for label in results.solvers if label not in labels]:
        yield f"Not run on any instance: {listed(idle)}."
    if gaps := len(names) * len(labels) - len(done):
        yield (
            f"Not run: {counted(gaps, 'pair')} of a solver and an instance that others were run "
            "on. Profiles and means leave those instances out."
        )
