"""Build the wheel, install it in a clean environment, and run it from an empty folder."""

import json
import os
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env", with_pip=True)
        programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        pip = [programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        (wheel,) = folder.glob("*.whl")
        pins = ["--constraint", ROOT / "constraints.txt"]
        subprocess.run([*pip, "install", "--no-compile", *pins, wheel], check=True)

        empty = folder / "empty"
        empty.mkdir()
        printed = subprocess.check_output([programs / "takeback", "run", "--json"], cwd=empty)
        assert json.loads(printed)["status"] == "optimal"
        assert "leaflet" in (empty / "results/sample/report.html").read_text(encoding="utf-8")
        assert any((folder / "env").rglob("takeback/py.typed"))
        for words in (["run", "example"], ["init", "mine"], ["build", "mine"]):
            subprocess.check_output([programs / "takeback", *words], cwd=empty)
        print(f"{wheel.name} installs and runs")


if __name__ == "__main__":
    main()
