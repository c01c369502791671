"""One refresh: stage, check, solve, and only then replace.

The result, the manifest and the snapshot are each replaced in one step, in that order. Changes are
told against the last snapshot, so a refresh that dies before the end is simply done again.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from pipeline.build import refuse_if_edited
from pipeline.fetch import gather, lacking, wanted
from pipeline.sources.census import newer_vintages, wanted_from_census
from pipeline.sources.spec import RawFile
from pipeline.sources.store import RawStore
from pipeline.storage.locks import locked_if_writable
from takeback.errors import InfeasibleError, InputError, NoPlanError, SourceError
from takeback.refreshing import changes
from takeback.refreshing.baseline import baseline, state_of
from takeback.refreshing.holds import HeldBackError, hold_small_downloads, hold_small_tables
from takeback.refreshing.words import describe, describe_inputs
from takeback.results.folder import FORMAT_VERSION, is_current, read_summary
from takeback.stages.job import NO_BEARING_ON_A_SOLVE, Job, Options
from takeback.stages.snapshots.history import History, Version
from takeback.stages.snapshots.own_files import copies
from takeback.stages.snapshots.state import Survey
from takeback.study.keys.study import Study
from takeback.study.loading import StudyLike

logger = logging.getLogger(__name__)

LOCK = ".takeback.lock"


@dataclass(frozen=True)
class Changes:
    """What a refresh found. It prints as words; `summary` is what `--json` gives."""

    summary: dict[str, Any]
    folder: Path  # of the result, for `takeback.load`

    @property
    def changed(self) -> bool:
        return bool(self.summary["changed"])

    def __str__(self) -> str:
        return "\n".join(self.summary["changes"])


def refresh(
    study: StudyLike = "sample", *, accept: bool = False, **options: Unpack[Options]
) -> Changes:
    """Look for new data, redo what it changes, and say what changed since the last refresh.

    An empty or sharply smaller source raises `SourceError` unless `accept` is set.
    """
    if options.get("snapshot") or not options.get("save", True):
        raise InputError("refresh saves today's data, so it takes neither snapshot nor save=False.")
    job = Job.of(study, **options)
    settings = job.study.refresh
    store = RawStore(job.raw_dir, job.study.download)
    history = History(store.snapshots, job.name())
    with (
        locked_if_writable(job.workdir / LOCK, job.workdir.absolute(), settings.wait_seconds),
        job.locked(settings.wait_seconds),
    ):
        job.claim("run")
        try:
            summary = _Refresh(job, store, history, baseline(job, store, history), accept).run()
        finally:
            _prune(history, settings.keep_snapshots)
    return Changes(summary, job.folder())


@dataclass(frozen=True)
class _Refresh:
    job: Job
    store: RawStore
    history: History
    earlier: Version | None
    accept: bool

    def run(self) -> dict[str, Any]:
        job, earlier = self.job, self.earlier
        staged = self._stage()
        built = self._build(staged)
        files = staged | copies(job.study, self.store.snapshots)
        refuse_if_edited(job.study.geography, staged, built)
        survey = self._survey(built)
        found = self._input_changes(files, survey)

        # A plan that the time limit cut short would only be cut short again.
        solved = not is_current(job.folder(), job.fingerprint(built), proved=False)
        if solved:
            with _telling_if_it_fails(found):
                if earlier and not self.accept:
                    hold_small_tables(files, survey, earlier, self._titles(files), self._kept_share)
                self._solve(built)
        else:
            job.heed(read_summary(job.folder())["warnings"])
            job.ensure_report()
        if staged:
            self.store.commit(staged)

        result = read_summary(job.folder())
        state = state_of(job.study, survey, result)
        totals = changes.total_changes((earlier.state if earlier else state).totals, state.totals)
        moved = totals["cost_change_usd"] or totals["co2_change_kg"]
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": "refresh",
            "status": "done",
            "study": job.study.name,
            "changed": bool(earlier is None or any(found.values()) or moved),
            "first": earlier is None,
            "solved": solved,
            "warnings": result["warnings"],
            **found,
            **totals,
            **state.totals.model_dump(),
        }
        summary["changes"] = state.changes = describe(summary, job.units)
        previous = earlier.snapshot if earlier else None
        is_new = summary["changed"] or previous is None
        return summary | {
            "snapshot": self.history.save(files, state).snapshot if is_new else previous,
            "previous_snapshot": previous,
            "folder": str(job.folder()),
            "seconds": job.seconds,
        }

    def _stage(self) -> dict[str, RawFile]:
        geography, mirror = self.job.study.geography, self.job.mirror
        if not wanted(geography):
            return {}
        with self.job.timed("fetch"):
            held = {**(self.earlier.files if self.earlier else {}), **self.store.current()}
            newer = self._newer_vintage(held)
            staged = gather(
                geography,
                held | newer,
                lambda needed: (
                    newer | self.store.stage((i for i in needed if i.key not in newer), mirror)
                ),
            )
        if not self.accept:
            # The snapshot speaks for a manifest that has been lost.
            superseded = wanted_from_census(geography, held).get("city_populations")
            if superseded and superseded.key in held:
                held |= dict.fromkeys(newer, held[superseded.key])
            hold_small_downloads(staged, held, self._titles(staged), self._kept_share)
        return staged

    def _newer_vintage(self, held: Mapping[str, RawFile]) -> dict[str, RawFile]:
        """The Census server has many ways to say that a file is not there, so none is a failure."""
        for item in newer_vintages(self.job.study.geography, held):
            try:
                return self.store.stage([item], self.job.mirror)
            except SourceError as error:
                logger.info("%s: not published, or not to be had now", item.title)
                logger.debug("%s", error)
        return {}

    def _build(self, staged: Mapping[str, RawFile]) -> Path:
        try:
            return self.job.build(staged)
        except InputError as error:
            if not self._builds_without(staged):
                raise
            raise SourceError(f"The new data cannot be used, so the old stays. {error}") from None

    def _builds_without(self, staged: Mapping[str, RawFile]) -> bool:
        """If the current downloads build, the fault is in the new ones and not in the study."""
        geography = self.job.study.geography
        current = gather(geography, self.store.current(), self.store.stored)
        if lacking(geography, current) or current == staged:
            return False
        try:
            self.job.build(current)
        except InputError:
            return False
        return True

    def _survey(self, built: Path) -> Survey:
        if self.earlier and self.earlier.state.fingerprint == self.job.fingerprint(built):
            return self.earlier.state.survey
        from takeback.refreshing.survey import survey_of

        return survey_of(self.job.case(built))

    def _input_changes(
        self, files: Mapping[str, RawFile], survey: Survey
    ) -> dict[str, list[changes.Row]]:
        earlier, study = self.earlier, self.job.study.model_dump(mode="json")
        before = earlier.state.study if earlier else study
        with suppress(ValueError):  # A key that is newer than the snapshot had its default.
            before = Study.model_validate(before).model_dump(mode="json")
        settings = (
            {key: value for key, value in each.items() if key not in NO_BEARING_ON_A_SOLVE}
            for each in (before, study)
        )
        return {
            "sources_changed": changes.source_changes(
                earlier.files if earlier else {}, files, self._titles(files)
            ),
            "settings_changed": changes.setting_changes(*settings),
            **changes.survey_changes(earlier.state.survey if earlier else survey, survey),
        }

    def _solve(self, built: Path) -> None:
        result = self.job.solve(built)
        if result.summary["status"] == "interrupted":
            raise KeyboardInterrupt  # Half a search must not replace a finished one.
        from takeback.report.outputs import Result

        self.job.finish(Result, result)

    def _titles(self, files: Mapping[str, RawFile]) -> dict[str, str]:
        titles = {key: Path(file.address).name for key, file in files.items()}
        return titles | {item.key: item.title for item in wanted(self.job.study.geography, files)}

    @property
    def _kept_share(self) -> float:
        return self.job.study.refresh.kept_share


@contextmanager
def _telling_if_it_fails(found: dict[str, list[changes.Row]]) -> Iterator[None]:
    """What changed is the likeliest reason."""
    try:
        yield
    except (HeldBackError, InfeasibleError, NoPlanError):
        for line in describe_inputs(found):
            logger.warning("Not applied: %s", line)
        raise


def _prune(history: History, keep: int) -> None:
    try:
        history.snapshots.prune(keep, study=history.name)
    except SourceError as error:
        logger.warning("Could not remove old snapshots. %s", error)
