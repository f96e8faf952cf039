"""Compute the reference optima of the instances that have no published one.

An end of the interval counts as proved if `certify` brings it near the objective. Any other end is
the objective of a verified point, moved out by ten times its estimated error. The points of
stored runs give such entries first. Proofs follow, the quickest first, until the budget is spent.
"""

import argparse
import math
import time
import tomllib
import warnings
from collections import defaultdict
from pathlib import Path

import bench_qsdp
from bench_qsdp.instances.known import reference_optima
from bench_qsdp.instances.registry import Registry
from bench_qsdp.records.store import load_run
from bench_qsdp.study.suite import find_suite, read_suite

TABLE = Path(__file__).resolve().parents[1] / "bench_qsdp" / "instances" / "references.toml"
_NEAR, _SAFETY, _ROUGHEST = 1e-4, 10, 1e-5
_PROOF_TIMES, _LEAST_SECONDS = 3, 3  # a solve with its proof gets so many solves, and seconds
_PROVED = {(1, 1): "both", (1, 0): "lower", (0, 1): "upper", (0, 0): "neither"}


def reference(result, bounds=(-math.inf, math.inf)):
    """An entry of the table, or None if the point is too rough to serve."""
    if not (result.residual <= _ROUGHEST and result.objective_error <= _ROUGHEST):
        return None
    size = 1 + abs(result.objective) + abs(result.dual_objective)
    error = _SAFETY * size * max(result.residual, result.objective_error)
    below, above = (abs(bound - result.objective) <= _NEAR * size for bound in bounds)
    low = bounds[0] if below else min(result.objective, bounds[1]) - error
    high = bounds[1] if above else max(result.objective, bounds[0]) + error
    # Round to the digits that matter, and widen the interval by more than that can cost.
    unit = 10.0 ** math.floor(math.log10(max(high - low, 1e-12 * size)) - 2)
    value = float(f"{round((low + high) / 2 / unit) * unit:.15g}")
    within = float(f"{math.ceil((high - low) / 2 / unit + 1) * unit:.15g}")
    return {"value": value, "within": within, "proved": _PROVED[below, above]}


def store(name, entry):
    text = TABLE.read_text("utf-8")
    lines = [line for line in text.splitlines() if line.startswith("#")]
    for key, facts in sorted((tomllib.loads(text) | {name: entry}).items()):
        numbers = f"value = {facts['value']!r}, within = {facts['within']!r}"
        lines.append(f'"{key}" = {{ {numbers}, proved = "{facts["proved"]}" }}')
    TABLE.write_text("\n".join(lines) + "\n", "utf-8")


def recorded(folders):
    """By instance, the records of these runs."""
    records = defaultdict(list)
    for folder in folders:
        for record in load_run(folder).records:
            records[record.instance.name].append(record)
    return records


def from_records(name, records):
    """The narrowest entry that a point on today's problem gives, and the time that `auto` took."""
    fingerprint = Registry().get(name).build().fingerprint() if records else None
    entries, seconds = [], math.inf
    for record in (each for each in records if each.instance.fingerprint == fingerprint):
        for level in record.levels:
            if level.point and level.point.objective_error is not None:
                entries.append(reference(level.point))
        if record.solver.name == "auto" and record.status == "solved":
            seconds = max(level.point.seconds for level in record.levels)
    return min(filter(None, entries), key=lambda entry: entry["within"], default=None), seconds


def is_open(name, again):
    """Whether it has neither a published optimum nor a proved end."""
    if name in (table := tomllib.loads(TABLE.read_text("utf-8"))):
        return again or table[name]["proved"] == "neither"
    return name in reference_optima() or Registry().get(name).optimum is None


def prove(name, tol, time_limit):
    """A proof replaces an estimate, but an estimate replaces nothing."""
    result = bench_qsdp.solve(name, tol=tol, time_limit=time_limit, certify=True)
    entry = reference(result, (result.lower_bound, result.upper_bound))
    earlier = tomllib.loads(TABLE.read_text("utf-8")).get(name)
    print(f"{name}: {entry or f'{result.status}, at a residual of {result.residual:.1e}'}")
    if entry and earlier:
        if abs(entry["value"] - earlier["value"]) > entry["within"] + earlier["within"]:
            print(f"{name}: this contradicts {earlier}")
        if entry["proved"] == "neither":
            return
    if entry:
        store(name, entry)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="default: the suites quadratic and applications")
    parser.add_argument("--run", action="append", default=[], help="a results folder; may repeat")
    parser.add_argument("--budget", type=float, default=10, help="minutes in all")
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--again", action="store_true", help="also those with a proved end")
    asked = parser.parse_args(arguments)
    end = time.monotonic() + 60 * asked.budget
    suites = (read_suite(find_suite(name)) for name in ("quadratic", "applications"))
    names = asked.names or [name for suite in suites for name in suite.instances]
    records, forecast = recorded(asked.run), {}
    for name in (name for name in names if is_open(name, asked.again)):
        entry, forecast[name] = from_records(name, records[name])
        if entry and is_open(name, again=False):
            store(name, entry)
    for done, name in enumerate(sorted(forecast, key=forecast.get)):
        left, known = end - time.monotonic(), math.isfinite(forecast[name])
        needed = _PROOF_TIMES * forecast[name] + _LEAST_SECONDS if known else _LEAST_SECONDS
        if needed > left:
            print(f"{name}: no time is left for a proof")
            continue
        share = min(left, 2 * left / (len(forecast) - done))
        with warnings.catch_warnings(action="ignore", category=bench_qsdp.ConvergenceWarning):
            prove(name, asked.tol, needed if known else max(share, needed))


if __name__ == "__main__":
    main()
