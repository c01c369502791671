"""Runs the real `takeback` command in a process of its own, without paying for its imports."""

import json
import multiprocessing
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

PATIENCE_SECONDS = 180

if "forkserver" in multiprocessing.get_all_start_methods():
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["tests.takeback.refreshing.warm"])
else:
    _CONTEXT = multiprocessing.get_context("spawn")


@dataclass
class Ended:
    code: int
    out: str
    log: str

    @property
    def json(self) -> dict:
        return json.loads(self.out)


class Command:
    """Starts at once. `prepare` is called in the new process, to arrange a fault."""

    def __init__(self, *words, env=None, prepare=None, draw=False):
        self._folder = tempfile.TemporaryDirectory()
        self._streams = [Path(self._folder.name, name) for name in ("out", "log")]
        for path in self._streams:
            path.touch()
        given = list(map(str, words)), {**os.environ, **(env or {})}, self._streams, prepare, draw
        self.process = _CONTEXT.Process(target=_main, args=given)
        self.process.start()

    @property
    def log(self) -> str:
        return self._streams[1].read_text(encoding="utf-8")

    def wait(self) -> Ended:
        with self._folder:
            try:
                self.process.join(PATIENCE_SECONDS)
                assert self.process.exitcode is not None, f"It hangs, after: {self.log}"
            finally:
                self.process.kill()
            ended = Ended(self.process.exitcode, self._streams[0].read_text("utf-8"), self.log)
        assert "Traceback" not in ended.log, ended.log
        return ended


def _main(words, env, streams, prepare, draw):
    import takeback.report
    from takeback.cli import main

    os.environ.update(env)
    for descriptor, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    if not draw:  # Drawing takes longer than all the rest, and has tests of its own.
        takeback.report.write.write_report = lambda _, folder: (folder / "report.html").write_text(
            ""
        )
    sys.argv = ["takeback", *words]
    if prepare:
        prepare()
    main()
