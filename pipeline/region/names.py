"""Places' names, as the Census Bureau and other people write them. Light to import."""

import re
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_KINDS = "city|town|village|borough|township|charter township|plantation|municipality"
_ALSO = {"saint": "st", "mount": "mt", "fort": "ft"}


def short_names(legal_names: "pd.Series") -> "pd.Series":
    """ "Aberdeen" for "Aberdeen city". The Bureau writes the kind in lower case."""
    return legal_names.str.replace(rf" (?:{_KINDS})(?: \(balance\))?$", "", regex=True)


def spelling(name: str) -> str:
    """Without case, accents, spaces, punctuation, a state after a comma, or "City of"."""
    letters = unicodedata.normalize("NFD", name.split(",")[0]).encode("ascii", "ignore").decode()
    letters = re.sub(rf"^\W*({_KINDS}|county) of (.*)", r"\2 \1", letters.lower())
    return "".join(_ALSO.get(word, word) for word in re.findall(r"\w+", letters))
