"""Reading takes time linear in a file's size: each ratio should be near 1."""

import tempfile
import time
from pathlib import Path

from bench_qsdp.formats import read_problem, write_problem
from bench_qsdp.formats.relaxations import maxcut_problem
from bench_qsdp.instances.graphs import random_graph

ORDER, SMALL, LARGE = 5000, 50_000, 500_000


def write_files(folder: Path, count: int) -> None:
    graph = random_graph(ORDER, count, seed=0)
    edges = [f"{i} {j}" for i, j in (graph.edges + 1).tolist()]
    (folder / "gset.txt").write_text(f"{ORDER} {count}\n" + " 1\n".join(edges) + " 1\n")
    (folder / "dimacs.clq").write_text("\ne ".join([f"p edge {ORDER} {count}", *edges]))
    write_problem(maxcut_problem(graph), folder / "sdpa.dat-s")


def seconds_per_byte(count: int) -> dict[str, float]:
    rates = {}
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), count)
        for path in sorted(Path(folder).iterdir()):
            began = time.process_time()
            read_problem(path)
            rates[path.stem] = (time.process_time() - began) / path.stat().st_size
    return rates


if __name__ == "__main__":
    small, large = seconds_per_byte(SMALL), seconds_per_byte(LARGE)
    for name, rate in large.items():
        ratio = f"time per byte at {LARGE // SMALL} times the size: {rate / small[name]:.2f}"
        print(f"{name:7} {1e-6 / rate:5.1f} MB/s; {ratio}")
