"""Where the package and its built-in suites and its committed results lie."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# A wheel has the suites inside the package, and a checkout has them beside it.
BUILT_IN_SUITES = (PACKAGE if (PACKAGE / "suites").is_dir() else PACKAGE.parent) / "suites"
COMMITTED_RESULTS = PACKAGE.parent / "results"  # only a checkout has them
