"""What a file does not label in any way that we know, told from its content."""

from collections.abc import Iterator

import pandas as pd

from pipeline.tables import cells
from pipeline.tables.findings import quote
from pipeline.tables.grid import Grid, Request
from pipeline.tables.headers import OF_OTHERS, Match, words
from pipeline.tables.status_words import meaning_of

_SAMPLE_ROWS = 200
_POSITION = r"(?i:POINT ?Z? ?\(.*)|(?:.*\()?-?\d{1,3}\.\d{2,}, ?-?\d{1,3}\.\d{2,}\)?"
_ADDRESS = r".*\d.*[A-Za-z],? [A-Za-z.]+,? \d{5}(?:-\d{4})?(?:,? US.*)?|\d.*, ?[A-Z]{2}"
_NAME = r"[^@]*[^\x00-@\[-`{-~][^@]*[^\x00-@\[-`{-~][^@]*"  # Two letters, in any script.
_NOT_A_NAME = OF_OTHERS - {"operator", "owner"} | set(
    words(
        "address street city town county state country status type kind category class folder "
        "section notes note comments comment description hours phone fax url website materials "
        "accepts services date match matched side first last file layer"
    )
)


def guess_columns(grid: Grid, matches: dict[str, Match], request: Request) -> dict[str, Match]:
    """The position, the address and the name, if no header gave them and the study does not."""
    ours = {column.name for column in request.layout.columns} - set(request.spec.columns)
    guessed: dict[str, Match] = {}
    if "position" in ours and grid.shapes is None and not {"lat", "position"} & set(matches):
        for name, pattern in (("position", _POSITION), ("address", _ADDRESS)):
            for match, text in _unused(grid, matches) if name in ours - {*matches} else ():
                if (
                    not OF_OTHERS & set(words(match.header))
                    and cells.fits(text, pattern).mean() > 0.5
                ):
                    guessed.setdefault(name, match)
    if "name" in ours and "name" not in matches and request.layout.kind != "areas":
        names = [
            match
            for match, text in _unused(grid, matches | guessed)
            if not _NOT_A_NAME & set(words(match.header))
            and ("name" in words(match.header) or _are_names(text))
        ]
        if names:
            guessed["name"] = min(names, key=lambda match: "name" not in words(match.header))
    for name, match in guessed.items():
        request.findings.note(f"took {name} from {quote(match.header)}.")
    return guessed


def _unused(grid: Grid, matches: dict[str, Match]) -> Iterator[tuple[Match, pd.Series]]:
    used = {match.position for match in matches.values()}
    for position, header in enumerate(grid.headers[:200]):
        if position not in used:
            text = cells.as_text(grid.cells[position].head(_SAMPLE_ROWS))
            if len(text := text[text != ""]):
                yield Match(position, header), text


def _are_names(text: pd.Series) -> bool:
    """Words, most of them different, that are neither links, codes, statuses nor answers."""
    is_other = cells.fits(text, r"(?i:https?:.*|www\..*|yes|no|true|false|\S*\d\S*)") | [
        bool(meaning_of(cell)) for cell in text
    ]
    is_name = cells.fits(text, _NAME) & ~is_other
    return bool(is_name.mean() > 0.8 and text.nunique() > len(text) / 3)
