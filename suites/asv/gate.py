"""Iteration counts against iterations.json. `python -m suites.asv.gate` renews that file."""

import json
from pathlib import Path

from .cases import CASES

BASELINE = Path(__file__).with_name("iterations.json")
_ALLOWED_GROWTH = 1.25


def objection(case: str, iterations: int) -> str | None:
    """Why this count may not pass, if it may not."""
    baseline = json.loads(BASELINE.read_text("utf-8")).get(case)
    if baseline is None:
        return f"{case} has no baseline; `make asv-baseline` records one"
    if iterations > _ALLOWED_GROWTH * baseline:
        return (
            f"{case} takes {iterations} iterations, over a quarter more than the baseline of "
            f"{baseline}; if that is intended, `make asv-baseline` renews it"
        )
    return None


def renew() -> None:
    counts = {name: case.solve(case.build()).iterations for name, case in CASES.items()}
    BASELINE.write_text(json.dumps(counts, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    renew()
