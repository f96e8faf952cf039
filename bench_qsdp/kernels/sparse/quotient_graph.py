"""Elimination by least approximate degree, on lists of cliques and of their members."""

from typing import NamedTuple

from bench_qsdp.kernels import inlined, kernel, subroutine
from bench_qsdp.kernels.types import Array, Ints, Ints2D, Out


class Lists(NamedTuple):
    """List k is `items[start[k]:start[k] + length[k]]`."""

    start: Ints
    length: Ints
    items: Ints


@kernel
def eliminate(
    cliques: Out[Lists], members: Out[Lists], sizes: Ints, weights: Out[Ints], degrees: Out[Ints],
    links: Out[Ints2D], marks: Out[Ints2D], order: Out[Ints],
) -> None:  # fmt: skip
    """`links` has a ring of vertices for each degree d, through the node n + d."""
    n, seen, met, outside = len(sizes), marks[0], marks[1], marks[2]
    new, free, total = len(weights) - n, len(cliques.items), links.shape[1] - n - 1
    for v in range(n - 1, -1, -1):
        _link(links, v, n + degrees[v])
    done = least = 0
    while done < n:
        while links[0, n + least] == n + least:
            least += 1
        pivot = links[0, n + least]
        if free + n > len(members.items):
            free = _compact(members, new)
        joined, count = members.items[free:], 0
        if not cliques.length[pivot]:
            joined[0], count = pivot, 1
        for e in _list(cliques, pivot):
            for v in _list(members, e):
                if seen[v] != new:
                    seen[v], joined[count] = new, v
                    count += 1
            members.length[e] = 0
        for v in joined[:count]:
            links[0, links[1, v]], links[1, links[0, v]] = links[0, v], links[1, v]
            for e in _list(cliques, v):
                outside[e] = (outside[e] if met[e] == new else weights[e]) - sizes[v]
                met[e] = new
        for v in joined[:count]:
            own, kept, degrees[v] = _list(cliques, v), 0, 0
            for e in own:
                if members.length[e] and outside[e]:
                    own[kept] = e
                    kept += 1
                    degrees[v] += outside[e]
                else:  # the new clique covers it
                    members.length[e] = 0
            if kept:
                own[kept], cliques.length[v], joined[members.length[new]] = new, kept + 1, v
                members.length[new] += 1
                weights[new] += sizes[v]
            else:  # it has no neighbour that the pivot lacks, so it goes with that
                order[done] = v
                done += 1
        members.start[new] = free
        for v in _list(members, new):
            degree = min(degrees[v] + weights[new] - sizes[v], total)
            least = min(least, degree)
            _link(links, v, n + degree)
        free, new = free + members.length[new], new + 1


@inlined
def _list(lists: Lists, k: int) -> Array:
    return lists.items[lists.start[k] : lists.start[k] + lists.length[k]]


@subroutine
def _link(links: Array, v: int, head: int) -> None:
    links[0, v], links[1, v] = links[0, head], head
    links[1, links[0, head]] = v
    links[0, head] = v


@subroutine
def _compact(lists: Lists, count: int) -> int:
    free = 0
    for k in range(count):
        for item in _list(lists, k):
            lists.items[free] = item
            free += 1
        lists.start[k] = free - lists.length[k]
    return free
