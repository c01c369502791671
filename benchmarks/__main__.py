"""Run the benchmarks, and print each group as a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import groups, quotable, roads, whatifs
from benchmarks.bench import Bench

GROUPS = {
    "targets": groups.targets,
    "whatifs": whatifs.whatifs,
    "commands": groups.commands,
    "spopt": groups.spopt,
    "spopt-access": quotable.against_spopt,
    "quotable": quotable.times,
    "orlib": groups.orlib,
    "sizes": groups.sizes,
    "roads": roads.roads,
    "water": roads.water,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(GROUPS)}; by default all")
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="the data folder")
    parser.add_argument("--cap", type=float, default=60, help="seconds for a baseline; 0 for none")
    given = parser.parse_args()
    if unknown := set(given.groups) - GROUPS.keys():
        parser.error(f"no group is named {unknown.pop()}; choose from {', '.join(GROUPS)}")
    if not (given.shared / "census").is_dir():
        parser.error(f"{given.shared} holds no census/ folder; give the data with --shared")
    with tempfile.TemporaryDirectory() as workdir:
        bench = Bench(given.shared.resolve(), Path(workdir), given.cap)
        for name in given.groups or GROUPS:
            print(f"\n## {name}\n")
            for number, row in enumerate(GROUPS[name](bench)):
                if not number:
                    print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
                print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
