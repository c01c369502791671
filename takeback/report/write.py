"""A report into its result's folder."""

from pathlib import Path

from takeback.report.figures import save_figures
from takeback.report.markup import report_html
from takeback.report.pages import page_of
from takeback.results.folder import REPORT
from takeback.results.output import Output


def write_report(output: Output, folder: Path) -> None:
    page = page_of(output)
    pictures = save_figures(page, folder / "figures")
    (folder / REPORT).write_text(report_html(page, pictures), encoding="utf-8")
