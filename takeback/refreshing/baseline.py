"""What a refresh compares with: the last snapshot, or else the result of a plain `run`."""

from contextlib import suppress
from typing import Any

from pipeline.build import fingerprint
from pipeline.fetch import wanted
from pipeline.sources.store import RawStore
from takeback.errors import InputError
from takeback.results.folder import read_summary
from takeback.stages.job import Job
from takeback.stages.snapshots.history import History, Version
from takeback.stages.snapshots.own_files import copies
from takeback.stages.snapshots.state import State, Survey, Totals
from takeback.study.keys.study import Study
from takeback.study.loading import load_study
from takeback.version import __version__


def state_of(study: Study, survey: Survey, summary: dict[str, Any]) -> State:
    return State(
        takeback_version=summary.get("takeback_version", __version__),
        study=study.model_dump(mode="json"),  # without credentials
        fingerprint=summary["fingerprint"],
        survey=survey,
        totals=Totals.model_validate(summary),
    )


def baseline(job: Job, store: RawStore, history: History) -> Version | None:
    if latest := history.latest():
        return latest
    with suppress(InputError, KeyError):  # no result, or its built tables are gone
        return _of_saved_result(job, store, history)
    return None


def _of_saved_result(job: Job, store: RawStore, history: History) -> Version | None:
    """It also becomes the first snapshot, if all its inputs are still at hand."""
    summary = read_summary(job.folder())
    if (summary["kind"], summary["study"]) != ("run", job.study.name):
        return None

    from pipeline.built_tables import load
    from takeback.planning.case import Case
    from takeback.refreshing.survey import survey_of

    study, built = load_study(job.folder() / "study.toml"), job.processed_dir / summary["build"]
    state = state_of(study, survey_of(Case.of(study, load(built))), summary)
    needed = wanted(job.study.geography, store.current())
    files = store.stored(needed)
    if (
        len(files) == len(needed)
        and fingerprint(job.study.geography, files) == built.name
        and job.fingerprint(built) == state.fingerprint
    ):
        return history.save(files | copies(job.study, store.snapshots), state)
    return Version(store.recorded(needed), state)
