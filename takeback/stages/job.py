"""A study with its working folder: the stages `fetch`, `build`, `solve` and `report`.

Heavy libraries are imported only when there is work for them, so an up-to-date run is quick.
"""

import hashlib
import logging
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar, Unpack

from pipeline.build import build
from pipeline.fetch import fetch, lacking, stored, wanted
from pipeline.sources.spec import RawFile
from pipeline.storage.locks import locked_if_writable
from pipeline.storage.manifests import file_hash
from pipeline.tables.limits import read_bytes
from takeback.errors import DoubtError, InfeasibleError, InputError
from takeback.results.folder import REPORT, is_current, read_summary, refuse_foreign, written_units
from takeback.results.units import Units, checked
from takeback.stages import known_ranges
from takeback.stages.fingerprints import code_hash, digest
from takeback.stages.snapshots.history import Version, restore
from takeback.study.keys.study import Study
from takeback.study.layers import leaves, nested
from takeback.study.loading import Layer, StudyLike, layered, load_study

if TYPE_CHECKING:
    from takeback.planning.case import Case
    from takeback.report.outputs import Reported, Result
    from takeback.results.output import Output

logger = logging.getLogger(__name__)
SomeOutput = TypeVar("SomeOutput", bound="Reported")
RawFiles = Mapping[str, RawFile]

NO_BEARING_ON_A_SOLVE = {"scenarios", "download", "refresh"}

_EFFORT = ("solve.solver", "solve.gap", "solve.time_limit_s", "download.", "refresh.")
_KEYS = {
    "sites": "sites.file",
    "geocode": "sites.geocode",
    "roads": "distances.roads",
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
    snapshot: str | None  # the study and data of an earlier refresh, in place of today's
    overrides: Mapping[str, Any] | None  # --set
    sites: str | Path | None
    geocode: Literal["census", "zip"] | None
    roads: str | Path | None
    add: int | Literal["fewest"] | None
    model: Literal["system", "user", "nearest"] | None
    objective: Literal["cost", "co2"] | None
    solver: Literal["scip", "cp-sat"] | None
    gap: float | None
    time_limit: float | None
    strict: bool  # a warning raises `InputError`, and no result is written
    units: Units  # of the report, the workbook, displays and plots; tables and JSON keep theirs


def _layers(given: Mapping[str, Any]) -> tuple[list[Layer], dict[str, Any]]:
    """`--set`, then each option that stands for a key; and all their keys together."""
    overrides = dict(given.get("overrides", {}))
    layers, assigned = [Layer("--set", dict(overrides))], dict(leaves(nested(overrides)))
    for name in (name for name in _KEYS if name in given):
        option, key, value = f"--{name.replace('_', '-')}", _KEYS[name], given[name]
        rival = assigned.get(key, assigned.get(f"{key}.file", value))
        if rival != value and Path(str(rival)) != Path(str(value)):
            overruled = f"{option} and --set {key} disagree, and {option} is used."
            if given.get("strict"):
                raise DoubtError([overruled])
            logger.warning("Warning: %s", overruled)
        layers.append(Layer(option, {key: value}, names_its_key=True))
        table = overrides.get(key)
        overrides[key] = {**table, "file": value} if isinstance(table, Mapping) else value
    return layers, overrides


@dataclass(frozen=True, eq=False)
class Job:
    study: Study
    workdir: Path = Path()
    out: Path | None = None
    save: bool = True
    mirror: str | Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    past: Version | None = None  # the snapshot that stands in for every download
    strict: bool = False
    units: Units = "us"
    seconds: dict[str, float] = field(default_factory=dict)
    overruled: set[str] = field(default_factory=set)  # the user's keys that a variation has set

    @classmethod
    def of(cls, study: StudyLike, **options: Unpack[Options]) -> "Job":
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"unknown option {unknown[0]!r}; see takeback.Options")
        given: dict[str, Any] = {
            name: value for name, value in options.items() if value is not None
        }
        layers, overrides = _layers(given)
        if "mirror" in given and "snapshot" in given:
            logger.info("--snapshot brings its own files, so --mirror is not used.")
        workdir, past = Path(given.get("workdir", ".")), None
        if "snapshot" in given:
            study, past = restore(workdir / "data_raw", given["snapshot"], study, layers)
        else:
            study = layered(study, layers)
        return cls(
            study,
            workdir,
            Path(given["out"]) if "out" in given else None,
            given.get("save", True),
            given.get("mirror") or os.environ.get("TAKEBACK_MIRROR") or None,
            overrides,
            past,
            given.get("strict", False),
            checked(given.get("units", "us")),
        )

    def with_overrides(self, overrides: Mapping[str, Any], origin: str = "--set") -> "Job":
        """The same folders and timings, for a variation of the study."""
        for key in overrides.keys() & self.overrides.keys() - self.overruled:
            if overrides[key] != self.overrides[key] and key != "sites.missing_candidates":
                self.overruled.add(key)
                who = "This command" if origin == "--set" else origin
                logger.info("%s sets %s, in place of the value that you gave.", who, key)
        return replace(self, study=layered(self.study, [Layer(origin, overrides)]))

    @property
    def raw_dir(self) -> Path:
        return self.workdir / "data_raw"

    @property
    def processed_dir(self) -> Path:
        return self.workdir / "data_processed"

    def name(self, kind: str = "run") -> str:
        """Runs that differ in their options get names, and so folders, of their own."""
        words = [self.study.name, *([] if kind == "run" else [kind])]
        rest = {key: value for key, value in self.overrides.items() if not key.startswith(_EFFORT)}
        words += [str(rest.pop(key)) for key in ("solve.model", "solve.objective") if key in rest]
        words += [digest(rest)[:6]] if rest else []
        return "-".join(words + ([str(self.past.snapshot)] if self.past else []))

    def folder(self, kind: str = "run") -> Path:
        return self.out or self.workdir / "results" / self.name(kind)

    def locked(self, wait_seconds: float | None = None) -> AbstractContextManager[None]:
        """Take turns with other runs that write the same result.

        Hold it from before `fetch`, or a result of older data could overwrite a refresh's.
        """
        if not self.save:
            return nullcontext()
        path = self.processed_dir / ".locks" / digest(self.folder().resolve())
        return locked_if_writable(path, self.folder(), wait_seconds)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] = round(self.seconds.get(stage, 0) + time.perf_counter() - started, 3)

    def fetch(self) -> RawFiles:
        if self.past:
            geography, files = self.study.geography, self.past.files
            if absent := lacking(geography, files):
                raise InputError(
                    f"Snapshot {self.past.snapshot} lacks {', '.join(absent)}. "
                    "Leave out --snapshot, or the settings that call for other data."
                )
            return {i.key: files[i.key] for i in wanted(geography, files) if i.key in files}
        with self.timed("fetch"):
            return fetch(self.study.geography, self.raw_dir, self.mirror, self.study.download)

    def fetched(self) -> RawFiles:
        """What `fetch` stored. Goes for more only if a mirror is named."""
        if self.mirror or self.past:
            return self.fetch()
        return stored(self.study.geography, self.raw_dir)

    def build(self, raw: RawFiles) -> Path:
        with self.timed("build"):
            return build(self.study.geography, raw, self.processed_dir)

    def case(self, built: Path | None = None) -> "Case":
        built = built or self.build(self.fetch())
        with self.timed("build"):
            from pipeline.built_tables import load
            from takeback.planning.case import Case

            case = Case.of(self.study, load(built))
        self.heed(case.places.warnings)
        return case

    def heed(self, warnings: Sequence[str]) -> None:
        if self.strict and warnings:
            raise DoubtError(warnings)

    def fingerprint(self, built: Path, however_solved: bool = False) -> str:
        """Changes with anything that could change a solve."""
        left_out: dict[str, Any] = dict.fromkeys(NO_BEARING_ON_A_SOLVE, True)
        if however_solved:
            left_out["solve"] = {"solver", "method", "gap", "time_limit_s"}
        settings = self.study.model_dump(mode="json", exclude=left_out)
        projection = self.study.supply.projection
        content = hashlib.sha256(read_bytes(projection.file)).hexdigest() if projection else ""
        # By the tables' own hashes, so that an edit to a column that we ignore costs no solve.
        return digest([settings, file_hash(built / "manifest.json"), content, code_hash()])

    def solve(self, built: Path, start: "Result | None" = None) -> "Output":
        """Solve, whatever is on disk. The result is not saved."""
        case, inputs = self.case(built), {"fingerprint": self.fingerprint(built)}
        logger.info(
            "Solving %s: %s model, least %s",
            self.study.name,
            self.study.solve.model,
            self.study.solve.objective,
        )
        with self.timed("solve"):
            from takeback.planning.solving import solve_case
            from takeback.results.assemble import result_of
            from takeback.results.today import add_changes

            try:
                solved = solve_case(case, start=start._plan if start else None)
            except InfeasibleError as error:  # a guess about the data is the likeliest cause
                doubts = (f"Warning: {each}" for each in case.places.warnings)
                raise InfeasibleError(*error.reasons, *doubts) from None
            result = result_of(solved)
            add_changes(result, solved)
        result.summary.update(inputs, build=built.name)
        result.summary.update(self._confidence(built))
        return result

    def remember_confidence(self, built: Path, figures: dict[str, Any]) -> None:
        """For this study's plan to show: at once if it is solved, or else when it is."""
        if self.save:
            known_ranges.remember(self.processed_dir, self.fingerprint(built, True), figures)
            plain = replace(self, out=None)
            with plain.locked(), suppress(InputError, KeyError):
                solved_for = read_summary(plain.folder())["fingerprint"]
                study = load_study(plain.folder() / "study.toml")
                effort = replace(plain, study=self.study.model_copy(update={"solve": study.solve}))
                if solved_for == effort.fingerprint(built):
                    units = checked(written_units(plain.folder()) or self.units)
                    replace(effort, units=units).ensure_report(False, built)

    def _confidence(self, built: Path) -> dict[str, Any]:
        figures = known_ranges.recall(self.processed_dir, self.fingerprint(built, True))
        return {"confidence": figures} if figures else {}

    def update(
        self, raw: RawFiles, report: bool = True, force: bool = False, start: "Result | None" = None
    ) -> "Result | None":
        """Build, solve and report, skipping what is up to date. None if the folder already was."""
        built, folder = self.build(raw), self.folder()
        if self.save and not force and is_current(folder, self.fingerprint(built)):
            logger.info("%s is up to date", folder)
            self.heed(read_summary(folder)["warnings"])
            self.ensure_report(report, built)
            return None
        self.claim("run")
        from takeback.report.outputs import Result

        return self.finish(Result, self.solve(built, start), report)

    def ensure_report(self, wanted: bool = True, built: Path | None = None) -> None:
        """Add the report to a result that `solve` left without one, or change its units, or give
        it the range that `confidence` has found since."""
        folder = self.folder()
        had, known = (folder / REPORT).exists(), self._confidence(built) if built else {}
        news = known and known["confidence"] != read_summary(folder).get("confidence")
        if (wanted and not had) or written_units(folder) != self.units or news:
            from takeback.report.outputs import load

            result = load(folder, self.units)
            result.summary.update(known)
            result.save(folder, wanted or had)

    def claim(self, kind: str) -> None:
        """Refuse a folder that cannot be used, before the work rather than after it."""
        if self.save:
            refuse_foreign(self.folder(kind))

    def finish(
        self,
        kind: type[SomeOutput],
        output: "Output",
        report: bool = True,
        folder: Path | None = None,
    ) -> SomeOutput:
        self.heed(output.summary["warnings"])
        output.summary["seconds"] = dict(self.seconds)
        finished = replace(kind(**vars(output)), units=self.units)
        return (
            finished.save(folder or self.folder(output.summary["kind"]), report)
            if self.save
            else finished
        )
