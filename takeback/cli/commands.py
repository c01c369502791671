"""The commands."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import takeback
from takeback.cli.options import Common, Force, Scheduler, Workers, with_common

if TYPE_CHECKING:
    from takeback.results.output import Output

STAGES, QUESTIONS, OWN, TOOLS = "Stages", "Questions", "Your own network", "Tools"

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"takeback {takeback.__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Find the cheapest or cleanest lawful e-waste take-back network. Start with: takeback run"""


def show(common: Common, summary: dict[str, Any], folder: Path | None = None) -> None:
    if common.json:
        from takeback.results.folder import to_json

        for note in summary.get("notes", ()):
            print(note, file=sys.stderr)
        sys.stdout.write(to_json(summary))
    else:
        from takeback.cli.display import display

        display(summary, folder)


def _show_output(common: Common, output: "Output") -> None:
    show(common, output.summary, output.folder)


@app.command(rich_help_panel=STAGES)
@with_common()
def run(common: Common, force: Force = False) -> None:
    """Run every stage that is out of date."""
    from takeback.results.folder import read_summary

    job = common.job()
    job.update(job.fetch(), force=force)
    show(common, read_summary(job.folder()), job.folder())


@app.command(rich_help_panel=STAGES)
@with_common()
def fetch(common: Common) -> None:
    """Download the study's sources into data_raw/."""
    job = common.job()
    files = [
        {"key": key, "path": str(file.path), "sha256": file.sha256, "address": file.address}
        for key, file in job.fetch().items()
    ]
    show(common, {"kind": "fetch", "study": job.study.name, "files": files, "seconds": job.seconds})


@app.command(rich_help_panel=STAGES)
@with_common()
def build(common: Common) -> None:
    """Locate sites and measure distances, into data_processed/."""
    from takeback.network import notes_on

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
        "seconds": job.seconds,
    }
    show(common, summary)


@app.command(rich_help_panel=STAGES)
@with_common()
def solve(common: Common, force: Force = False) -> None:
    """Find and audit the best plan, and write its tables."""
    from takeback.results.folder import read_summary

    job = common.job()
    job.update(job.fetched(), report=False, force=force)
    show(common, read_summary(job.folder()), job.folder())


@app.command(rich_help_panel=STAGES)
@with_common()
def report(common: Common) -> None:
    """Write report.html for a solved study, or for the result folder given as STUDY."""
    from takeback.results.folder import SUMMARY

    folder = Path(common.study)
    if not (folder / SUMMARY).is_file():
        folder = common.job().folder()
    elif common.out:
        return _show_output(common, takeback.load(folder).save(common.out))
    return _show_output(common, takeback.load(folder).save(folder))


@app.command(rich_help_panel=QUESTIONS)
@with_common("model")
def compare(common: Common) -> None:
    """Solve the system, nearest and user models side by side."""
    _show_output(common, takeback.compare(common.study, **common.options))


@app.command(rich_help_panel=QUESTIONS)
@with_common()
def pareto(
    common: Common,
    points: Annotated[int, Option(help="Steps of CO2, with both ends.")] = 11,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Trace cost against CO2."""
    front = takeback.pareto(
        common.study, points=points, workers=workers, scheduler=scheduler, **common.options
    )
    _show_output(common, front)


@app.command(rich_help_panel=QUESTIONS)
@with_common()
def robust(
    common: Common,
    gamma: Annotated[
        str, Option(help="Budgets of uncertainty, with commas.")
    ] = "0,1,2.5,5,10,full",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Protect the plan against the study's uncertainty."""
    budgets = [word.strip() for word in gamma.split(",") if word.strip()]
    found = takeback.robust(
        common.study, gamma=budgets, workers=workers, scheduler=scheduler, **common.options
    )
    _show_output(common, found)


@app.command(rich_help_panel=QUESTIONS)
@with_common()
def sweep(
    common: Common,
    scenario: Annotated[
        list[str] | None, Option(help="Only this scenario. May be repeated.", metavar="NAME")
    ] = None,
    grid: Annotated[
        list[str] | None, Option(help="Try each value. May be repeated.", metavar="KEY=A,B,C")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve the study's scenarios, or a grid, into one table."""
    from takeback.study.layers import parse_grid

    table = takeback.sweep(
        common.study,
        scenarios=scenario or (),
        grid=parse_grid(grid or []),
        workers=workers,
        scheduler=scheduler,
        **common.options,
    )
    _show_output(common, table)


@app.command(rich_help_panel=QUESTIONS)
@with_common()
def assess(
    common: Common,
    sensitivity: Annotated[bool, Option(help="Solve again for each assumed figure.")] = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Answer the paper's four policy questions."""
    answers = takeback.assess(
        common.study,
        sensitivity=sensitivity,
        workers=workers,
        scheduler=scheduler,
        **common.options,
    )
    _show_output(common, answers)


@app.command(rich_help_panel=QUESTIONS)
@with_common("study", "sites", "add", "model", "objective")
def paper(common: Common) -> None:
    """Solve the paper's worked example beside its published tables."""
    _show_output(common, takeback.paper(**common.options))


@app.command(rich_help_panel=OWN)
@with_common("add")
def check(common: Common) -> None:
    """List each rule that your sites do not meet. Exits with 3 if there is any."""
    checked = takeback.check(common.study, **common.options)
    _show_output(common, checked)
    if not checked.summary["compliant"]:
        raise typer.Exit(3)


@app.command(rich_help_panel=OWN)
@with_common("add")
def evaluate(common: Common) -> None:
    """Cost your sites as they stand, and the loss of each."""
    result = takeback.evaluate(common.study, **common.options)
    _show_output(common, result)


@app.command(rich_help_panel=OWN)
@with_common(*(name for name in Common.__annotations__ if name != "json"))
def init(
    common: Common,
    folder: Annotated[Path, Argument(help="Where to write them.", metavar="DIR")] = Path(),
) -> None:
    """Write a commented study and small input files to edit."""
    from takeback.study.starter import write_starter

    show(common, {"kind": "init", "files": [str(path) for path in write_starter(folder)]})


@app.command(rich_help_panel=TOOLS)
@with_common()
def export(
    common: Common,
    nearest: Annotated[
        int | None, Option(help="Sites kept for each area.", min=1, metavar="K")
    ] = None,
) -> None:
    """Write the model as MPS. --out may name the file."""
    from takeback.export import export_model

    show(common, export_model(common.job(), nearest))
