"""What pyproject.toml cannot say: that suites/asv stays out, and that a wheel has object code."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import find_namespace_packages, setup
from setuptools.command.build_py import build_py


class BuildWithKernels(build_py):
    """Compiles for each class of processors, or for those named in BENCH_QSDP_PROCESSORS."""

    def run(self):
        if not self.editable_mode:  # nothing of an older build may stay
            shutil.rmtree(Path(self.build_lib, "bench_qsdp"), ignore_errors=True)
        super().run()
        if not self.editable_mode:  # whose source will change, so that it compiles at first use
            self.compile_kernels()

    def compile_kernels(self):
        sys.path.insert(0, str(Path(__file__).resolve().parent))
        from bench_qsdp.kernels.toolchain import cache, sources

        usual = {cache.this_processor()}
        if "x86-64" in cache.this_processor():
            usual.update(cache.X86_LEVELS)
        processors = os.environ.get("BENCH_QSDP_PROCESSORS", "").split() or usual
        modules = [sources.sources_of(name) for name in sources.kernel_modules()]
        folder = Path(self.build_lib, cache.BUILT.relative_to(sys.path[0]))
        folder.mkdir()
        with ThreadPoolExecutor() as pool:
            for files in pool.map(lambda one: cache.object_files(modules, one), processors):
                for name, code in files.items():
                    cache.store(folder / name, code)


suites = find_namespace_packages("suites", exclude=["asv", "asv.*"])
setup(
    cmdclass={"build_py": BuildWithKernels},
    packages=[
        *find_namespace_packages(include=["bench_qsdp", "bench_qsdp.*"]),
        "bench_qsdp.suites",
        *(f"bench_qsdp.suites.{name}" for name in suites),
    ],
)
