"""A run's report on disk: report.html, tables/ and plots/."""

import base64
import re
from dataclasses import replace
from pathlib import Path

from bench_qsdp.records.record import Run
from bench_qsdp.report.contents import Contents
from bench_qsdp.report.escaping import FileNames
from bench_qsdp.report.pages.markup import as_csv, as_latex, as_markdown
from bench_qsdp.report.plots.charts import accuracy_charts, pairing_charts, profile_charts
from bench_qsdp.report.plots.scaling import scaling_charts
from bench_qsdp.report.tables import overview

PAGE = "report.html"
# Lists what the last report wrote, so that the next removes its stale files and nobody else's.
MANIFEST = "report-files.txt"
_OUR_FILE = re.compile(r"(tables|plots)/[a-z0-9][a-z0-9.-]*")
_TABLE_FORMATS = {"md": as_markdown, "tex": as_latex, "csv": as_csv}


def write_report(run: Run, directory: str | Path) -> Path:
    """Write the report from the records alone, and return the path of its page."""
    directory = Path(directory)
    files = _report_files(Contents(run))
    for folder in ("tables", "plots"):
        (directory / folder).mkdir(parents=True, exist_ok=True)
    for stale in set(written_files(directory)) - set(files):
        (directory / stale).unlink(missing_ok=True)
    (directory / MANIFEST).write_bytes("".join(f"{name}\n" for name in files).encode())
    for name, content in files.items():
        (directory / name).write_bytes(content)
    return directory / PAGE


def written_files(directory: Path) -> list[str]:
    """The tables and plots of the folder's last report, relative to the folder."""
    manifest = directory / MANIFEST
    names = manifest.read_text("utf-8", "replace").split() if manifest.exists() else []
    return [name for name in names if _OUR_FILE.fullmatch(name)]


def table_files(contents: Contents, names: FileNames) -> dict[str, bytes]:
    """Every table in every format, by its path in the folder."""
    # The page gives the suite's notes once; a table's own file has to carry them.
    notes, files = contents.settings.notes, {}
    annotated = [
        (name, replace(table, notes=[*notes, *table.notes]))
        for name, table in contents.result_tables
    ]
    for name, table in [*contents.overview_tables(), *annotated]:
        stem = names.stem(name)
        for extension, render in _TABLE_FORMATS.items():
            files[f"tables/{stem}.{extension}"] = render(table).encode()
    return files


def rendered(template: str, **values: object) -> bytes:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template(template).render(**values).encode(errors="replace")


def _report_files(contents: Contents) -> dict[str, bytes]:
    from bench_qsdp.report.plots.drawing import draw

    names = FileNames()
    files = table_files(contents, names)
    accuracy, figures_not_run = accuracy_charts(contents)
    scaling, scaling_not_run = scaling_charts(contents)
    images = []
    for chart in [*profile_charts(contents), *pairing_charts(contents), *scaling, *accuracy]:
        stem, drawn = names.stem(chart.name), draw(chart)
        files |= {f"plots/{stem}.{extension}": content for extension, content in drawn.items()}
        images.append({"chart": chart, "png": base64.b64encode(drawn["png"]).decode()})
    page = rendered(
        "report.html.j2",
        contents=contents,
        tables=[table for _, table in contents.result_tables],
        images=images,
        figures_not_run=figures_not_run,
        scaling_not_run=scaling_not_run,
        failures=overview.failures(contents.results),
        setup=overview.setup(contents.results),
    )
    return {**files, PAGE: page}
