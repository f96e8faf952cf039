"""Verdicts on generated problems with exact answers: `python -m benchmarks.verdicts [COUNT]`.

Every other problem goes through CVXPY. The linear ones that are stated directly are certified.
"""

import argparse
import math
import sys
import time
from collections import Counter

from tests.planted import directly, fault, planted, through_cvxpy


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--no-certify", action="store_true")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(options.first, options.first + options.count):
        case, began = planted(seed), time.process_time()
        certify = not (seed % 2 or options.no_certify or len(case.L))
        try:
            verdict = through_cvxpy(case) if seed % 2 else directly(case, certify)
        except Exception as error:  # noqa: BLE001  they are counted
            counts["exceptions"] += 1
            print(seed, repr(error), flush=True)
            continue
        group = "well posed" if case.well_posed else case.kind
        counts.update([group] + [f"{group}, undecided"] * (not verdict.decided))
        if certify and case.well_posed:
            finite = math.isfinite(verdict.upper - verdict.lower)
            group = f"certified, {'exact' if case.is_exact else 'rounded'} data"
            counts.update([group] + [f"{group}, two bounds"] * finite)
        if (wrong := fault(case, verdict)) or not verdict.decided:
            counts["wrong"] += bool(wrong)
            about = f"{case.kind} ({', '.join(case.changes)}), {time.process_time() - began:.1f} s"
            print(seed, about, f"WRONG: {wrong}" if wrong else verdict.status, flush=True)
    for name in sorted({*counts, "wrong", "exceptions"}):
        print(f"{name:40}{counts[name]:6}")
    return 1 if counts["wrong"] or counts["exceptions"] else 0


if __name__ == "__main__":
    sys.exit(main())
