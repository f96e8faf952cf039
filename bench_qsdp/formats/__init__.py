"""Files of problems, matrices and ratings. `problems` picks the reader for a problem's file."""

from bench_qsdp.formats.problems import KINDS, is_kind, maximises, read_problem, write_problem

__all__ = ["KINDS", "is_kind", "maximises", "read_problem", "write_problem"]
