"""Lists the packages, because pyproject.toml cannot leave a subfolder of suites/ out."""

from setuptools import find_namespace_packages, setup

suites = find_namespace_packages("suites", exclude=["asv", "asv.*"])
setup(
    packages=[
        *find_namespace_packages(include=["bench_qsdp", "bench_qsdp.*"]),
        "bench_qsdp.suites",
        *(f"bench_qsdp.suites.{name}" for name in suites),
    ]
)
