"""Sheets into the file. Text is always written as text, so it keeps its zeros and never runs."""

import io
import math
from collections.abc import Callable
from datetime import datetime
from functools import cache
from numbers import Real
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from takeback.report.content import Page
from takeback.report.palette import SITE
from takeback.report.workbook import sheets
from takeback.report.workbook.columns import FINE_SHARE, look_of
from takeback.results.output import Output

Style = Callable[..., Any]  # a cell format, from its properties
_WIDEST = 50  # characters
_HEADING = {"bold": True, "font_color": "white", "bg_color": SITE, "text_wrap": True}


def workbook(output: Output, page: Page) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        # With a fixed date, the same result gives the same bytes.
        book.set_properties({"author": "takeback", "created": datetime(2000, 1, 1)})

        @cache
        def style(**properties: Any) -> Any:
            return book.add_format({"valign": "top"} | properties)

        _summary(book.add_worksheet("Summary"), style, page)
        for title, table in sheets.tables(output):
            _table(book.add_worksheet(title), style, table)
        for sheet in book.worksheets():
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            sheet.set_footer("&C&A, page &P of &N")
    return file.getvalue()


def _summary(sheet: Any, style: Style, page: Page) -> None:
    for column, text in enumerate((page.summary["title"], page.subject)):
        _put(sheet, 0, column, text, style(**_HEADING, font_size=14))
    for row, (label, value, look) in enumerate(sheets.summary_rows(page), 1):
        _put(sheet, row, 0, label, style(bold=not look, text_wrap=True))
        if look:
            _put(
                sheet, row, 1, value, style(num_format=look.number_format, align="left"), look.size
            )
        else:
            _put(sheet, row, 1, value, style(text_wrap=True))
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 1, 100)
    sheet.freeze_panes(1, 0)
    sheet.hide_gridlines(2)


def _table(sheet: Any, style: Style, table: pd.DataFrame) -> None:
    for column, (name, cells) in enumerate(table.items()):
        look, values = look_of(str(name)), cells.tolist()
        numeric = cells.dtype.kind in "iuf"
        align = "right" if numeric else "left"
        _put(sheet, 0, column, look.heading, style(**_HEADING, align=align, indent=2 * numeric))
        longest = 11 if numeric else max((len(str(each)) for each in values), default=0)
        form = {"num_format": look.number_format if numeric else "@"}
        forms = [style(text_wrap=True) if longest > _WIDEST else style(**form)] * len(values)
        if "measure" in table and name in ("required", "found", "found_without_stand_ins"):
            counts = table["measure"].str.startswith("open sites")
            forms = [forms[0] if each else style(num_format=FINE_SHARE) for each in counts]
        for row, (value, each) in enumerate(zip(values, forms, strict=True), 1):
            _put(sheet, row, column, value, each, look.size)
        words = max(map(len, look.heading.split()))
        heading = max(words, math.ceil(len(look.heading) / 2) + 2) + 3  # two lines, and a button
        sheet.set_column(column, column, max(min(longest, _WIDEST), heading) + 2)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.set_landscape()


def _put(sheet: Any, row: int, column: int, value: Any, form: Any, size: float = 1) -> None:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    if isinstance(value, Real):
        if math.isfinite(value):
            sheet.write_number(row, column, float(value) / size, form)
    elif value is not None and value is not pd.NA and (text := str(value)):
        if text.startswith("<r>"):  # which the library would take for its own markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], form)
        else:
            sheet.write_string(row, column, text, form)
