"""What the jobs on one instance share: the built problem, and its reference optimum."""

import contextlib
import fcntl
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Shelf:
    """A folder that lasts for one run. Without one, nothing is kept."""

    folder: Path | None

    def get(self, name: str) -> Any:
        if self.folder is None or not (self.folder / name).is_file():
            return None
        with (self.folder / name).open("rb") as file:
            return pickle.load(file)

    def put(self, name: str, value: object) -> None:
        """If the disk is full, or the value holds a user's lambda, each job makes its own."""
        if self.folder is None:
            return
        partial = self.folder / f"{name}.partial"
        try:
            with partial.open("wb") as file:
                pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
            partial.replace(self.folder / name)
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            with contextlib.suppress(OSError):
                partial.unlink()

    def once(self, name: str, make: Callable[[], T]) -> T:
        with self._turn():
            found: T | None = self.get(name)
            if found is None:
                self.put(name, found := make())
            return found

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        """Jobs that run side by side wait for the one that came first."""
        with contextlib.ExitStack() as stack:
            if self.folder is not None:
                with contextlib.suppress(OSError):  # some cluster file systems have no locks
                    self.folder.mkdir(parents=True, exist_ok=True)
                    fcntl.flock(
                        stack.enter_context((self.folder / "lock").open("a")), fcntl.LOCK_EX
                    )
            yield
