"""A note says what was done with the data. A doubt is a guess that could change the answer."""

from collections.abc import Iterable


class Doubt(str):
    """Travels among the notes, and is told apart from them as one of the result's `warnings`."""


def notes_and_warnings(remarks: Iterable[str]) -> tuple[list[str], list[str]]:
    """Each once, in order."""
    distinct = list(dict.fromkeys(remarks))
    return (
        [remark for remark in distinct if not isinstance(remark, Doubt)],
        [str(remark) for remark in distinct if isinstance(remark, Doubt)],
    )
