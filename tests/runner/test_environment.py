"""What a job inherits from whoever starts it, and the BLAS that its record names."""

import json
import os

import pytest

from bench_qsdp.linalg.machine.blas import linked_blas, loaded_blas
from bench_qsdp.linalg.machine.threads import timed_environment
from bench_qsdp.records.provenance import _linux_cpu_model, this_machine
from tests.runner import kit

# The first four are those of Dask's nanny.
TUNED = {
    "MALLOC_TRIM_THRESHOLD_": "65536",
    "PYTHONHASHSEED": "6640",
    "OMP_NUM_THREADS": "7",
    "MKL_NUM_THREADS": "7",
    "GLIBC_TUNABLES": "glibc.malloc.mmap_threshold=4096",
    "OPENBLAS_CORETYPE": "Nehalem",
    "NPY_DISABLE_CPU_FEATURES": "AVX2",
    "NUMBA_DISABLE_JIT": "1",
    "PYTHONMALLOC": "malloc",
}
SPY = """
import json, os, pathlib

def spy(problem, tolerance):
    import scs  # it comes with a BLAS of its own
    pathlib.Path({file!r}).write_text(json.dumps(dict(os.environ)))
    raise NotImplementedError
"""


def test_tuning_is_dropped_and_the_rest_is_kept(monkeypatch):
    monkeypatch.setattr(os, "environ", {"LD_PRELOAD": "/a/libmine.so", "NUMBA_CACHE_DIR": "/b"})
    plain = timed_environment(2)
    assert os.environ.items() <= plain.items()
    monkeypatch.setattr(os, "environ", os.environ | TUNED)
    os.environ["LD_PRELOAD"] += " /usr/lib/libjemalloc.so.2"
    assert timed_environment(2) == plain
    assert plain["OMP_NUM_THREADS"] == plain["NUMBA_NUM_THREADS"] == "2"


def test_a_job_sees_no_tuning_and_records_the_blas_that_it_loads(tmp_path, monkeypatch):
    machine = this_machine().blas
    for name, value in TUNED.items():
        monkeypatch.setenv(name, value)
    (tmp_path / "spy.py").write_text(SPY.format(file=str(tmp_path / "seen")))
    solvers = [{"file": "spy.py", "name": "spy"}, "scs", "csdp", "admm"]
    records = kit.by_label(kit.run(kit.write_suite(tmp_path, solvers)))
    assert not TUNED.items() & json.loads((tmp_path / "seen").read_text()).items()
    blas = {label: record.provenance.blas for label, record in records.items()}
    assert set(blas["admm"]) <= set(machine) and set(blas["admm"]) < set(blas["spy"])
    assert not set(blas["scs"]) & set(blas["admm"])
    assert blas["csdp"] not in (blas["admm"], blas["scs"], ["unknown"])


def test_a_linked_library_has_the_name_that_it_gives_when_loaded():
    from scipy.linalg import cython_blas

    (name,) = linked_blas(cython_blas.__file__)
    assert name in loaded_blas()


@pytest.mark.parametrize(
    ("content", "name"), [(b"..OpenBLAS..", "openblas (built in)"), (b"#!/bin/sh", "unknown")]
)
def test_a_static_library_is_known_by_its_text(tmp_path, content, name):
    (tmp_path / "program").write_bytes(content)
    assert linked_blas(str(tmp_path / "program")) == [name]


def test_a_static_library_names_the_kernels_that_were_chosen_for_it(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Sandybridge")
    (tmp_path / "program").write_bytes(b"..OpenBLAS..")
    assert linked_blas(str(tmp_path / "program")) == ["openblas (built in, for Sandybridge)"]


@pytest.mark.parametrize(
    ("name", "recorded"),
    [
        ("AMD EPYC", "AMD EPYC (family 25, model 1)"),
        ("Intel(R) Xeon(R) CPU @ 2.20GHz", "Intel(R) Xeon(R) CPU @ 2.20GHz (family 25, model 1)"),
        ("AMD EPYC 7763 64-Core Processor", "AMD EPYC 7763 64-Core Processor"),
    ],
)
def test_a_processor_without_a_model_number_is_named_by_its_family_and_model(name, recorded):
    core = f"cpu family\t: 25\nmodel\t\t: 1\nmodel name\t: {name} \nstepping\t: 1\n\n"
    assert _linux_cpu_model(2 * core) == recorded
    assert _linux_cpu_model("processor\t: 0\nCPU part\t: 0xd0c\n") == ""
