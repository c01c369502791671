"""A workbook and a report into their result's folder."""

from pathlib import Path

from takeback.report.content import Page
from takeback.report.meanwhile import meanwhile
from takeback.report.pages import page_of
from takeback.results.folder import REPORT, WORKBOOK
from takeback.results.output import Output


def write_for_readers(output: Output, folder: Path, report: bool) -> None:
    page = page_of(output)

    def write_workbook() -> None:
        from takeback.report.workbook.write import workbook

        (folder / WORKBOOK).write_bytes(workbook(output, page))

    if report:
        with meanwhile(write_workbook):
            write_report(page, folder)
    else:
        write_workbook()


def write_report(page: Page, folder: Path) -> None:
    from takeback.report.figures import save_figures
    from takeback.report.markup import report_html

    pictures = save_figures(page, folder / "figures")
    (folder / REPORT).write_text(report_html(page, pictures), encoding="utf-8")
