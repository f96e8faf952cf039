"""How the time to load and report a run grows from 1,000 records to 10,000. Target: at most 12."""

import json
import random
import tempfile
import time
from pathlib import Path

from bench_qsdp.report import summary, write_report
from bench_qsdp.runner.record import (
    InstanceInfo,
    Level,
    Limits,
    Plan,
    Point,
    Record,
    SolverInfo,
    Status,
)
from bench_qsdp.runner.store import load_run, save_plan

SOLVERS = [SolverInfo(label=name, name=name) for name in "abcde"]
TOLERANCES = [1e-2, 1e-4, 1e-6]


def invented(instance: InstanceInfo, solver: SolverInfo, generator: random.Random) -> Record:
    pace, levels = generator.lognormvariate(0, 1), []
    for step, tolerance in enumerate(TOLERANCES, 1):
        point = Point(
            seconds=pace * step,
            iterations=100 * step,
            residual=tolerance / 2,
            objective=-1.0,
            dual_objective=-1.0,
            gap=0.0,
        )
        status = Status.SOLVED if point.seconds < 10 else Status.TIME_LIMIT
        levels.append(Level(tolerance=tolerance, status=status, point=point))
    return Record(
        key="",
        instance=instance,
        solver=solver,
        limits=Limits(time_limit=10),
        status=levels[-1].status,
        levels=levels,
        trace=[(pace * k / 10, 10 * k, 10 ** (-k / 5)) for k in range(1, 31)],
    )


def seconds_for(count: int) -> float:
    generator = random.Random(0)
    instances = [InstanceInfo(name=f"invented/{k}") for k in range(count // len(SOLVERS))]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_plan(
            folder, Plan(name="", instances=instances, solvers=SOLVERS, tolerances=TOLERANCES)
        )
        (folder / "records").mkdir()
        for index, instance in enumerate(instances):
            for solver in SOLVERS:
                fields = invented(instance, solver, generator).model_dump(mode="json")
                (folder / "records" / f"{index}{solver.label}.json").write_text(json.dumps(fields))
        began = time.process_time()
        run = load_run(folder)
        write_report(run, folder)
        summary(run)
        assert len(run.records) == count
        return time.process_time() - began


if __name__ == "__main__":
    seconds_for(len(SOLVERS))  # so that neither size pays for the imports
    small, large = seconds_for(1_000), seconds_for(10_000)
    print(f"1,000 records: {small:.1f} s; 10,000: {large:.1f} s; ratio {large / small:.1f}")
