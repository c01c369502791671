"""A study with its working folder: the stages `fetch`, `build`, `solve` and `report`.

Heavy libraries are imported only when there is work for them, so an up-to-date run is quick.
"""

import hashlib
import json
import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar, Unpack

from pipeline.build import build
from pipeline.fetch import fetch, stored
from pipeline.manifest import file_hash
from pipeline.sources.spec import RawFile
from pipeline.tables.limits import read_bytes
from takeback.results.folder import REPORT, is_current, refuse_foreign
from takeback.study.loading import StudyLike, load_study
from takeback.study.schema import Study

if TYPE_CHECKING:
    from takeback.case import Case
    from takeback.results.output import Output, Result

logger = logging.getLogger(__name__)
SomeOutput = TypeVar("SomeOutput", bound="Output")
RawFiles = Mapping[str, RawFile]

_KEYS = {
    "sites": "sites.file",
    "add": "sites.add",
    "model": "solve.model",
    "objective": "solve.objective",
    "solver": "solve.solver",
    "gap": "solve.gap",
    "time_limit": "solve.time_limit_s",
}


class Options(TypedDict, total=False):
    """The keywords that every function takes. They match the command line's options."""

    workdir: str | Path  # holds data_raw/, data_processed/ and results/
    out: str | Path | None
    save: bool  # false to write no result folder
    mirror: str | Path | None
    overrides: Mapping[str, Any] | None  # --set
    sites: str | Path | None
    add: int | Literal["fewest"] | None
    model: Literal["system", "user", "nearest"] | None
    objective: Literal["cost", "co2"] | None
    solver: Literal["scip", "cp-sat"] | None
    gap: float | None
    time_limit: float | None


@dataclass(frozen=True, eq=False)
class Job:
    study: Study
    workdir: Path = Path()
    out: Path | None = None
    save: bool = True
    mirror: str | Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, study: StudyLike, **options: Unpack[Options]) -> "Job":
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"unknown option {unknown[0]!r}; see takeback.Options")
        given: dict[str, Any] = {
            name: value for name, value in options.items() if value is not None
        }
        overrides = dict(given.get("overrides", {}))
        overrides |= {key: given[name] for name, key in _KEYS.items() if name in given}
        return cls(
            load_study(study, overrides),
            Path(given.get("workdir", ".")),
            Path(given["out"]) if "out" in given else None,
            given.get("save", True),
            given.get("mirror") or os.environ.get("TAKEBACK_MIRROR") or None,
            overrides,
        )

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Job":
        """The same folders and timings, for a variation of the study."""
        return replace(self, study=load_study(self.study, overrides))

    @property
    def raw_dir(self) -> Path:
        return self.workdir / "data_raw"

    def folder(self, kind: str = "run") -> Path:
        """Runs that differ in their options get folders of their own."""
        if self.out:
            return self.out
        words = [self.study.name, *([] if kind == "run" else [kind])]
        effort = ("solve.solver", "solve.gap", "solve.time_limit_s")
        rest = {key: value for key, value in self.overrides.items() if key not in effort}
        words += [str(rest.pop(key)) for key in ("solve.model", "solve.objective") if key in rest]
        return self.workdir / "results" / "-".join(words + ([digest(rest)[:6]] if rest else []))

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] = round(self.seconds.get(stage, 0) + time.perf_counter() - started, 3)

    def fetch(self) -> RawFiles:
        with self.timed("fetch"):
            return fetch(self.study.geography, self.raw_dir, self.mirror, self.study.download)

    def fetched(self) -> RawFiles:
        """What `fetch` stored. Goes for more only if a mirror is named."""
        return self.fetch() if self.mirror else stored(self.study.geography, self.raw_dir)

    def build(self, raw: RawFiles) -> Path:
        with self.timed("build"):
            return build(self.study.geography, raw, self.workdir / "data_processed")

    def case(self, built: Path | None = None) -> "Case":
        built = built or self.build(self.fetch())
        with self.timed("build"):
            from pipeline.places import load
            from takeback.case import Case

            return Case.of(self.study, load(built))

    def fingerprint(self, built: Path) -> str:
        """Changes with anything that could change a solve."""
        settings = self.study.model_dump(mode="json", exclude={"scenarios", "download", "refresh"})
        projection = self.study.supply.projection
        content = hashlib.sha256(read_bytes(projection.file)).hexdigest() if projection else ""
        return digest([settings, built.name, content, _code_hash()])

    def solve(self, built: Path, start: "Result | None" = None) -> "Result":
        """Solve, whatever is on disk. The result is not saved."""
        case = self.case(built)
        logger.info(
            "Solving %s: %s model, least %s",
            self.study.name,
            self.study.solve.model,
            self.study.solve.objective,
        )
        with self.timed("solve"):
            from takeback.planning import solve_case
            from takeback.results.assemble import result_of

            result = result_of(solve_case(case, start=start._plan if start else None))
        result.summary["fingerprint"] = self.fingerprint(built)
        return result

    def update(
        self, raw: RawFiles, report: bool = True, force: bool = False, start: "Result | None" = None
    ) -> "Result | None":
        """Build, solve and report, skipping what is up to date. None if the folder already was."""
        built, folder = self.build(raw), self.folder()
        if self.save and not force and is_current(folder, self.fingerprint(built)):
            logger.info("%s is up to date", folder)
            if report and not (folder / REPORT).exists():
                from takeback.results.output import load

                load(folder).save(folder)
            return None
        self.claim("run")
        return self.finish(self.solve(built, start), report)

    def claim(self, kind: str) -> None:
        """Refuse a folder that cannot be used, before the work rather than after it."""
        if self.save:
            refuse_foreign(self.folder(kind))

    def finish(self, output: SomeOutput, report: bool = True) -> SomeOutput:
        output.summary["seconds"] = dict(self.seconds)
        return output.save(self.folder(output.summary["kind"]), report) if self.save else output


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[
        :16
    ]


@cache
def _code_hash() -> str:
    """An upgrade may correct a result, so it must not reuse older ones."""
    root = Path(__file__).parents[1]
    files = [path for name in ("optimize", "takeback") for path in (root / name).rglob("*.py")]
    return digest([file_hash(path) for path in sorted(files)])
