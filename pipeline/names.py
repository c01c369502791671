"""Places' names, as the Census Bureau and other people write them. Light to import."""

import re
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_KINDS = "city|town|village|borough|township|charter township|plantation|municipality"
_SHORT_FORMS = {"saint": "st", "sainte": "ste", "mount": "mt", "fort": "ft"}


def short_names(legal_names: "pd.Series") -> "pd.Series":
    """ "Aberdeen" for "Aberdeen city". The Bureau writes the kind in lower case."""
    return legal_names.str.replace(rf" (?:{_KINDS})(?: \(balance\))?$", "", regex=True)


def plain_name(name: str) -> str:
    """Without case, accents, punctuation or a state after a comma."""
    letters = unicodedata.normalize("NFKD", name.split(",")[0]).encode("ascii", "ignore").decode()
    words = re.findall(r"\w+", letters.lower().replace("'", ""))
    return " ".join(_SHORT_FORMS.get(word, word) for word in words)


def spelling(name: str) -> str:
    """A plain name without its spaces, and with "City of" moved to its end."""
    return re.sub(rf"^({_KINDS}|county) of (.*)", r"\2\1", plain_name(name)).replace(" ", "")
