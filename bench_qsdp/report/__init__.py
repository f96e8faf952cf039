"""Tables, profiles, plots and verdicts from stored records. See docs/reports.md."""

from bench_qsdp.report.comparison import Comparison, compare
from bench_qsdp.report.export import export_csv, results_frame
from bench_qsdp.report.index import write_index
from bench_qsdp.report.settings import check_settings
from bench_qsdp.report.terminal import summary
from bench_qsdp.report.write import write_report

__all__ = [
    "Comparison",
    "check_settings",
    "compare",
    "export_csv",
    "results_frame",
    "summary",
    "write_index",
    "write_report",
]
