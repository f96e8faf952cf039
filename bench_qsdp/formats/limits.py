"""The largest input that is accepted. A header is held against these before any allocation."""

LARGEST_FILE = 2**31  # bytes, after unzipping
LARGEST_ORDER = 50_000  # one such matrix fills 20 GB, and verification needs it whole
LARGEST_SIZE = LARGEST_ORDER**2  # entries in all blocks together
LARGEST_DENSE_ORDER = 10_000  # where building the problem already takes an n×n array
LARGEST_COUNT = 50_000_000  # constraints, blocks, edges
