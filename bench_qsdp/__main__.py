"""`python -m bench_qsdp` is the `bench-qsdp` command."""

from bench_qsdp.cli.main import main

main()
