"""`report.html`, and its figures as PNG and SVG."""

from pathlib import Path

from takeback.results.output import Output


def write_report(output: Output, folder: Path) -> None:
    (folder / "report.html").write_text("", encoding="utf-8")
