"""`auto`'s peak memory in dense copies of the variable, on one member of each quadratic family.

The peak is that of the arrays that a verified solve allocates, so it leaves out the problem's own
data. Working copies of the data are in it, which is why their size is shown too. Name other
instances as arguments.
"""

import pickle
import sys
import tracemalloc

import bench_qsdp
from bench_qsdp.solvers.registry import is_built_in

TARGET_COPIES = 20
MEMBERS = (
    *("qap-quadratic/tai12a", "biq-quadratic/be200.8.1", "exbiq-quadratic/be100.1"),
    *("sensors/2d250", "tomography/7", "line-spectrum/256", "covariance-stressed/500"),
    *("metric-learning/30-1500", "procrustes/60", "kernel-clustering/iris-3"),
    *("power-flow/case73", "ncm-hedge/random500-0.1", "lehmer/500", "edm/300"),
)


def main(names):
    print(
        f"{'instance':28}{'peak MB':>9}{'copies':>8}{'data':>8}  methods (target {TARGET_COPIES})"
    )
    for name in names:
        bench_qsdp.solve(name, tol=0.1)  # so that no import counts
        problem = bench_qsdp.load_problem(name)
        copy, data = 8 * problem.cone.size, len(pickle.dumps(problem))
        tracemalloc.start()
        result = bench_qsdp.solve(problem)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        ending = "" if result.solved else f", {result.status}"
        methods = ", ".join(key for key, n in result.counters.items() if n and is_built_in(key))
        figures = f"{peak / 1e6:9.0f}{peak / copy:8.0f}{data / copy:8.0f}"
        print(f"{name:28}{figures}  {methods}{ending}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or MEMBERS)
