"""`sweep()`: one design for each of several scenarios."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from ...errors import InputError
from ...formats.saved import input_paths
from ...model import mention, values
from ...model.notice import as_notice
from ...model.options import DesignOptions, Options, documented
from ...results.tables.network import announce, record_notices
from ..design import searching
from .adoption import best_for
from .folder import Folder
from .result import Sweep, figures_of, results_table
from .scenarios import Scenario, plan
from .usage import usage
from .workers import ScenarioResult, solve_all

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from ...model.sources import FilePath, SinkLike, SitesLike


@documented
def sweep(
    terminals: SitesLike,
    sink: SinkLike | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    scenarios: FilePath | pd.DataFrame | Sequence[Mapping[str, Any]] | None = None,
    output: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[DesignOptions],
) -> Sweep:
    """Design a network for each of several scenarios. One that is infeasible is a row of the results.

    Parameters
    ----------
    terminals, sink
        As for `design`, whose options hold wherever a scenario does not change them.
    vary : dict, optional
        The values of each option to sweep, as in `{"max_path_length": ["20km", "25km"]}`. All combinations are run.
    scenarios : path, DataFrame or list of dict, optional
        A row for each scenario, with a column for each option that changes and, if you like, a `name`.
    output : path, optional
        A folder for the results. Scenarios are saved as they end, and a rerun skips those with unchanged inputs.
    overwrite : bool
        Write into a folder that has files of the same names, but is not a sweep's.
    workers : int, optional
        The number of local processes: by default one for each core, up to 8.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead. Its workers must see any cost raster at the same path.

    Raises
    ------
    InputError
        If any scenario's inputs cannot be used. Nothing has been solved by then.
    """
    if workers is not None and (workers := values.whole(workers, mention.option("workers"))) < 1:
        raise InputError("workers must be 1 or more.")
    if workers is not None and scheduler is not None:
        raise InputError(
            "workers counts local processes, and a cluster has its own.", remedy="Leave out workers or scheduler."
        )
    with searching(Options.from_keywords({"progress": options.pop("progress", None)})) as settings:
        planned = plan(terminals, sink, options, vary, scenarios)
        inputs = [path for one in planned for path in input_paths({"inputs": one.study.inputs})]
        inputs += [os.fspath(scenarios)] if isinstance(scenarios, str | os.PathLike) else []
        folder = None if output is None else Folder(output, overwrite, inputs, [f"{one.file}.gpkg" for one in planned])
        distinct = {scenario.key: scenario for scenario in planned}
        outcomes = {key: known for key in distinct if folder and (known := folder.recall(key))}
        reused = set(outcomes)

        def ended(scenario: Scenario, outcome: ScenarioResult) -> None:
            outcomes[scenario.key] = outcome
            if folder:
                folder.remember(scenario.key, outcome)
            settings.progress("scenarios", len(outcomes) / len(distinct))

        settings.progress("scenarios", len(outcomes) / len(distinct))
        solve_all([one for key, one in distinct.items() if key not in reused], workers, scheduler, ended)
        settings.progress("comparing", 0.0)
        result = _compare(planned, outcomes, reused)
        if folder:
            folder.publish(result)
    if result.networks:
        announce(*result.networks.values())
    return result


def _compare(scenarios: list[Scenario], outcomes: dict[str, ScenarioResult], reused: set[str]) -> Sweep:
    own = {
        one: replace(network, _study=one.study, summary=network.summary | _record(one))
        for one in scenarios
        if (network := outcomes[one.key].network) is not None
    }
    varied = list(dict.fromkeys(option for scenario in scenarios for option in scenario.changes))
    networks, rows = {}, []
    for scenario in scenarios:
        outcome = outcomes[scenario.key]
        row = {"name": scenario.name, **{option: scenario.shown(option) for option in varied}, "status": outcome.status}
        if scenario in own:
            networks[scenario.name] = best_for(scenario, own)
            record_notices(networks[scenario.name])
            row |= figures_of(networks[scenario.name])
        rows.append(
            row | {"reused": scenario.key in reused, "message": str(outcome.message), "file": f"{scenario.file}.gpkg"}
        )
    results = results_table(rows, varied)
    along = all(scenario.study.corridors is not None for scenario in scenarios)
    named = [scenario.name for scenario in scenarios if scenario.is_named]
    used = usage(list(networks.values()), scenarios[0].study.crs, along=along)
    messages = {scenario.name: as_notice(outcomes[scenario.key].message) for scenario in scenarios}
    return Sweep(results, networks, used, None, varied, named, messages)


def _record(scenario: Scenario) -> dict[str, Any]:
    """Today's paths, for a design that was saved when the same inputs lay elsewhere."""
    return {"scenario": scenario.name, "inputs": scenario.study.inputs, "options": scenario.study.options_as_json()}
