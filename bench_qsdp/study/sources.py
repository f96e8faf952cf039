"""Hashes of source code and data, by which a record is known to be current."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import bench_qsdp
from bench_qsdp.errors import InputError
from bench_qsdp.paths import PACKAGE
from bench_qsdp.records.identity import digest
from bench_qsdp.solvers.registry import BUILT_IN


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def module_file(name: str, root: Path = PACKAGE.parent) -> Path | None:
    """The source of a dotted module under `root`, found without importing it."""
    base = root.joinpath(*name.split("."))
    candidates = (base / "__init__.py", base.parent / f"{base.name}.py")
    return next((path for path in candidates if path.is_file()), None)


class Sources:
    """Follows imports through this package and a user's folder. It reads each file once."""

    def __init__(self) -> None:
        self._imports: dict[Path, list[str]] = {}
        self._digests: dict[Path, str] = {}
        self._closures: dict[Path, set[Path]] = {}

    def file(self, path: Path) -> str:
        if path not in self._digests:
            self._digests[path] = file_digest(path)
        return self._digests[path]

    def code(self, files: Iterable[Path]) -> str:
        """A hash of the files and all that they import, which does not depend on where they lie."""
        return digest(sorted(self.file(path) for file in files for path in self.closure(file)))

    def closure(self, start: Path) -> set[Path]:
        """The file, and what it imports from this package or from its own folder or package."""
        if start in self._closures:
            return self._closures[start]
        root = import_root(start)
        found, pending = {start}, [start]
        while pending:
            for name in self._imported_by(pending.pop(), root):
                ours = name.partition(".")[0] == PACKAGE.name
                path = module_file(name, PACKAGE.parent if ours else root)
                if path is not None and path not in found and _followed(path, start):
                    found.add(path)
                    pending.append(path)
        self._closures[start] = found
        return found

    def _imported_by(self, path: Path, root: Path) -> list[str]:
        if path not in self._imports:
            try:
                tree = ast.parse(path.read_bytes())
            except (SyntaxError, ValueError):  # compiled, or broken and never imported
                tree = ast.Module([], [])
            base = PACKAGE.parent if path.is_relative_to(PACKAGE) else root
            names = list(_imported_names(tree, path.parent.relative_to(base).parts))
            if path == PACKAGE / "solvers" / "registry.py":  # it imports solvers by name
                modules = (target.partition(":")[0] for target in BUILT_IN.values())
                names += [f"{PACKAGE.name}.solvers.{module}" for module in modules]
            self._imports[path] = [_defining_module(name) for name in names]
        return self._imports[path]


def _defining_module(name: str) -> str:
    """The top-level package imports its public names lazily, where no parser sees it."""
    package, _, attribute = name.partition(".")
    if package == PACKAGE.name and attribute in bench_qsdp.__all__:
        return str(getattr(bench_qsdp, attribute).__module__)
    return name


def import_root(path: Path) -> Path:
    root = path.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    return root


def _followed(path: Path, start: Path) -> bool:
    """An installed module's neighbours are other libraries, which are no part of its code."""
    root = import_root(start)
    if root.name not in ("site-packages", "dist-packages") or path.is_relative_to(PACKAGE):
        return True
    return path.relative_to(root).parts[0] == start.relative_to(root).parts[0]


def _imported_names(tree: ast.AST, package: tuple[str, ...]) -> Iterator[str]:
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            # After a bare `import bench_qsdp`, the code may call any solver through `solve`.
            yield from (f"{a.name}.solve" if a.name == PACKAGE.name else a.name for a in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) - node.level + 1] if node.level else ()
            module = [*parents, *filter(None, [node.module])]
            yield from (".".join([*module, alias.name]) for alias in node.names)
            if module:
                yield ".".join(module)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but without the expressions, which are most of a tree and import nothing."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)
