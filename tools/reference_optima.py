"""Compute the reference optima of the instances that have no published one.

An end of the interval counts as proved if `certify` brings it near the objective. Any other end is
the objective of a verified point, moved out by ten times its estimated error.
"""

import argparse
import math
import tomllib
import warnings
from pathlib import Path

import bench_qsdp
from bench_qsdp.instances.known import reference_optima
from bench_qsdp.instances.registry import Registry
from bench_qsdp.study.suite import find_suite, read_suite

TABLE = Path(__file__).resolve().parents[1] / "bench_qsdp" / "instances" / "references.toml"
_NEAR, _SAFETY, _ROUGHEST = 1e-4, 10, 1e-5
_PROVED = {(1, 1): "both", (1, 0): "lower", (0, 1): "upper", (0, 0): "neither"}


def reference(result):
    """An entry of the table, or None if the point is too rough to serve."""
    if not result.residual <= _ROUGHEST:
        return None
    size = 1 + abs(result.objective) + abs(result.dual_objective)
    error = _SAFETY * size * max(result.residual, result.objective_error)
    bounds = result.lower_bound, result.upper_bound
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="default: the suites quadratic and applications")
    parser.add_argument("--tol", type=float, default=1e-7)
    parser.add_argument("--time-limit", type=float, default=120, help="for each instance")
    parser.add_argument("--again", action="store_true", help="also those that have an entry")
    asked = parser.parse_args()
    suites = (read_suite(find_suite(name)) for name in ("quadratic", "applications"))
    warnings.simplefilter("ignore", bench_qsdp.ConvergenceWarning)
    for name in asked.names or [name for suite in suites for name in suite.instances]:
        if Registry().get(name).optimum and not (asked.again and name in reference_optima()):
            continue
        result = bench_qsdp.solve(name, tol=asked.tol, time_limit=asked.time_limit, certify=True)
        if entry := reference(result):
            store(name, entry)
        print(f"{name}: {entry or f'no reference, at a residual of {result.residual:.1e}'}")


if __name__ == "__main__":
    main()
