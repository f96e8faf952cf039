"""The elimination tree of a sparse factorisation, its fill and its supernodes."""

from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.types import Ints, Out

_FREE_ZEROS, _ZERO_SHARE = 24, 0.1  # what joining columns to a supernode may add to it


@kernel
def count_columns(
    indptr: Ints, indices: Ints, sizes: Ints, most: float, parent: Out[Ints], seen: Out[Ints],
    below: Out[Ints],
) -> bool:  # fmt: skip
    """Row i of L is the union of the elimination tree's paths from its entries up to i."""
    total = 0
    for i in range(len(sizes)):
        total += sizes[i] * (sizes[i] + 1) // 2
        for entry in range(indptr[i], indptr[i + 1]):
            j = indices[entry]
            while j < i and seen[j] != i:
                if parent[j] < 0:
                    parent[j] = i
                seen[j] = i
                below[j] += sizes[i]
                total += sizes[i] * sizes[j]
                j = parent[j]
        if total > most:
            return False
    return True


@kernel
def postorder(parent: Ints, span: Out[Ints], label: Out[Ints]) -> None:
    """`span` holds the size of a vertex's subtree, and later the last label still free in it."""
    for j in range(len(parent)):
        if parent[j] >= 0:
            span[parent[j]] += span[j]
    free = len(parent) - 1
    for j in range(len(parent) - 1, -1, -1):
        if parent[j] < 0:
            label[j] = free
            free -= span[j]
        else:
            label[j] = span[parent[j]]
            span[parent[j]] -= span[j]
        span[j] = label[j] - 1


@kernel
def join_columns(parent: Ints, below: Ints, sizes: Ints, node: Out[Ints]) -> None:
    current, width, zeros = -1, 0, 0
    for j in range(len(parent)):
        joins = j > 0 and parent[j - 1] == j
        if joins:
            zeros += width * (sizes[j] + below[j] - below[j - 1])
            area = (width + sizes[j]) * (below[j] + (width + sizes[j]) // 2)
            joins = zeros <= _FREE_ZEROS + _ZERO_SHARE * area
        if not joins:
            current, width, zeros = current + 1, 0, 0
        node[j] = current
        width += sizes[j]


@kernel
def list_rows(
    indptr: Ints, indices: Ints, node: Ints, above: Ints, ends: Ints, cursor: Out[Ints],
    seen: Out[Ints], rows: Out[Ints],
) -> None:  # fmt: skip
    for i in range(len(node)):
        for entry in range(indptr[i] - 1, indptr[i + 1]):
            j = i if entry < indptr[i] else min(indices[entry], i)  # its own supernode comes first
            s = node[j]
            while seen[s] != i:
                seen[s] = i
                for row in range(ends[i], ends[i + 1]):
                    rows[cursor[s]] = row
                    cursor[s] += 1
                if s != node[i]:
                    s = above[s]
