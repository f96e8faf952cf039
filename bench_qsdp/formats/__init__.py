"""One reader per file format."""

from bench_qsdp.formats.problems import KINDS, maximises, read_problem, write_problem

__all__ = ["KINDS", "maximises", "read_problem", "write_problem"]
