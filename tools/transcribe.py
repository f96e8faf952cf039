"""Transcribe the papers' numerical tables into suites/printed/.

    python tools/transcribe.py FOLDER_OF_THE_TEXTS

Each CSV row is one solver on one instance. Figures keep their printed digits, times become seconds,
and columns are named after the quantities of a record. See docs/regenerating.md.
"""

import argparse
import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

Row = dict[str, str]

IAPG, CONIC, NUCLEAR = "iapg-paper.md", "nonlinear-conic-thesis.txt", "nuclear-norm-thesis.md"
PRINTED = Path(__file__).resolve().parents[1] / "suites" / "printed"
R_P, R_D = "components.primal", "components.dual"
HOURS = 3600


def number(text: str) -> str:
    """`9.5-3` as `9.5e-3`. Anything that is no number is an error."""
    plain = re.sub(r"(?<=\d)-", "e-", text)
    float(plain)
    return plain


def seconds(text: str) -> str:
    parts = reversed(text.split(":"))
    return f"{sum(float(part) * 60**place for place, part in enumerate(parts)):g}"


def figures(names: Sequence[str], texts: Sequence[str]) -> Row:
    return {
        name: seconds(text) if name == "seconds" else number(text)
        for name, text in zip(names, texts, strict=True)
    }


def row(problem: str, instance: str, solver: str, status: str = "") -> Row:
    return {"problem": problem, "instance": instance, "solver": solver, "status": status}


def tabbed_rows(text: str, table: str) -> list[list[str]]:
    """The lines of figures above a caption. A row repeats the leading cells that it leaves out."""
    above = text[: text.index(f"\nTable {table}: ")].splitlines()
    lines = []
    for line in reversed(above):
        if line.strip() and "\t" not in line:
            break
        if line.strip() and not line.endswith(("time", "rankX")):  # the headings
            lines.append(line.split("\t"))
    rows: list[list[str]] = []
    for cells in reversed(lines):
        rows.append([cell or rows[-1][index] for index, cell in enumerate(cells)])
    return rows


def iapg_correlation(text: str, table: str, family: str) -> Iterator[Row]:
    names = ("iterations", "counters.newton", R_P, R_D, "objective", "seconds", "details.rank")
    for solver, problem, n, alpha, counts, *rest in tabbed_rows(text, table):
        start = row(problem, f"{family}/{problem.lower()}-{alpha}", solver.lower()) | {"n": n}
        if counts == "*":
            yield start | {"status": "time limit", "seconds": str(24 * HOURS)}
        elif "/" in counts:
            yield start | figures(names, [*counts.split("/"), *rest])
        else:
            yield start | figures((names[0], *names[2:]), [counts, *rest])


def iapg_lyapunov(text: str, table: str, family: str) -> Iterator[Row]:
    names = ["n", "m", "details.cond_b", "iterations", "counters.newton", R_P, R_D]
    names += ["objective", "dual_objective", "seconds"]
    for cells in tabbed_rows(text, table):
        texts = " ".join(cells).replace("/", " ").split()
        yield row(cells[0], f"{family}/{cells[0]}", "iapg") | figures(names, texts)


def barred_rows(text: str, table: str) -> Iterator[list[str]]:
    """The words of each line of figures under a caption, which is repeated on every page."""
    current = None
    for line in text.splitlines():
        if caption := re.search(r"Table (\d\.\d+): ", line):
            current = caption[1]
        elif current == table and re.fullmatch(r"\S+ \d[-+\d.:;e| ]*\|[\d.: ]+", line):
            yield re.split(r"[|; ]+", line)


def conic_comparison(
    text: str, table: str, family: str, solvers: Sequence[str], groups: Sequence[Sequence[str]]
) -> Iterator[Row]:
    """Each group of columns holds its quantities for one solver after another."""
    for problem, m, n, *texts in barred_rows(text, table):
        rows = [row(problem, f"{family}/{problem}", s) | {"n": n, "m": m} for s in solvers]
        places = [(found, name) for group in groups for found in rows for name in group]
        for (found, name), figure in zip(places, texts, strict=True):
            found |= figures([name], [figure])
        yield from rows


def renegar(text: str) -> Iterator[Row]:
    groups = (["objective"], ["residual"], ["seconds"])
    yield from conic_comparison(text, "3.1", "theta", ("rns", "rs"), groups)


def theta(text: str, table: str, tolerance: float) -> Iterator[Row]:
    solvers, groups = ("admm", "sdplr", "spb"), (["residual"], ["seconds"])
    for found in conic_comparison(text, table, "theta", solvers, groups):
        # The thesis says that every run reached 1e-3, so Table 3.3's one 9.9-3 is a misprint.
        short = tolerance < 1e-3 and float(found["residual"]) > tolerance
        yield found | {"status": "not reached" if short else ""}


def biq(text: str, table: str) -> Iterator[Row]:
    groups = ([R_P, "components.dual_cone"], ["seconds"])
    for found in conic_comparison(text, table, "biq", ("admm-plus", "sdplr"), groups):
        yield found | {"status": "time limit" if float(found["seconds"]) > 3 * HOURS else ""}


def robust_correlation(text: str, table: str, radius: str) -> Iterator[Row]:
    for n, *texts in barred_rows(text, table):
        for index, case in enumerate(("i", "ii", "iii", "iv")):
            start = row(f"{n} ({case})", f"robust-ncm/{n}-{case}-{radius}", "impadmm") | {"n": n}
            yield start | figures(("iterations", "residual", "seconds"), texts[index::4])


def nuclear(
    text: str, table: str, family: str, first: str, krylov: str, error: str
) -> Iterator[Row]:
    """`first` names the columns between the problem and the iterations; `_` skips one."""
    names = [*first.split(), "iterations", "counters.inner", f"counters.{krylov}/counters.inner"]
    names += [R_P, R_D, "gap", *error.split(), "details.sv", "seconds"]
    for problem, *cells in tabbed_rows(text, table):
        line = " ".join(cells)
        texts = re.sub(r"\(\w+\)", "", line).split()
        kept = [(name, t) for name, t in zip(names, texts, strict=True) if name != "_"]
        found = figures(*zip(*kept, strict=True))
        if cluster := re.search(r"\((\d+)\)", line):
            found["details.leading_sv"] = cluster[1]
        member = nuclear_member(problem, found.get("details.planted_rank", ""))
        yield row(problem, f"{family}/{member}", "ppa") | found


def nuclear_member(problem: str, rank: str) -> str:
    """`500/1000/0.0` of rank 10 is `500x1000-10-0`. Table 6.1 leaves out its noise of 0.1."""
    if not problem[0].isdigit():
        return problem.lower()
    *sides, noise = problem.split("/") if "/" in problem else [*problem.split("×"), "0.1"]
    return f"{'x'.join(dict.fromkeys(sides))}-{rank}-{float(noise):g}"


def tables(folder: Path) -> Iterator[tuple[str, str, Iterator[Row]]]:
    """Each table's source, number and rows."""
    source, text = "the IAPG paper", (folder / IAPG).read_text("utf-8")
    for table, family in (("1", "ncm-sparse"), ("2", "ncm-hedge")):
        yield source, table, iapg_correlation(text, table, family)
    for table, family in (("3", "lyapunov"), ("4", "lehmer")):
        yield source, table, iapg_lyapunov(text, table, family)

    source, text = "the conic thesis", (folder / CONIC).read_text("utf-8")
    yield source, "3.1", renegar(text)
    for table, tolerance in (("3.2", 1e-2), ("3.3", 1e-3), ("3.4", 1e-4), ("3.5", 1e-5)):
        yield source, table, theta(text, table, tolerance)
    for table in ("3.6", "3.7"):
        yield source, table, biq(text, table)
    for table, radius in (("4.5", "0.8"), ("4.6", "0.6")):
        yield source, table, robust_correlation(text, table, radius)

    source, text = "the nuclear norm thesis", (folder / NUCLEAR).read_text("utf-8")
    rank, samples, total = "details.planted_rank", "details.samples", "details.rows"
    for table, *layout in (
        ("6.1", "fixed-column", f"{rank} {total}", "bicg", "details.mse"),
        ("6.2", "transition", f"n {rank} {total}", "bicg", "details.mse"),
        ("6.3", "stochastic", f"{rank} {samples} {total}", "bicg", "details.mse"),
        ("6.4", "stochastic-fixed", f"{rank} {samples} {total}", "bicg", "details.mse"),
        ("6.5", "perron", f"{rank} {samples} {total}", "bicg", "details.mse"),
        ("6.6", "completion", f"{rank} {samples}", "cg", "details.mse"),
        ("6.7", "psd-completion", f"{rank} {samples}", "cg", "details.mse"),
        (
            "6.8",
            "ratings",
            "_ details.ratings details.samples/details.ratings",
            "cg",
            "details.nmae",
        ),
        ("6.9", "rke", "n m details.rho", "cg", ""),
    ):
        yield source, table, nuclear(text, table, *layout)


def write(folder: Path, source: str, table: str, rows: Sequence[Row]) -> Path:
    name = source.removeprefix("the ").lower().replace(" ", "-")
    path = folder / f"{name}-{table}.csv"
    columns = ["source", "table", *dict.fromkeys(key for found in rows for key in found)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows({"source": source, "table": table} | found for found in rows)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description="Transcribe the papers' tables into CSV.")
    parser.add_argument("texts", type=Path, help=f"the folder with {IAPG}, {CONIC} and {NUCLEAR}")
    parser.add_argument("--out", type=Path, default=PRINTED, help="default: suites/printed")
    arguments = parser.parse_args()
    for name in (IAPG, CONIC, NUCLEAR):
        if not (arguments.texts / name).is_file():
            parser.error(f"{arguments.texts / name}: no such file")
    transcribed = [(source, table, list(rows)) for source, table, rows in tables(arguments.texts)]
    for source, table, rows in transcribed:
        if not rows:
            parser.error(f"Table {table} of {source} is not in its text")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for source, table, rows in transcribed:
        print(f"{write(arguments.out, source, table, rows).name}: {len(rows)} rows")


if __name__ == "__main__":
    main()
