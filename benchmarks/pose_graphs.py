"""Time and memory of `auto` on pose graphs, under the measure `strict` at 1e-6.

Run on an idle machine. The arguments name public graphs; without any, all five run.
"""

import sys

from large import against, whole_command

from bench_qsdp.instances.registry import Registry

PUBLIC = ("CSAIL", "intel", "manhattan", "sphere2500", "parking-garage")
TOLERANCE, REPEATS = 1e-6, 3


def public(member):
    name = f"pose-graph/{member}"
    run, optimum = whole_command(name, TOLERANCE), Registry().get(name).optimum
    print(f"{member}: {run}, objective {run.objective:.7g}, published {optimum.value:g}")
    error = abs(run.objective - optimum.value)
    against("distance from the published value", error, optimum.precision, run)
    against("MB", run.megabytes, 1000, run)


def quickest(name):
    run = min((whole_command(name, TOLERANCE) for _ in range(REPEATS)), key=lambda run: run.clock)
    print(f"{name}: {run}")
    return run


def scaling(lattice):
    small, large = (quickest(f"pose-graph/{lattice}-{poses}") for poses in (1000, 10_000))
    against("growth of the solver's time", large.clock / small.clock, 40, small, large)
    against("growth of the whole time", large.wall / small.wall, 40, small, large)
    against("growth of memory", large.megabytes / small.megabytes, 12, small, large)


def main(members):
    if set(members) - set(PUBLIC):
        sys.exit(__doc__)
    whole_command("pose-graph/grid-100", TOLERANCE)  # compiles the kernels, if they are not cached
    for member in members or PUBLIC:
        public(member)
    for lattice in ("grid", "plane"):
        scaling(lattice)


if __name__ == "__main__":
    main(sys.argv[1:])
