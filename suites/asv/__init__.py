"""The airspeed velocity benchmarks. See docs/asv.md."""
