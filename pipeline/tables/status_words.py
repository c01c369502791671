"""The words in which agencies say that a place is open, closed or only proposed."""

import re


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_WORDS = {
    "existing": "existing|exists|open|opened|re ?opened|active|current|operating|operational"
    "|operation|in service|in use|in business|required|chosen|selected|participating|enrolled"
    "|accepting|available|permitted|licensed|registered|approved|authorized|certified|permanent"
    "|seasonal|year round|live|online|enabled",
    "candidate": "candidate|proposed|potential|possible|planned|planning|pending|future"
    "|prospect(?:ive)?|applied|applicant|(?:under )?construction|under review|in development"
    "|(?:opening|coming) soon|not yet \\w+|to open|(?:not |un)(?:chosen|selected|built)|optional",
    "barred": "barred|excluded|forbidden|banned|closed|closure|inactive|shut|shuttered|ceased"
    "|defunct|discontinued|terminated|retired|decommissioned|abandoned|disused|demolished"
    "|suspended|revoked|expired|lapsed|withdrawn|cancell?ed|denied|rejected|removed|deleted"
    "|archived|former(?:ly)?|historic(?:al)?|idle|dormant|paused|on hold|vacant|offline|disabled"
    "|deactivated|dropped|relocated|moved|clsd|inact|ended"
    "|unavailable|competitor|out of (?:business|service)|no longer(?: \\w+)?",
}
_NEGATED = rf"(?:not|non|no longer|never) ?(?:currently |in )?(?:{_WORDS['existing']})"
# Words that qualify a status without changing it. Any other makes the cell a matter for the user.
_BESIDE = re.compile(
    r"\b(?:is|now|still|currently|permanently|temporarily|temporary|temp|perm|fully|sites?|facility|facilities"
    r"|locations?|down|post|pre|in|as of|since|on|and|until further notice|to (?:the )?public|\d+"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)\b"
)
CLOSED_IN_PROSE = re.compile(
    r"(?i)\b(?:(?:permanently|temporarily|now|has|is|was|site|facility|location) closed"
    r"(?: *$|[.;,)]| (?:in|as of|since|until|for good|due)\b)"
    r"|closed (?:permanently|for good|down|as of|since|until|(?:in |on )?(?:\w+ )?(?:19|20)\d\d)"
    r"|no longer (?:open|operat|in (?:business|operation|service)|particip|a (?:collect|drop))"
    r"|no longer (?:accept|tak|collect)\w*(?: e-?waste| electronics|\W*$)|out of business)"
    r"|(?:^|[-–(\[:,*] ?)(?:closed|inactive)(?: sites| locations)? ?(?:[-–] |[)\]*.!]|$)"
    r"|(?-i:\bCLOSED$)"
)
OF_TIMES = word_set(
    "time times hours hour hrs days day holiday holidays weekend weekends weekday weekdays mon tue "
    "tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday "
    "saturdays sundays geocode geocoder geocoding geocoded match"
)
_HEDGES = word_set("not no never non partly partially except only but or loop mondays winter")
# A telephone number may be unavailable, and an appointment optional. These words tell of a site.
TELLING = re.compile(
    r"(?i)clos|inactive|not (?:open|active|op)|no longer|defunct|decommis|out of|terminat"
    r"|discontin|shut|ceased|withdrawn|abandon|demolish|retired|barred|candidate|proposed|planned"
)


def meaning_of(cell: str, *, is_status: bool = False) -> str:
    """`existing`, `candidate` or `barred`, or nothing unless the whole cell says just one.

    In what is known to be a status, a site that is not open may give a reason too.
    """
    rest, found = " ".join(re.findall(r"[^\W_]+", cell[:80].casefold())), set()
    for meant, pattern in (
        ("candidate", _WORDS["candidate"]),
        ("barred", f"{_NEGATED}|{_WORDS['barred']}"),
        ("existing", _WORDS["existing"]),
    ):
        rest, count = re.subn(rf"\b(?:{pattern})\b", "", rest)
        found |= {meant} if count else set()
    more = set(_BESIDE.sub("", rest).split())
    if is_status and "existing" not in found and not more & (OF_TIMES | _HEDGES):
        more = set()
    return found.pop() if len(found) == 1 and not more else ""
