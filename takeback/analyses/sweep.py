"""`sweep`: a study's scenarios and grids, solved into one table."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from optimize.problem.arrays import Floats
from pipeline.built_tables import Places, load
from pipeline.states import STATES
from takeback.analyses.batch import Batch, Task
from takeback.errors import InputError
from takeback.planning.case import Case
from takeback.planning.network import network_of
from takeback.planning.solving import solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import Record, analysis_of, record_of
from takeback.stages.fingerprints import digest
from takeback.study.keys.commands import Scenario
from takeback.study.keys.study import Study
from takeback.study.layers import FILE_KEYS
from takeback.study.problems import suggestion

Variant = tuple[dict[str, Any], dict[str, Any]]  # the columns that identify it, and its overrides


def sweep(
    batch: Batch, scenarios: Sequence[str] = (), grid: Mapping[str, Sequence[Any]] | None = None
) -> Analysis:
    job = batch.job
    job.claim("sweep")
    variants = _variants(job.study, scenarios, grid or {})
    # Every scenario is checked before any is solved.
    jobs = [
        job.with_overrides(overrides, f"study {job.study.name}, scenario {label['scenario']}")
        for label, overrides in variants
    ]

    places: dict[str, Places] = {}
    tasks, cases = [], []
    for (label, _), each in zip(variants, jobs, strict=True):
        built = each.build(each.fetch())
        if built.name not in places:
            places[built.name] = load(built)
        cases.append(Case.of(each.study, places[built.name]))
        network_of(cases[-1])  # refuses unknown ids
        key = digest([each.fingerprint(built), "sweep"])
        tasks.append(
            Task(label["scenario"], key, _solve, built.name, (each.study, cases[-1].growth))
        )
    records = batch.run(tasks, places)

    labelled = [(label, record) for (label, _), record in zip(variants, records, strict=True)]
    analysis = analysis_of(Case(job.study, cases[0].places, cases[0].growth), "sweep", labelled)
    regions = dict.fromkeys(each.label for each in places.values())
    if len(regions) > 1:
        analysis.summary["region"] = f"{len(regions)} regions"
        analysis.summary["title"] = job.study.title or f"{len(regions)} regions"
        analysis.summary["notes"] = [each.notes[0] for each in places.values()]
    saved = job.finish(Analysis, analysis)
    batch.forget(tasks)
    return saved


def _variants(
    study: Study, names: Sequence[str], grid: Mapping[str, Sequence[Any]]
) -> list[Variant]:
    """A grid alone stands for itself; beside named scenarios it is crossed with each."""
    for name in names:
        if name not in study.scenarios:
            raise InputError(
                f"--scenario {name}: no such scenario. {suggestion(name, study.scenarios)}"
            )
    chosen = {name: study.scenarios[name] for name in names}
    if grid and not names:
        chosen = {"grid": Scenario()}
    elif not names:
        if not study.scenarios:
            raise InputError(
                f"Study {study.name} has no [scenarios]. Add some, or give --grid key=1,2,3."
            )
        has_base = any(not (each.set or each.grid) for each in study.scenarios.values())
        chosen = (
            {} if has_base or "base" in study.scenarios else {"base": Scenario()}
        ) | study.scenarios
    variants = []
    for name, scenario in chosen.items():
        axes = {key: _values(key, values) for key, values in {**scenario.grid, **grid}.items()}
        for values in product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            shown = {key: _shown(key, value) for key, value in point.items()}
            words = ", ".join(str(value) for value in shown.values())
            title = words if words and name in ("grid", "base") else f"{name} {words}".strip()
            variants.append(({"scenario": title, "family": name} | shown, scenario.set | point))
    return variants


def _values(key: str, values: Sequence[Any]) -> Sequence[Any]:
    if not values:
        raise InputError(f"The grid over {key} is empty. Give it at least one value.")
    if key == "region.state" and list(values) == ["all"]:
        return [state.name for state in STATES]
    return values


def _shown(key: str, value: Any) -> Any:
    return Path(value).name if key in FILE_KEYS and isinstance(value, str | Path) else value


def _solve(places: Places, argument: tuple[Study, Floats]) -> Record:
    study, growth = argument
    return record_of(solve_case(Case(study, places, growth)))
