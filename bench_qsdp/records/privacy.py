"""Records get published, so they name no host, no user and no absolute path."""

import contextlib
import functools
import getpass
import os
import re
import socket
from pathlib import Path
from typing import Any

# Between quotes a path may hold spaces. A slash after a word, as in 1/2 or a URL, starts none.
_QUOTED_PATH = re.compile(r"""(["'])/[^"'\n]*/([^/"'\n]*)\1""")
_BARE_PATH = re.compile(r"""(?:file://|(?<![\w/.)\]}>*‖|])(?!(?<=:)//))/(?:[^\s/"':]+/)+""")


def anonymous(value: Any) -> Any:
    """The text, or the lists and tables of it, with every path cut down to its last part."""
    if isinstance(value, dict):
        return {key: anonymous(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [anonymous(item) for item in value]
    if not isinstance(value, str):
        return value
    text = _BARE_PATH.sub("", _QUOTED_PATH.sub(r"\1\2\1", value))
    for pattern, stand_in in _names():
        text = pattern.sub(stand_in, text)
    return text


def path_from(folder: Path, file: Path) -> str:
    """The way from the folder to the file, or its bare name if the way would tell where it lies."""
    folder, file = folder.resolve(), file.resolve()
    way = Path(os.path.relpath(file, folder)).as_posix()
    far = len(Path(os.path.commonpath([folder, file])).parts) <= 2
    return file.name if far or any(name.search(way) for name, _ in _names()) else way


@functools.cache
def _names() -> list[tuple[re.Pattern[str], str]]:
    host = socket.gethostname()
    names = {host: "<host>", host.partition(".")[0]: "<host>"}
    with contextlib.suppress(KeyError, OSError, RuntimeError):  # a container's nameless user
        names = {str(Path.home()): "~"} | names | {getpass.getuser(): "<user>"}
    return [
        (re.compile(rf"(?<![\w<-]){re.escape(name)}(?![\w>-])"), stand_in)
        for name, stand_in in names.items()
        if len(name) > 1
    ]
