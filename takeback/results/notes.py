"""A summary's notes and long lists, as people read them. Light to import."""

from takeback.law.words import violation
from takeback.results.sentences import Summary
from takeback.results.units import restated

NOTES = "all_notes.txt"
LONGEST = 240  # characters of a note that is shown unasked


def warnings(summary: Summary) -> list[str]:
    return list(dict.fromkeys(map(restated, summary.get("warnings", ()))))


def notes(summary: Summary) -> list[str]:
    """Each once, and none that is also a warning."""
    # Results of the first version name every site without coordinates in one note.
    wall = f"{len(summary.get('unlocated_sites', ())):,} without coordinates:"
    said = warnings(summary)
    shown = dict.fromkeys(map(restated, summary.get("notes", ())))
    return [note for note in shown if note not in said and not note.startswith(wall)]


def unmet(summary: Summary) -> list[str]:
    return [restated(violation(each)) for each in summary.get("violations", ())]


def in_full(summary: Summary) -> str:
    """The text of `all_notes.txt`: all that the terminal cuts short."""
    lists = {
        "Warnings": warnings(summary),
        "Rules unmet": unmet(summary),
        "Notes": notes(summary),
        "Sites left out for lack of coordinates": summary.get("unlocated_sites", []),
    }
    parts = [
        f"{title} ({len(lines):,})\n" + "".join(f"- {printable(line)}\n" for line in lines)
        for title, lines in lists.items()
        if lines
    ]
    return "\n".join(parts) or "There are no notes.\n"


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
