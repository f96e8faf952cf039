"""The largest input that is accepted. A header is held against these before any allocation."""

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.machine.memory import usable_memory

LARGEST_FILE = 2**31  # bytes, after unzipping
LARGEST_ORDER = 20_000_000  # of a matrix that stays sparse
LARGEST_SIZE = 2**52  # entries in all blocks together, so that a float holds any position
LARGEST_DENSE_ORDER = 10_000  # where building the problem already takes an n×n array
LARGEST_COUNT = 50_000_000  # constraints, blocks, edges

# Problems as text shrink by a factor of 5 to 30. Parsing is slow enough to refuse what
# shrank far more, once it is of a size that takes seconds.
_TEXT_EXPANSION, _ANY_TEXT = 100, 2**25
_UNMENTIONED = 5_000_000
_COPIES_TO_READ = 3


def longest_text(zipped_bytes: int) -> int:
    """How many bytes of text may come out of an archive of this size."""
    return max(_ANY_TEXT, _TEXT_EXPANSION * zipped_bytes)


def is_backed(count: float, entries: int) -> bool:
    """Whether a file's entries justify arrays of a length that it merely declares."""
    return count <= min(2 * entries + _UNMENTIONED, LARGEST_COUNT)


def check_backed(count: int, entries: int, what: str) -> None:
    if not is_backed(count, entries):
        raise InputError(
            f"{count:,} {what} are above the limit for a file with {entries:,} entries"
        )


def check_memory(needed: float, what: str) -> None:
    if needed > (available := usable_memory()):
        wanted, there = (f"{size / 1e9:,.1f} GB" for size in (needed, available))
        if wanted == there:
            raise InputError(f"{what} needs a little more than the {there} of memory")
        raise InputError(f"{what} needs about {wanted}, and there are {there}")


def check_content(so_far: int, prefix: str = "") -> None:
    """While a file is read or unzipped, and its full size is not known yet."""
    if _COPIES_TO_READ * so_far > (available := usable_memory()):
        raise InputError(
            f"{prefix}the content, unzipped, is more than {available / _COPIES_TO_READ / 1e9:.3g} "
            f"GB, which is the most that can be read with {available / 1e9:.3g} GB of memory"
        )
