"""Quadratic assignment: QAPLIB's files, and the relaxation of Povh and Rendl (2009)."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.formats.files import FilePath
from bench_qsdp.formats.limits import LARGEST_DENSE_ORDER, check_memory
from bench_qsdp.formats.relaxations import doubly_nonnegative
from bench_qsdp.formats.text import read_text
from bench_qsdp.formats.text.lines import Lines
from bench_qsdp.formats.text.spelling import parse
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap

_LARGEST_IN_QAPLIB = 1000
LARGEST_SIZE = math.isqrt(LARGEST_DENSE_ORDER)
BYTES_PER_ENTRY = 120  # of Y, while the relaxation is built


def is_qaplib(lines: Lines) -> bool:
    """Whether a size n, and perhaps a value, are followed by rows of n numbers, or by as many
    numbers as two or three matrices of order n have.
    """
    lines = lines.without_title()
    header = lines.leading_numbers(0)
    if len(header) > 2 or not 2 <= (n := header[0]) <= _LARGEST_IN_QAPLIB or len(lines) > 4 * n * n:
        return False
    counts = [len(text.split()) for text in lines.texts[1:]]
    return sum(counts) in (2 * n * n, 3 * n * n) or (n > 5 and counts[:2] == [n, n])


def read_qaplib(path: FilePath) -> Array:
    return parse(read_text(path), path, parse_qaplib)


def parse_qaplib(lines: Lines) -> Array:
    """The matrices A and B, and any third one, of linear costs. Rows may break anywhere."""
    lines = lines.without_title()
    header = lines.leading_numbers(0)
    if len(header) > 2:
        raise lines.error(0, "expected a header with the size, and at most the best known value")
    size = lines.count(0, header[0], "the size of the assignment", 1, LARGEST_SIZE)
    fields = [text.split() for text in lines.texts[1:]]
    places = np.repeat(lines.numbers[1:], [len(each) for each in fields])
    numbers = Lines(lines.path, [field for each in fields for field in each], places)
    entries = numbers.table(("an entry",))
    if len(entries) not in (2 * size**2, 3 * size**2):
        hint = "; is the file truncated?" if len(entries) < 2 * size**2 else ""
        expected = f"two matrices of order {size} have {2 * size**2:,} entries"
        raise lines.error(-1, f"{expected}, but the file has {len(entries):,}{hint}")
    return entries.reshape(-1, size, size)


def assignment_problem(A: Array, B: Array, linear: Array | None = None) -> ConicProblem:
    """min ⟨B ⊗ A, Y⟩ over Y ⪰ 0, Y ≥ 0 with ΣᵢYⁱⁱ = I, tr Yⁱʲ = δᵢⱼ and ⟨E, Yⁱʲ⟩ = 1.

    Y stands for xxᵀ, where x stacks the columns of the permutation matrix. The linear cost of
    putting item i at place j falls on Y's diagonal.
    """
    n = len(A)
    check_memory(BYTES_PER_ENTRY * n**4, f"the relaxation of an assignment of size {n}")
    first, second = np.triu_indices(n)
    pair = np.zeros((n, n), dtype=np.int64)
    pair[first, second] = pair[second, first] = np.arange(len(first))
    share = np.where(np.eye(n, dtype=bool), 1, 0.5)
    i, p, j, q = np.indices((n,) * 4).reshape(4, -1)  # the entry (p, q) of the block Yⁱʲ

    def sums(chosen: Array, row: Array, column: Array) -> sp.csr_array:
        at = row[chosen], column[chosen]
        return sp.csr_array((share[at], (pair[at], np.flatnonzero(chosen))), (len(first), n**4))

    rows = sp.vstack([sums(i == j, p, q), sums(p == q, i, j), sums(i >= 0, i, j)], format="csr")
    b = np.concatenate([first == second, first == second, np.ones(len(first))])
    cost = symmetric_part(np.kron(B, A).astype(float))
    if linear is not None:
        cost += np.diag(linear.T.ravel())
    return doubly_nonnegative(ConicProblem(Cone.of(n * n), cost, LinearMap(rows), b))
