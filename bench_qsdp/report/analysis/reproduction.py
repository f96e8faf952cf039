"""A stored run against its repetition: a verdict on each row, and on the claims."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from bench_qsdp.records.record import JobName, Record, Run, job_name
from bench_qsdp.records.store import RETRIED
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.causes import changes
from bench_qsdp.report.analysis.claims import Finding, judge
from bench_qsdp.report.analysis.discrepancies import Agreement, Aspect
from bench_qsdp.report.analysis.results import Results
from bench_qsdp.report.analysis.settings import read_settings
from bench_qsdp.report.analysis.tallies import Verdict


class Outcome(StrEnum):
    DIFFERS = "differs"
    REPRODUCED = "reproduced"
    NOT_RUN = "not run"


@dataclass(frozen=True)
class Repetition:
    """One solver on one row. `remarks` say how it differs, or else why it was not run."""

    instance: str
    solver: str
    outcome: Outcome
    remarks: Sequence[str] = ()
    changed: Sequence[str] = ()  # what is not as it was, where the outcome differs
    commit: str | None = None  # of the stored record


class Judgement:
    """`chosen` are the stored records that were to be made again, and `again` the new ones."""

    def __init__(
        self,
        stored: Run,
        chosen: Sequence[Record],
        again: Run,
        obstacles: Mapping[JobName, str],
        changed_code: Callable[[Record], str | None],
    ) -> None:
        failed = {job_name(r): r.reason for r in again.records if r.status in RETRIED}
        self._obstacles, self._changed_code = {**obstacles, **failed}, changed_code
        self._again = {job_name(r): r for r in again.records if job_name(r) not in failed}
        repeated = [record for record in chosen if job_name(record) in self._again]
        # Claims are judged on the same rows on both sides.
        dropped = _instances(stored.records) - _instances(repeated)
        kept = [info for info in stored.plan.instances if info.name not in dropped]
        plan = stored.plan.model_copy(update={"instances": kept})
        self.title, self.warnings = plan.title or plan.name, stored.warnings
        self.before = Results(Run(plan=plan, records=repeated))
        self.after = Results(Run(plan=plan, records=list(self._again.values())))
        self.agreement = Agreement(self.before, self.after)
        repeats = defaultdict(list)
        for record in chosen:
            repeats[record.instance.name, record.solver.label].append(record)
        self.repetitions = [self._repetition(records) for records in repeats.values()]

    @property
    def rows(self) -> dict[str, Outcome]:
        """A row differs if one of its solvers does, and is not run if none of them was."""
        found = defaultdict(set)
        for repetition in self.repetitions:
            found[repetition.instance].add(repetition.outcome)
        return {name: next(o for o in Outcome if o in found[name]) for name in found}

    @property
    def differs(self) -> bool:
        return Outcome.DIFFERS in self.rows.values()

    def claims(self) -> list[tuple[Finding, Finding]]:
        """Before and after, for each claim that the repeated rows decide on either side."""
        stated = read_settings(self.before.run.plan.report).claims
        pairs = ((judge(self.before, claim), judge(self.after, claim)) for claim in stated)
        return [pair for pair in pairs if any(side.verdict is not Verdict.OPEN for side in pair)]

    def _repetition(self, repeats: Sequence[Record]) -> Repetition:
        stored = next((record for record in repeats if job_name(record) in self._again), repeats[0])
        job = stored.instance.name, stored.solver.label
        if (again := self._again.get(job_name(stored))) is None:
            reason = self._obstacles.get(job_name(stored), "the budget did not reach it")
            return Repetition(*job, Outcome.NOT_RUN, [reason])
        levels = {v.tolerance: self.agreement.found.get((*job, v.tolerance)) for v in stored.levels}
        found = sorted(
            ((tolerance, one) for tolerance, one in levels.items() if one),
            key=lambda pair: (pair[1].aspect.value, pair[0]),
        )
        remarks = {
            one.text if one.aspect is Aspect.DATA else f"at {notation.level(at)}, {one.text}": one
            for at, one in found
        }
        if differences := [text for text, one in remarks.items() if one.aspect is not Aspect.LIMIT]:
            changed = list(changes(stored, again, self._changed_code(stored)))
            return Repetition(*job, Outcome.DIFFERS, differences, changed, stored.provenance.commit)
        unchecked = sum(one.worse for _, one in found) == len(levels)
        undecided = [f"{text}, which the machines' limits can explain" for text in remarks]
        return Repetition(*job, Outcome.NOT_RUN if unchecked else Outcome.REPRODUCED, undecided)


def _instances(records: Iterable[Record]) -> set[str]:
    return {record.instance.name for record in records}
