"""Files as bytes: read within a size limit and unzipped, written whole or not at all."""

import bz2
import gzip
import io
import os
import re
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import LARGEST_FILE, check_content, longest_text

FilePath: TypeAlias = str | os.PathLike[str]

_BZIP2_START = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_BINARY_STARTS = (b"MATLAB", b"PK\3\4")
_CHUNK = 2**22


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, unzipped if it is in gzip's or bzip2's format, whatever its name."""
    try:
        with open(path, "rb") as file:
            content = _within_limit(file, path, LARGEST_FILE)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    is_gzip = content.startswith(b"\x1f\x8b")
    if not (is_gzip or _BZIP2_START.match(content)):
        return content
    try:
        with (gzip if is_gzip else bz2).open(io.BytesIO(content)) as unzipped:
            return _within_limit(unzipped, path, longest_text(len(content)))
    except (EOFError, zlib.error, OSError):
        kind = "gzip" if is_gzip else "bzip2"
        raise InputError(f"{path}: the {kind} data are truncated or damaged") from None


def _within_limit(file: io.BufferedIOBase, path: FilePath, text_limit: int) -> bytes:
    """Binary formats store runs of zeros, and are quick to read, so they may expand further."""
    content, is_text = io.BytesIO(), True
    while chunk := file.read(_CHUNK):
        if not content.tell():
            is_text = not chunk.startswith(_BINARY_STARTS)
        content.write(chunk)
        if content.tell() > LARGEST_FILE:
            raise InputError(f"{path}: the content exceeds the limit of {LARGEST_FILE:,} bytes")
        if is_text and content.tell() > text_limit:
            raise too_much_text(path, text_limit)
        check_content(content.tell(), f"{path}: ")
    return content.getvalue()


def too_much_text(path: FilePath, limit: int) -> InputError:
    return InputError(
        f"{path}: it expands to more than {limit:,} bytes of text, the limit for an archive of "
        "its size; if that is as meant, save it without compression"
    )


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only if the block ends without an error."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        with open(draft, "xb") as file:
            yield file
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
