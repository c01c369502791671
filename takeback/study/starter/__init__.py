"""The study and input files that `init` writes."""

import shutil
from pathlib import Path

from takeback.errors import InputError

_NAMES = ("study.toml", "sites.csv", "processors.csv")


def write_starter(folder: Path) -> list[Path]:
    """Never over a file that is there."""
    paths = [folder / name for name in _NAMES]
    if taken := [str(path) for path in paths if path.exists()]:
        raise InputError(f"{', '.join(taken)}: there already. Give `takeback init` another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        shutil.copyfile(Path(__file__).parent / path.name, path)
    return paths
