"""Tables, profiles, plots and verdicts from stored records. See docs/reports.md."""

from bench_qsdp.report.analysis.reproduction import Judgement
from bench_qsdp.report.analysis.settings import check_settings
from bench_qsdp.report.pages.comparison import Comparison, compare
from bench_qsdp.report.pages.export import export_csv, results_frame
from bench_qsdp.report.pages.index import write_index
from bench_qsdp.report.pages.reproduction import Reproduction
from bench_qsdp.report.pages.terminal import summary
from bench_qsdp.report.pages.write import write_report

__all__ = [
    "Comparison",
    "Judgement",
    "Reproduction",
    "check_settings",
    "compare",
    "export_csv",
    "results_frame",
    "summary",
    "write_index",
    "write_report",
]
