"""`report.html`, and its figures as PNG and SVG.

`pages` says what each kind of result shows, `charts` and `maps` draw it, and `templates` lays it
out. Nothing here reads anything but the result's own summary, tables and study.
"""
