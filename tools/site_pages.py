"""An MkDocs hook that lays the site out as the repository is, so that a link works in both."""

import posixpath
import re
from pathlib import Path
from urllib.parse import quote, unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import bench_qsdp

ROOT = Path(__file__).parents[1]
_LINK = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")  # a relative link's path


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's files, the README, the manual, and all that their links lead to."""
    found = [file for file in files if file.src_dir != config.docs_dir]
    found.append(File.generated(config, "api.md", content=_api_reference()))
    paths = ["README.md", *(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
    for path in paths:  # it grows on the way
        if (ROOT / path).is_dir():
            page, text = f"{path}/files.md", _listing(path)
        elif path.endswith(".md"):
            page, text = path, (ROOT / path).read_text("utf-8")
        else:
            found.append(File(path, str(ROOT), config.site_dir, config.use_directory_urls))
            continue
        for link in set(_LINK.findall(text)):
            target = posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(link)))
            if (ROOT / target).is_dir():
                text = text.replace(f"]({link})", f"]({posixpath.join(link, 'files.md')})")
            if (ROOT / target).exists() and target not in paths:
                paths.append(target)
        found.append(File.generated(config, page, content=text))
    return Files(found)


def _listing(folder: str) -> str:
    names = sorted(path.name for path in (ROOT / folder).glob("[!.]*") if path.is_file())
    return "\n".join([f"# {folder}", "", *(f"- [`{name}`]({quote(name)})" for name in names)])


def _api_reference() -> str:
    """The package imports its names lazily, so mkdocstrings must be told where each is defined."""
    modules = {name: getattr(bench_qsdp, name).__module__ for name in bench_qsdp.__all__}
    entries = (f"::: {module}.{name}" for name, module in modules.items())
    introduction = "Import these from `bench_qsdp`. [The guide](docs/python.md) shows them in use."
    return "\n\n".join(["# API reference", introduction, *entries])
