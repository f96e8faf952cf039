"""Suites, jobs, the monitor that times and verifies them, and the store of records."""
