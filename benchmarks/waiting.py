"""How long `bench-qsdp solve` keeps its user waiting, after pip installs it in a new environment.

The unit is the time to import NumPy and SciPy. With `--git`, pip installs the last commit from its
URL, and otherwise a wheel of this checkout.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from timing import seconds

from bench_qsdp.instances.catalogue import data_path

ROOT = Path(__file__).resolve().parents[1]
SMALL = ("truss1", "theta3", "control3", "mcp250-1", "arch0", "gpp124-1", "qap7", "hinf1", "infp1")
ROUNDS = 9
IN_ONE_PROCESS = """
import statistics, sys, time, bench_qsdp
problem = bench_qsdp.load_problem(sys.argv[1])
def waited(limit):
    began = time.perf_counter()
    assert bench_qsdp.solve(problem, time_limit=limit).solved
    return time.perf_counter() - began
limited, free = map(statistics.median, zip(*[(waited(60), waited(None)) for _ in range(7)]))
print(f"theta3 again in one process: {limited:.3f} s with a time limit, {free:.3f} s without")
"""


def install(folder):
    venv.create(folder / "environment", with_pip=True)
    programs, source = folder / "environment/bin", f"git+{ROOT.as_uri()}"
    pip = [programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if "--git" not in sys.argv:
        subprocess.run([*pip, "wheel", "--no-deps", "-w", folder, ROOT], check=True)
        (source,) = folder.glob("*.whl")
    subprocess.run([*pip, "install", "-c", ROOT / "constraints.txt", source], check=True)
    return programs


def main(folder):
    programs = install(folder)
    files = {name: data_path(f"sdplib/{name}.dat-s") for name in SMALL}

    def timed(*command, **keywords):
        """As a new user, who has no cache and no compiler."""
        with tempfile.TemporaryDirectory(dir=folder) as home:
            kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
            environment = kept | {"HOME": home, "TMPDIR": home, "PATH": str(programs)}
            return seconds(subprocess.run, command, cwd=home, env=environment, **keywords)

    def unit():
        return timed("python", "-c", "import numpy, scipy.linalg, scipy.sparse", check=True)[0]

    def solve(name):
        took, done = timed("bench-qsdp", "solve", files[name], capture_output=True, text=True)
        assert done.stdout.split()[1] in ("solved", "infeasible", "unbounded"), done
        return took

    first = {name: solve(name) / unit() for name in SMALL}
    each = ", ".join(f"{name} {ratio:.1f}" for name, ratio in first.items())
    print(f"the first solve: at most {max(first.values()):.1f} units (target 12): {each}")
    later = statistics.median(solve("truss1") / unit() for _ in range(ROUNDS))
    print(f"a later solve of truss1: {later:.2f} units (target 2.5) of {unit():.2f} s", flush=True)
    timed("python", "-c", IN_ONE_PROCESS, files["theta3"], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
