"""The commands that take a study from its sources to its report."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import takeback
from takeback.cli.options import Common, Force, with_common
from takeback.cli.show import show, show_output
from takeback.errors import DoubtError


@with_common()
def run(common: Common, force: Force = False) -> None:
    """Run every stage that is out of date."""
    from takeback.results.folder import read_summary

    job = common.job()
    with job.locked():
        job.update(job.fetch(), force=force)
        summary = read_summary(job.folder())
    show(common, summary, job.folder())


@with_common()
def fetch(common: Common) -> None:
    """Download the study's sources into data_raw/."""
    job = common.job()
    files = [
        {"key": key, "path": str(file.path), "sha256": file.sha256, "address": file.address}
        for key, file in job.fetch().items()
    ]
    show(common, {"kind": "fetch", "study": job.study.name, "files": files, "seconds": job.seconds})


@with_common()
def build(common: Common) -> None:
    """Locate sites and measure distances, into data_processed/."""
    from takeback.planning.network import notes_on

    job = common.job()
    built = job.build(job.fetched())
    case = job.case(built)
    summary = {
        "kind": "build",
        "study": job.study.name,
        "folder": str(built),
        "areas": len(case.places.areas),
        "population": round(case.places.areas["population"].sum()),
        "candidate_sites": len(case.places.sites),
        "stand_in_sites": int(case.places.sites["stand_in"].sum()),
        "unlocated_sites": case.places.unlocated,
        "notes": notes_on(case),
        "warnings": case.places.warnings,
        "seconds": job.seconds,
    }
    show(common, summary)


@with_common()
def solve(common: Common, force: Force = False) -> None:
    """Find and audit the best plan, and write its tables."""
    from takeback.results.folder import read_summary

    job = common.job()
    with job.locked():
        job.update(job.fetched(), report=False, force=force)
        summary = read_summary(job.folder())
    show(common, summary, job.folder())


@with_common()
def report(common: Common) -> None:
    """Write report.html for a solved study, or for the result folder given as STUDY."""
    from takeback.results.folder import SUMMARY

    folder = Path(common.study)
    if (folder / SUMMARY).is_file():
        if unused := common.changing_the_study:
            said = f"{folder} is a finished result, so {unused[0]} is not used. Give it to `run`."
            if common.strict:
                raise DoubtError([said])
            print(f"Warning: {said}", file=sys.stderr)
        saved = takeback.load(folder, common.reader).save(common.out or folder)
    else:
        job = common.job()
        with job.locked():
            saved = takeback.load(job.folder(), job.units).save(job.folder())
    if common.strict and saved.summary.get("warnings"):
        raise DoubtError(saved.summary["warnings"])
    show_output(common, saved)


@with_common()
def export(
    common: Common,
    nearest: Annotated[
        int | None, Option(help="Sites kept for each area.", min=1, metavar="K")
    ] = None,
) -> None:
    """Write the model as MPS. --out may name the file."""
    from takeback.stages.export import export_model

    show(common, export_model(common.job(), nearest))
