"""Work given to a second core is done, or fails, as if it had been done here."""

import os
from pathlib import Path

import pytest

from takeback.report.meanwhile import meanwhile


def test_work_that_dies_elsewhere_is_done_here():
    here = os.getpid()

    def write():
        if os.getpid() != here:
            os._exit(9)
        Path("done").write_text("whole")

    with meanwhile(write):
        pass
    assert Path("done").read_text() == "whole"


def test_its_error_reaches_the_caller_once(capfd):
    with pytest.raises(FileNotFoundError), meanwhile(lambda: Path("no/folder").write_text("")):
        pass
    assert capfd.readouterr().err == ""
