"""One solver against another, or against the best of several, chosen on each instance."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench_qsdp.report.analysis.noise import time_range
from bench_qsdp.report.analysis.profiles import Contest
from bench_qsdp.report.analysis.results import Entry
from bench_qsdp.report.analysis.settings import HeadToHead


@dataclass(frozen=True)
class PairedTimes:
    instance: str
    ours: Entry
    rival: str
    theirs: Entry

    @property
    def lost(self) -> bool:
        return self.theirs.cost < self.ours.cost

    @property
    def clearly_lost(self) -> bool:
        """Beyond the noise of the timings."""
        if not (self.lost and self.ours.solved):
            return self.lost
        return time_range([self.theirs])[1] < time_range([self.ours])[0]


@dataclass(frozen=True)
class Pairing:
    contest: Contest
    solver: str
    rivals: Sequence[str]

    @property
    def opponent(self) -> str:
        if len(self.rivals) == 1:
            return self.rivals[0]
        everyone = len(self.rivals) == len(self.contest.entries) - 1
        return "the best of the rest" if everyone else f"the best of {', '.join(self.rivals)}"

    def pairs(self) -> list[PairedTimes]:
        entries, found = self.contest.entries, []
        for at, name in enumerate(self.contest.instances):
            costs = {rival: entries[rival][at].cost for rival in self.rivals}
            best = min(costs, key=costs.__getitem__)
            found.append(PairedTimes(name, entries[self.solver][at], best, entries[best][at]))
        return found


def pairing(contest: Contest, settings: HeadToHead) -> Pairing | None:
    """None if the contest lacks either side. The leader solves most, then has the least mean."""
    candidates = [solver for solver in contest.entries if solver not in settings.against]
    if not (contest.instances and candidates):
        return None
    solver = settings.solver or min(
        candidates, key=lambda label: (-contest.solved(label), contest.mean_seconds(label))
    )
    asked = settings.against or contest.entries
    rivals = [label for label in contest.entries if label != solver and label in asked]
    return Pairing(contest, solver, rivals) if rivals and solver in contest.entries else None
