"""Python looks beside the user's script first, so a file there can hide one of our packages."""

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadowing_files() -> None:
    """Without importing the file, which may be the very script that is running."""
    for name in ("optimize", "pipeline"):
        spec, ours = find_spec(name), Path(__file__).resolve().parents[1] / name / "__init__.py"
        if spec and spec.origin and (found := Path(spec.origin)).resolve() != ours.resolve():
            theirs = found.parent if spec.submodule_search_locations else found
            mend = f"Rename it, to my_{theirs.name} for instance."
            print(f"takeback: {theirs} hides our package {name}. {mend}", file=sys.stderr)
            raise SystemExit(2)
