"""Sheets into the file. Text is always written as text, so it keeps its zeros and never runs."""

import io
import math
import textwrap
from collections.abc import Callable
from datetime import datetime
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from takeback.report.content import Page
from takeback.report.palette import SITE
from takeback.report.workbook import sheets
from takeback.report.workbook.columns import look_of, number_formats
from takeback.results.output import Output

Style = Callable[..., Any]  # a cell format, from its properties
_WIDEST, _PROSE = 55, 110  # characters, in a table and in the summary
_LINE_POINTS = 15  # not every spreadsheet makes room for wrapped text by itself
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
            sheet.set_row(row, _LINE_POINTS * max(1, len(textwrap.wrap(value, _PROSE))))
    sheet.set_row(0, 22 * math.ceil(max(1, len(page.summary["title"])) / 26))
    sheet.set_column(0, 0, 38)
    sheet.set_column(1, 1, _PROSE - 6)
    sheet.freeze_panes(1, 0)
    sheet.hide_gridlines(2)


def _table(sheet: Any, style: Style, table: pd.DataFrame) -> None:
    lines = np.ones(len(table), int)
    for column, (name, cells) in enumerate(table.items()):
        look, values = look_of(str(name)), cells.tolist()
        if cells.dtype.kind in "iuf":
            place, width = {"align": "right", "indent": 2}, 13
            forms = [style(num_format=each, **place) for each in number_formats(table, str(name))]
        else:
            lengths = np.array([len(str(each)) for each in values], int)
            place, width = {"align": "left"}, min(int(lengths.max(initial=0)), _WIDEST)
            lines = np.maximum(lines, np.ceil(lengths / (_WIDEST + 8)))
            forms = [style(num_format="@", text_wrap=width == _WIDEST)] * len(values)
        _put(sheet, 0, column, look.heading, style(**_HEADING, **place))
        for row, (value, form) in enumerate(zip(values, forms, strict=True), 1):
            _put(sheet, row, column, value, form, look.size)
        words = max(map(len, look.heading.split()))
        heading = max(words, math.ceil(len(look.heading) / 2) + 2) + 3  # two lines, and a button
        sheet.set_column(column, column, max(width, heading) + 3)
    sheet.set_row(0, 2 * _LINE_POINTS + 2)
    for row in np.flatnonzero(lines > 1).tolist():
        sheet.set_row(row + 1, _LINE_POINTS * int(lines[row]))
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
