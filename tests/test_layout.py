"""What import-linter's floors cannot see."""

import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
import pytest


def test_no_module_is_in_an_import_circle():
    """Imports inside functions, and those for type checking, count too."""
    graph = grimp.build_graph("takeback", "pipeline", "optimize", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 200  # raises on a circle


@pytest.mark.parametrize("name", ["optimize.py", "pipeline.py"])
@pytest.mark.parametrize("script", ["itself", "beside"])
def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path, name, script):
    for file in (name, "beside.py"):
        (tmp_path / file).write_text("import takeback\ntakeback.run('example')\n")
    command = [sys.executable, name if script == "itself" else "beside.py"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    (line,) = ran.stderr.splitlines()
    assert ran.returncode == 2
    assert str(tmp_path / name) in line
    assert "Rename it" in line
