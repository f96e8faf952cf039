"""k-means and kernel clustering of public and of random points. A member is POINTS-CLUSTERS."""

import re
from collections.abc import Callable

import numpy as np

from bench_qsdp.formats.applications.clustering import (
    BYTES_PER_ENTRY,
    kernel_clustering_problem,
    kmeans_problem,
)
from bench_qsdp.formats.applications.points import read_points
from bench_qsdp.instances.catalogue import catalogue, data_path
from bench_qsdp.instances.instance import Family, Instance
from bench_qsdp.instances.sizes import within_memory
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem

_POINTS = {"iris": 150, "wine": 178, "seeds": 210, "glass": 214}
_MEMBERS = ("iris-3", "wine-3", "seeds-3", "glass-6", "random-30-3", "random-120-3")
_FEATURES = 5


def random_points(count: int, clusters: int, seed: int) -> Array:
    """Standard normal clouds about standard normal centres, so that the clouds overlap."""
    generator = np.random.default_rng([count, clusters, seed])
    centres = generator.standard_normal((clusters, _FEATURES))
    return centres[np.arange(count) % clusters] + generator.standard_normal((count, _FEATURES))


def _family(name: str, description: str, state: Callable[[Array, int], ConicProblem]) -> Family:
    def instance(member: str, seed: int) -> Instance | None:
        match = re.fullmatch(rf"({'|'.join(_POINTS)}|random-([1-9]\d*))-([1-9]\d*)", member)
        if match is None:
            return None
        n, clusters = int(match[2] or _POINTS[match[1]]), int(match[3])
        if n < max(clusters, 2):
            return None
        if match[2]:
            numbers = BYTES_PER_ENTRY // 8 * n**2
            build = within_memory(
                lambda: state(random_points(n, clusters, seed), clusters), numbers
            )
            source = "overlapping normal clouds"
            return Instance(f"{name}/{member}", build, n=n, m=n + 1, source=source, seed=seed)
        file = f"clustering/{match[1]}.txt"
        return Instance(
            f"{name}/{member}",
            lambda: state(read_points(data_path(file)), clusters),
            n=n,
            m=n + 1,
            source=catalogue()[file].credit,
            files=(file,),
        )

    return Family(name, f"{description}: DATA-K or random-N-K", lambda: _MEMBERS, instance)


FAMILIES = [
    _family("kmeans", "Peng and Wei's relaxation of k-means", kmeans_problem),
    _family("kernel-clustering", "The partition nearest to a kernel", kernel_clustering_problem),
]
