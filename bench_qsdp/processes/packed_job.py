"""A job with its files, for a machine that shares no file system with the one that planned it."""

import contextlib
import dataclasses
from dataclasses import dataclass
from pathlib import Path

from bench_qsdp.errors import InputError
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.processes.job import Job


@dataclass(frozen=True)
class PackedJob:
    """A job with the bytes of every file that it reads."""

    job: Job
    own: dict[Path, bytes]
    public: dict[str, bytes]


def pack(job: Job) -> PackedJob:
    """A file that cannot be had here is left out, and the job then reports on it."""
    own, public = {}, {}
    for path in job.own_files:
        with contextlib.suppress(OSError):
            own[path] = path.read_bytes()
    for name in job.public_files:
        with contextlib.suppress(InputError):
            public[name] = data_path(name).read_bytes()
    return PackedJob(job, own, public)


def unpack(packed: PackedJob, folder: Path) -> Job:
    """Write the files under `folder`, in their old layout, and point the job at them."""

    def moved(path: Path) -> Path:
        return folder / "own" / path.relative_to(path.anchor)

    job, data = packed.job, folder / "public"
    files = {moved(path): content for path, content in packed.own.items()}
    files |= {data / name: content for name, content in packed.public.items()}
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return dataclasses.replace(
        job,
        recipe=dataclasses.replace(job.recipe, file=job.recipe.file and moved(job.recipe.file)),
        problem_file=job.problem_file and moved(job.problem_file),
        family_file=job.family_file and moved(job.family_file),
        own_files={moved(path): digest for path, digest in job.own_files.items()},
        environment={"BENCH_QSDP_DATA": str(data)} if packed.public else {},
        remote=True,
    )
