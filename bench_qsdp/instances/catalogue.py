"""Public data files: found in the user's folder or the cache, or else downloaded, and checked."""

import functools
import hashlib
import os
import tomllib
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from bench_qsdp.errors import MissingDataError, unknown_name

_TIMEOUT = 10  # seconds without an answer from the server


@dataclass(frozen=True)
class DataFile:
    name: str  # "<collection>/<file>"
    size: int
    sha256: str
    url: str
    credit: str

    def is_at(self, path: Path) -> bool:
        if not path.is_file() or path.stat().st_size != self.size:
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


@functools.cache
def catalogue() -> dict[str, DataFile]:
    table = tomllib.loads(
        resources.files(__package__).joinpath("catalogue.toml").read_text("utf-8")
    )
    files = (
        DataFile(
            f"{source['collection']}/{file}", size, sha256, source["url"] + file, source["credit"]
        )
        for source in table["source"]
        for file, (size, sha256) in source["files"].items()
    )
    return {file.name: file for file in files}


def data_path(name: str) -> Path:
    """The path of a catalogued file whose SHA-256 has just been checked."""
    if name not in catalogue():
        raise unknown_name("data file", name, catalogue())
    file = catalogue()[name]
    try:
        return _in_data_folder(file) or _in_cache(file)
    except OSError as error:
        raise _missing(file, f"{error.filename} is not accessible: {error.strerror}") from None


def _in_data_folder(file: DataFile) -> Path | None:
    folder = os.environ.get("BENCH_QSDP_DATA")
    if not folder or not (path := Path(folder, file.name).expanduser()).exists():
        return None
    if not file.is_at(path):
        raise _missing(file, "the copy in BENCH_QSDP_DATA has the wrong SHA-256")
    return path


def _in_cache(file: DataFile) -> Path:
    import pooch

    cache = os.environ.get("BENCH_QSDP_CACHE") or pooch.os_cache("bench-qsdp")
    path = Path(cache, file.name).expanduser()
    if not file.is_at(path):
        _download(file, path)
    return path


def _download(file: DataFile, path: Path) -> None:
    import pooch

    if os.environ.get("BENCH_QSDP_OFFLINE", "") not in ("", "0"):
        raise _missing(file, "BENCH_QSDP_OFFLINE forbids downloads")
    mirror = os.environ.get("BENCH_QSDP_MIRROR")
    url = f"{mirror.rstrip('/')}/{file.name}" if mirror else file.url
    path.parent.mkdir(parents=True, exist_ok=True)
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    try:
        pooch.retrieve(url, file.sha256, path.name, path.parent, downloader=downloader)
    except OSError as error:  # every error of the HTTP client is one
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"HTTP status {status}" if status else error.strerror or type(error).__name__
        raise _missing(file, f"the download failed ({cause})") from None
    except ValueError:
        raise _missing(file, "the download has the wrong SHA-256") from None


def _missing(file: DataFile, cause: str) -> MissingDataError:
    return MissingDataError(
        f"no data file {file.name}: {cause}. Save {file.url} as DIR/{file.name} "
        "and set BENCH_QSDP_DATA=DIR, or run `bench-qsdp fetch SUITE` with a network."
    )
