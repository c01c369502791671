"""A working folder with the two-county study, and the server that its data comes from."""

import shutil
import time
from dataclasses import dataclass, replace
from pathlib import Path

import takeback
from pipeline.fetch import stored
from takeback.results.folder import is_current
from tests.pipeline.sources.servers import Published, Server
from tests.takeback.refreshing import world
from tests.takeback.refreshing.command import PATIENCE_SECONDS, Command, Ended

NEW_DEPOT = "d6,New depot,47.50,-120.75"


@dataclass
class Office:
    folder: Path
    server: Server
    study: Path
    tables_with_a_depot: Path | None = None

    def copy_to(self, folder: Path) -> "Office":
        """Another working folder, for the same study file and server."""
        return replace(self, folder=shutil.copytree(self.folder, folder))

    @property
    def result(self) -> Path:
        return self.folder / "results" / "two"

    def start(self, verb, *words, study=None, **keywords) -> Command:
        place = ["--workdir", self.folder, "--mirror", self.server.url()]
        env = world.TOKENS | {"no_proxy": "127.0.0.1"}
        return Command(verb, study or self.study, *place, *words, env=env, **keywords)

    def takeback(self, verb, *words, **keywords) -> Ended:
        return self.start(verb, "--json", *words, **keywords).wait()

    def refresh(self, *words, **keywords) -> dict:
        ended = self.takeback("refresh", *words, **keywords)
        assert ended.code == 0, ended.log
        return ended.json

    def publish_depots(self, *rows, **keywords) -> None:
        self.server.routes[world.DEPOTS] = Published(world.site_list(*rows, **keywords))

    def add_a_depot(self, build=False) -> None:
        """Unless the `build` matters, its tables are put in place: that halves a refresh."""
        self.publish_depots(*world.DEPOT_ROWS, NEW_DEPOT)
        if not build:
            tables = self.tables_with_a_depot
            shutil.copytree(tables, self.folder / "data_processed" / tables.name)

    def edit(self, name, old, new) -> None:
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), encoding="utf-8")

    def current(self) -> dict:
        """What a user would find: it all has to open, and match its hashes."""
        result = takeback.load(self.result)
        geography = takeback.load_study(self.result / "study.toml").geography
        files = stored(geography, self.folder / "data_raw")
        assert is_current(self.result, result.summary["fingerprint"])
        return {
            "result": (result.summary["total_cost_usd"], sorted(result.sites["name"])),
            "data": {key: file.sha256 for key, file in files.items()},
        }

    def snapshots(self) -> list[str]:
        return [row["snapshot"] for row in takeback.snapshots(self.folder)]


def wait_for(words: str, command: Command) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while words not in command.log:
        assert command.process.is_alive() and time.monotonic() < deadline, command.log
        time.sleep(0.01)
