"""Build the wheel, install it in a clean environment, and run it from an empty folder.

Every dependency is at the floor that pyproject.toml gives it. The tests run at the pinned versions.
"""

import json
import os
import re
import subprocess
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SITES = "Name,Latitude,Longitude\nOne,47.61,-122.33\nTwo,47.66,-117.42\n"  # with no ids
BENDS = [[-122.6, 45.7], [-122.8, 47.0], [-122.2, 47.3], [-122.2, 48.7], [-117.4, 47.7]]
ROADS = {"type": "LineString", "coordinates": BENDS}
SMALL = ["--set=law=none", "--gap=0.01"]


def floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [re.sub(r">=([^,]+).*", r"==\1", each) for each in project["dependencies"]]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env", with_pip=True)
        programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        pip = [programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        (wheel,) = folder.glob("*.whl")
        subprocess.run([*pip, "install", "--no-compile", *floors(), wheel], check=True)
        assert any((folder / "env").rglob("takeback/py.typed"))

        empty = folder / "empty"
        empty.mkdir()
        # Nothing was compiled on installing, so let the first command keep what it compiles.
        env = {
            k: v
            for k, v in os.environ.items()
            if k not in ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH")
        }

        def takeback(*words, code=0):
            ran = subprocess.run(
                [programs / "takeback", *words], cwd=empty, env=env, capture_output=True
            )
            assert ran.returncode == code, (words, ran.stderr.decode())
            return json.loads(ran.stdout) if "--json" in words else None

        plan = takeback("run", "--json")
        assert plan["status"] == "optimal"
        assert "leaflet" in (empty / "results/sample/report.html").read_text(encoding="utf-8")
        for words in (["run", "example"], ["init", "mine"], ["build", "mine"], ["run", "--help"]):
            takeback(*words)
        _main_paths(takeback, empty, plan)
        print(f"{wheel.name} installs and runs on the lowest versions")


def _main_paths(takeback, folder, plan):
    """One command for each library that the plain run leaves idle."""
    for name in ("results.xlsx", "sites.geojson"):
        checked = takeback("check", f"--sites=results/sample/{name}", "--json")
        assert checked["open_sites"] == plan["open_sites"]
    (folder / "sites.csv").write_text(SITES, encoding="utf-16")
    takeback("check", "--sites=sites.csv", code=3)
    roads = {"type": "Feature", "properties": {}, "geometry": ROADS}
    (folder / "roads.geojson").write_text(json.dumps(roads), encoding="utf-8")
    takeback("evaluate", "--sites=sites.csv", "--roads=roads.geojson", *SMALL)
    takeback("confidence", "mine", "--draws=3", "--workers=2")
    takeback("pareto", "mine", "--against=access", "--points=3", "--workers=1")
    takeback("refresh", "mine")


if __name__ == "__main__":
    main()
