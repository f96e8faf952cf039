"""The stored formats: one record per job, and one plan per output folder. See docs/records.md."""

from enum import StrEnum
from typing import Any, Protocol, TypeAlias

import pydantic

from bench_qsdp.model.assessment import worst

FORMAT_VERSION = 1
# A solved point is marked when its objective's estimated error exceeds so many tolerances.
DOUBTFUL_OBJECTIVE = 10
FROM_A_FILE = "a file"  # the source of an instance that is a user's problem file


class Status(StrEnum):
    SOLVED = "solved"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    MEMORY_LIMIT = "memory_limit"
    CRASHED = "crashed"
    UNSUPPORTED = "unsupported"
    UNAVAILABLE = "unavailable"
    MISSING_DATA = "missing_data"


# After one of these the solver was still short of the level, so its time is a lower bound.
STOPPED_SHORT = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.STALLED)


class Stored(pydantic.BaseModel):
    # JSON has no NaN or infinity; as strings they survive the round trip and any strict parser.
    model_config = pydantic.ConfigDict(frozen=True, ser_json_inf_nan="strings")


class VerifiedPoint(Stored):
    """A verified iterate."""

    seconds: float
    iterations: int
    residual: float
    components: dict[str, float] = {}
    objective: float
    dual_objective: float
    gap: float
    counters: dict[str, float] = {}
    details: dict[str, float] = {}
    note: str = ""
    objective_error: float | None = None  # estimated and relative; the first release has none
    checks: dict[str, str] = {}  # by component, how it was bounded without all eigenvalues
    dimacs: dict[str, float] = {}  # err1 to err6, for a conic problem; older records have none

    @property
    def eta(self) -> float:
        return worst(self.components.values())

    @property
    def largest_dimacs(self) -> float | None:
        return worst(map(abs, self.dimacs.values())) if self.dimacs else None


class Level(Stored):
    """The outcome at one tolerance: its first verified crossing, or else the best point seen."""

    tolerance: float
    status: Status
    point: VerifiedPoint | None = None
    reason: str = ""
    stopped_seconds: float | None = None  # where a failed run ended
    stopped_iterations: int | None = None
    last: VerifiedPoint | None = None  # a failed run's final iterate, where that is not its best
    attempts: int = 1
    settings: dict[str, Any] = {}


class InstanceInfo(Stored):
    name: str
    n: int | None = None
    m: int | None = None
    source: str = ""
    stand_in: bool = False
    seed: int | None = None
    maximises: bool = False
    optimum: float | None = None
    optimum_precision: float | None = None
    optimum_source: str = ""
    fingerprint: str = ""  # a hash of the built problem; a plan has none
    identity: str = ""  # a hash of the recipe: its code, seed and data files
    files: str | None = None  # a hash of the user's data files, if it has any
    sketch: dict[str, tuple[float, float]] | None = None  # see records/sketch.py; a plan has none


class SolverInfo(Stored):
    label: str
    name: str
    options: dict[str, Any] = {}
    measure: str = "eta"
    iteration_limit: int | None = None
    version: str | None = None
    code: str = ""  # a hash of the code and library versions that its results depend on
    tolerances: list[float] = []  # those of the plan that this solver is run at


class Limits(Stored):
    time_limit: float
    memory_limit_gb: float | None = None
    threads: int = 1


class Usage(Stored):
    peak_memory_mb: float | None = None
    cpu_seconds: float | None = None
    wall_seconds: float | None = None
    contended: bool = False


class Provenance(Stored):
    package_version: str = ""
    commit: str | None = None
    python: str = ""
    libraries: dict[str, str] = {}
    blas: list[str] = []
    cpu: str = ""
    cores: int | None = None
    system: str = ""
    finished: str = ""


class Record(Stored):
    """One solver on one instance, once. `status` and `reason` are those of the tightest level."""

    format_version: int = FORMAT_VERSION
    key: str
    instance: InstanceInfo
    solver: SolverInfo
    repeat: int = 0
    limits: Limits
    cutoff: float | None = None  # the seconds at which a baseline was stopped, short of its limit
    status: Status
    reason: str = ""
    levels: list[Level]
    trace: list[tuple[float, int, float]] = []  # seconds, iteration, the solver's own estimate
    error_output: str = ""
    usage: Usage = Usage()
    provenance: Provenance = Provenance()


JobName: TypeAlias = tuple[str, str, int]


class _Named(Protocol):
    @property
    def instance(self) -> InstanceInfo: ...
    @property
    def solver(self) -> SolverInfo: ...
    @property
    def repeat(self) -> int: ...


def job_name(job: _Named) -> JobName:
    """What a job and its records share, whatever their code, data and limits."""
    return job.instance.name, job.solver.label, job.repeat


class Plan(Stored):
    """Everything that the suite lists, so that a report can show the rows that were not run."""

    format_version: int = FORMAT_VERSION
    name: str
    title: str = ""
    description: str = ""
    instances: list[InstanceInfo]
    solvers: list[SolverInfo]
    tolerances: list[float]
    report: dict[str, Any] = {}  # the suite's [report] table, as it was written
    limits: Limits | None = None
    time_limits: dict[str, float] | None = None  # by label, where not the one in `limits`
    # Where `reproduce` looks for the user's files, as paths from the output folder.
    suite_file: str | None = None
    solver_files: dict[str, str] | None = None  # by label
    sources: dict[str, str] | None = None  # a hash of each file of the solvers' code
    reproduces: str | None = None  # the name of the run that this one repeats

    def limits_of(self, label: str) -> Limits | None:
        if self.limits and self.time_limits and label in self.time_limits:
            return self.limits.model_copy(update={"time_limit": self.time_limits[label]})
        return self.limits


class Run(Stored):
    """An output folder as loaded: its plan, its current records, and warnings about the rest."""

    plan: Plan
    records: list[Record]
    warnings: list[str] = []
