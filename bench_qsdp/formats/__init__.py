"""Files of problems, matrices and ratings. `problems` picks the reader for a problem's file."""

from bench_qsdp.formats.problems import KINDS, is_kind, read_problem, read_stated, write_problem

__all__ = ["KINDS", "is_kind", "read_problem", "read_stated", "write_problem"]
