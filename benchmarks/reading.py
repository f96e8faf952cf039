"""Reading takes time linear in a file's size: each ratio should be near 1.

With --public, also the time per unzipped byte of each public problem file, against the median.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from bench_qsdp.errors import MissingDataError
from bench_qsdp.formats import read_problem, write_problem
from bench_qsdp.formats.files import read_bytes
from bench_qsdp.formats.relaxations import maxcut_problem
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.graphs import random_graph

ORDER, SMALL, LARGE = 1000, 20_000, 200_000
NO_PROBLEMS = ("corrinv/", "genes/", "ncm-weights/", "webgraphs/")
TIMED_BYTES = 500_000  # below this, a file's fixed cost hides its rate


def write_files(folder: Path, count: int) -> None:
    graph = random_graph(ORDER, count, seed=0)
    edges = [f"{i} {j}" for i, j in (graph.edges + 1).tolist()]
    (folder / "gset.txt").write_text(f"{ORDER} {count}\n" + " 1\n".join(edges) + " 1\n")
    (folder / "dimacs.clq").write_text("\ne ".join([f"p edge {ORDER} {count}", *edges]))
    write_problem(maxcut_problem(graph), folder / "sdpa.dat-s")
    sections = f"VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n{ORDER + 1}\nOBJFCOORD\n{count}\n0 "
    (folder / "cbf.cbf").write_text(sections + " 1\n0 ".join(edges) + " 1\n")
    side = int(np.sqrt(count))
    numbers = "{" + "1," * side + "}\n"
    (folder / "dense.dat").write_text(f"1\n1\n{side}\n1\n" + numbers * 2 * side)

    (i, j), ones = graph.edges.T, np.ones(count)
    rows, shape = np.arange(count), (ORDER * (ORDER + 1) // 2, count)
    bara = {"subi": rows + 1, "subj": ones, "subk": j + 1, "subl": i + 1, "val": ones}
    A = scipy.sparse.csc_array((ones, (i * ORDER + j, rows)), (ORDER**2, count))
    At = scipy.sparse.csc_array((ones, (j * (j + 1) // 2 + i, rows)), shape)
    for name, variables in {
        "mosek": {"bardim": ORDER, "bara": bara, "blc": ones, "buc": ones},
        "sedumi": {"At": A, "b": ones, "c": 0, "K": {"s": ORDER}},
        "sdpt3": {"At": At, "b": ones, "C": At[:, :1]},
    }.items():
        scipy.io.savemat(folder / f"{name}.mat", variables)


def seconds_per_byte(path: Path) -> float:
    began = time.process_time()
    read_problem(path, relax_integers=True)
    return (time.process_time() - began) / len(read_bytes(path))


def generated_rates(count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), count)
        return {path.stem: seconds_per_byte(path) for path in sorted(Path(folder).iterdir())}


def compare_public_files() -> None:
    paths = []
    for name in (name for name in catalogue() if not name.startswith(NO_PROBLEMS)):
        try:
            paths.append(data_path(name))
        except MissingDataError:
            print(f"left out, for want of its file: {name}")
    rates = {path: seconds_per_byte(path) for path in paths if len(read_bytes(path)) > TIMED_BYTES}
    for kind, is_binary in (("text", False), ("MATLAB", True)):
        group = {
            path.name: rate for path, rate in rates.items() if (".mat" in path.name) == is_binary
        }
        slowest, median = max(group, key=group.__getitem__), statistics.median(group.values())
        print(
            f"{len(group)} {kind} files: {slowest} takes {group[slowest] / median:.1f} × the median"
        )


if __name__ == "__main__":
    small, large = generated_rates(SMALL), generated_rates(LARGE)
    for name, rate in large.items():
        ratio = f"time per byte at {LARGE // SMALL} times the size: {rate / small[name]:.2f}"
        print(f"{name:7} {1e-6 / rate:5.1f} MB/s; {ratio}")
    if "--public" in sys.argv:
        compare_public_files()
