"""The options that commands share."""

import inspect
import logging
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from takeback.cli.failures import exit_codes
from takeback.results import units as unit_systems

if TYPE_CHECKING:
    from takeback.stages.job import Job, Options

Model = StrEnum("Model", ["system", "user", "nearest"])
Objective = StrEnum("Objective", ["cost", "co2"])
Geocode = StrEnum("Geocode", ["census", "zip"])
Units = StrEnum("Units", ["us", "metric"])
Solver = StrEnum("Solver", {"scip": "scip", "cp_sat": "cp-sat"})

Workers = Annotated[
    int | None, Option(help="Local processes. By default one for each core.", min=1)
]
Scheduler = Annotated[
    str | None, Option(help="Use the Dask cluster at this address.", metavar="ADDRESS")
]
Force = Annotated[bool, Option("--force", help="Solve again even if the result is up to date.")]


def _option(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel="Common options", show_default=False, **more)


@dataclass(frozen=True)
class Common:
    study: Annotated[str, Argument(help="A bundled study, a state's name, or a TOML file.")] = (
        "sample"
    )
    workdir: Annotated[
        Path, _option("Holds data_raw/, data_processed/ and results/.", metavar="DIR")
    ] = Path()
    out: Annotated[Path | None, _option("The result folder.", metavar="DIR")] = None
    mirror: Annotated[
        str | None,
        _option("Stands in for the Census server.", envvar="TAKEBACK_MIRROR", metavar="DIR|URL"),
    ] = None
    snapshot: Annotated[
        str | None, _option("Use the study and data of an earlier refresh.", metavar="ID")
    ] = None
    sites: Annotated[Path | None, _option("Your list of sites.", metavar="FILE")] = None
    geocode: Annotated[
        Geocode | None,
        _option("Place sites by address. census sends them to the Census Bureau; zip does not."),
    ] = None
    roads: Annotated[
        str | None, _option("Route trips on this OpenStreetMap or line file.", metavar="FILE|URL")
    ] = None
    overrides: Annotated[
        list[str] | None,
        _option("Change a study key. May be repeated.", "--set", metavar="KEY=VALUE"),
    ] = None
    add: Annotated[
        str | None, _option("Sites to open beside the existing ones.", metavar="N|fewest")
    ] = None
    model: Annotated[Model | None, _option("Who decides.")] = None
    objective: Annotated[Objective | None, _option("What to minimize.")] = None
    solver: Annotated[Solver | None, _option("Finishes what the bounding layer leaves.")] = None
    gap: Annotated[float | None, _option("Stop at this proved gap; 0.0001 is 0.01%.")] = None
    time_limit: Annotated[float | None, _option("For each solve.", metavar="SECONDS")] = None
    units: Annotated[
        Units | None, _option("Miles and pounds (us, the default), or km and kg (metric).")
    ] = None
    strict: Annotated[bool, _option("Exit with 2 if there is any warning.", "--strict")] = False
    json: Annotated[bool, _option("Print one JSON document and nothing else.", "--json")] = False
    verbose: Annotated[bool, _option("Show the solver's progress.", "--verbose", "-v")] = False

    @property
    def reader(self) -> unit_systems.Units:
        return unit_systems.checked(self.units or "us")

    @property
    def changing_the_study(self) -> list[str]:
        """Such options as were given."""
        others = all_but("study", "workdir", "out", "mirror", "units", "strict", "json", "verbose")
        given = [name for name in others if getattr(self, name) not in (None, [])]
        return [f"--{'set' if name == 'overrides' else name.replace('_', '-')}" for name in given]

    @property
    def options(self) -> "Options":
        from takeback.study.layers import parse_assignments

        given = {
            name: value
            for name, value in vars(self).items()
            if name not in ("study", "json", "verbose")
        }
        given = {
            name: value.value if isinstance(value, StrEnum) else value
            for name, value in given.items()
        }
        given["overrides"] = parse_assignments(self.overrides or [])
        if self.add and self.add.isdecimal():
            given["add"] = int(self.add)
        return cast("Options", given)

    def job(self) -> "Job":
        from takeback.stages.job import Job

        return Job.of(self.study, **self.options)


def all_but(*kept: str) -> list[str]:
    return [each.name for each in fields(Common) if each.name not in kept]


def with_common(
    *left_out: str, if_it_fails: Mapping[str, Any] | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Pass the common options as a command's first argument, and turn failures into exit codes.

    `if_it_fails` is added to the JSON of a failure.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = [
            each
            for each in inspect.signature(Common).parameters.values()
            if each.name not in left_out
        ]
        own = list(inspect.signature(command).parameters.values())[1:]

        @wraps(command)
        def run(**given: Any) -> None:
            common = Common(
                **{each.name: given.pop(each.name) for each in fields(Common) if each.name in given}
            )
            _log_to_stderr(common.verbose)
            if given.get("workers") and given.get("scheduler"):
                print("--scheduler does the work, so --workers is not used.", file=sys.stderr)
            with unit_systems.reading(common.reader), exit_codes(common.json, if_it_fails or {}):
                command(common, **given)

        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _log_to_stderr(verbose: bool) -> None:
    for name in ("takeback", "pipeline", "optimize"):
        logger = logging.getLogger(name)
        logger.handlers = [logging.StreamHandler(sys.stderr)]
        logger.setLevel(logging.DEBUG if verbose else logging.INFO)
    # It logs tracebacks for a lost scheduler, of which we tell in one line.
    logging.getLogger("distributed.client").disabled = not verbose
