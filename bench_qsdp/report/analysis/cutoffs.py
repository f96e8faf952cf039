"""How long a baseline has to run before the claims against it are decided."""

import math
from collections.abc import Collection, Sequence

from bench_qsdp.errors import InputError
from bench_qsdp.records.record import Plan, Record, Run
from bench_qsdp.report.analysis.noise import CONTENDED_NOISE, time_range
from bench_qsdp.report.analysis.results import Entry, Results, Trial
from bench_qsdp.report.analysis.settings import read_settings
from bench_qsdp.report.analysis.statements import Faster

_SHORTEST = 1.0  # seconds; stopping sooner would save nothing


class Baselines:
    """The claims `faster` against each of the solvers that a suite lets be stopped."""

    def __init__(self, plan: Plan, labels: Collection[str]) -> None:
        listed = Results(Run(plan=plan, records=[]))
        self._claims: dict[tuple[str, str], list[Faster]] = {}
        claims = read_settings(plan.report).claims
        for label in labels:
            about = [claim for claim in claims if label in dict(claim.runs())]
            against = [c for c in about if isinstance(c, Faster) and c.solver != label]
            if not against or len(against) < len(about):
                raise InputError(
                    f"solver '{label}': `stop_once_decided` is for a solver that is the baseline "
                    "of a claim 'faster', and has no other part in any claim"
                )
            for claim in against:
                for instance in listed.matching(claim.instances):
                    self._claims.setdefault((instance, label), []).append(claim)

    def leaders(self, instance: str, baseline: str) -> list[str]:
        return [claim.solver for claim in self._claims.get((instance, baseline), ())]

    def decided_after(self, instance: str, baseline: str, records: Sequence[Record]) -> float:
        """In seconds, given the instance's records; infinity unless every leader has solved it."""
        needed = [_needed(claim, records) for claim in self._claims.get((instance, baseline), ())]
        return max(_SHORTEST, *needed) if needed else math.inf


def _needed(claim: Faster, records: Sequence[Record]) -> float:
    """A baseline whose run was contended is given longer when the suite is resumed."""
    own = (record for record in records if record.solver.label == claim.solver)
    leader = Entry(
        [Trial(r, level) for r in own for level in r.levels if level.tolerance == claim.tolerance]
    )
    slowest = time_range([leader], claim.noise)[1]
    contended = any(r.usage.contended for r in records if r.solver.label == claim.baseline)
    noise = max(claim.noise, CONTENDED_NOISE) if contended else claim.noise
    return 1.01 * claim.factor * slowest * (1 + noise)
