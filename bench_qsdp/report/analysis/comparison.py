"""Two runs side by side, and whether the second is worse."""

from dataclasses import dataclass
from enum import StrEnum

from bench_qsdp.errors import InputError
from bench_qsdp.records.record import Record, Run
from bench_qsdp.report.analysis import causes
from bench_qsdp.report.analysis.discrepancies import Agreement, Aspect, Discrepancy
from bench_qsdp.report.analysis.results import Entry, Results

# Beyond the noise: one side's fastest repeat takes this much longer than the other's slowest.
_NOISE_FACTOR, _CONTENDED_NOISE_FACTOR, _NOISE_SECONDS = 1.25, 2.0, 0.05


class Change(StrEnum):
    LOST = "lost"
    SLOWER = "slower"
    OBJECTIVE = "with another objective"
    GAINED = "gained"
    FASTER = "faster"
    NOT_COMPARABLE = "not comparable"
    UNDECIDED = "near a limit"
    ONLY_A = "only in A"
    ONLY_B = "only in B"
    SAME = "same"


@dataclass(frozen=True)
class Difference:
    instance: str
    solver: str
    tolerance: float
    before: Entry
    after: Entry
    change: Change
    remark: str = ""


@dataclass(frozen=True)
class Changes:
    differences: list[Difference]
    caveats: list[str]

    @property
    def regressed(self) -> bool:
        """Whether run B lost a solve, is slower beyond the noise, or has another objective."""
        worse = (Change.LOST, Change.SLOWER, Change.OBJECTIVE)
        return any(found.change in worse for found in self.differences)


def changes(run_a: Run, run_b: Run) -> Changes:
    """Set run B against the baseline A, wherever instance, solver label and tolerance match."""
    a, b = Results(run_a), Results(run_b)
    if a.entries.keys().isdisjoint(b.entries):
        raise InputError("the two runs share no instance, solver and tolerance to compare")
    agreement, differences, moved = Agreement(a, b), [], []
    for key in dict.fromkeys([*a.entries, *b.entries]):
        before, after = a.entry(*key), b.entry(*key)
        change, found = _incomparable(before, after), None
        if change is None and causes.other_hardware(*_records(before, after)):
            found = agreement.found[key]
            change = _across_machines(before, after, found)
        if key in agreement.found and causes.other_hardware(*_records(before, after)):
            moved.append(_records(before, after))
        change = change or _on_one_machine(before, after)
        differences.append(Difference(*key, before, after, change, found.text if found else ""))
    caveats = [*run_a.warnings, *run_b.warnings]
    if moved:
        there, here = (causes.hardware(record.provenance) for record in moved[0])
        caveats.append(
            f"The records come from different hardware: {there}; {here}. They are judged by "
            "statuses, objectives, iterations and the ratios between solvers, and not by seconds."
        )
    if moved and agreement.slowness:
        caveats.append(f"An iteration takes {agreement.slowness:.2f} times as long in B.")
    if len({record.limits for record in (*a.records, *b.records)}) > 1:
        caveats.append("The records have different limits or thread counts.")
    if any(difference.change is Change.NOT_COMPARABLE for difference in differences):
        caveats.append("Not comparable: the instance's data or the measure differ.")
    return Changes(differences, caveats)


def _records(before: Entry, after: Entry) -> tuple[Record, Record]:
    return before.trials[0].record, after.trials[0].record


def _incomparable(before: Entry, after: Entry) -> Change | None:
    if not (before.trials and after.trials):
        return Change.ONLY_A if before.trials else Change.ONLY_B
    a, b = _records(before, after)
    # On one machine, rounding does not explain another hash.
    doubt = causes.data_in_doubt(a, b) and not causes.other_hardware(a, b)
    if doubt or a.solver.measure != b.solver.measure or causes.data_change(a, b):
        return Change.NOT_COMPARABLE
    return None


def _on_one_machine(before: Entry, after: Entry) -> Change:
    if before.solved != after.solved:
        return Change.LOST if before.solved else Change.GAINED
    if before.solved and _clearly_slower(after, before):
        return Change.SLOWER
    return Change.FASTER if before.solved and _clearly_slower(before, after) else Change.SAME


def _across_machines(before: Entry, after: Entry, found: Discrepancy | None) -> Change:
    if found is None:
        return Change.SAME
    if found.aspect is Aspect.OBJECTIVE:
        doubt = causes.data_in_doubt(*_records(before, after))
        return Change.NOT_COMPARABLE if doubt else Change.OBJECTIVE
    if found.aspect is Aspect.LIMIT:
        return Change.UNDECIDED
    if before.solved != after.solved:
        return Change.LOST if before.solved else Change.GAINED
    if found.aspect is Aspect.STATUS:
        return Change.SAME  # neither run solved it
    return Change.SLOWER if found.worse else Change.FASTER


def _clearly_slower(slow: Entry, fast: Entry) -> bool:
    factor = _CONTENDED_NOISE_FACTOR if slow.contended else _NOISE_FACTOR
    return slow.times[0] > factor * fast.times[-1] + _NOISE_SECONDS
