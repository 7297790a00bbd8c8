"""`geosteiner check`."""

from typing import TYPE_CHECKING, Any

import typer

from ..errors import GeosteinerError, InfeasibleError, InputError, counted
from ..model.notice import Notice, as_notice
from ..model.options import DesignOptions, Options
from . import console
from .flags import Json, Map, Output, Overwrite, Terminals, study_flags
from .request import Request, gather
from .results import Destinations

if TYPE_CHECKING:
    from ..model.study import Study


@study_flags(DesignOptions)
def check(
    terminals: Terminals,
    output: Output = None,
    map: Map = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """List every problem with the inputs, without solving.

    It takes the arguments of `design`, and ends with the exit code that `design` would.
    """
    request = gather(terminals, flags)
    with console.progress() as report:
        from ..solver.api.runtime import noting_compilation

        with noting_compilation(report):
            study, problems, warnings = _examine(request, Destinations(output, map, overwrite))
    for warning in warnings:
        console.warn(warning)
    code = min((console.exit_code(problem) for problem in problems), default=0)
    found = {
        "ok": not problems,
        "problems": [
            {
                "kind": "infeasible" if isinstance(problem, InfeasibleError) else "input",
                "message": str(problem),
                "features": problem.features,
                "mentions": problem.notice.as_data()["mentions"],
            }
            for problem in problems
        ],
        "warnings": warnings,
    }
    lines = [f"{counted(len(problems), 'problem')}:", *(f"- {problem.notice.marked}" for problem in problems)]
    if study is not None and not problems:
        from ..formats.crs import label

        sites = f"{counted(len(study.terminals), 'terminal')} and {counted(len(study.sinks), 'sink')}"
        lines = [f"No problems: {sites}, with a total flow of {study.flows.sum():,.6g}, in {label(study.crs)}."]
    console.result("\n".join(lines), found, as_json=json)
    if code:
        if console.events:
            features = [feature for problem in problems for feature in problem.features]
            console.fail(Notice("\n".join(lines), code=problems[0].code, features=features), code)
        raise typer.Exit(code)


def _examine(request: Request, destinations: Destinations) -> tuple["Study | None", list[GeosteinerError], list[str]]:
    from ..study.inputs import examine
    from ..workflows.design import check_sites

    problems: list[GeosteinerError] = []
    usable: dict[str, Any] = {}
    for name, value in request.options.items():  # in their declared order, so each is tried with those it needs
        try:
            Options.from_keywords({**usable, name: value})
            usable[name] = value
        except InputError as problem:
            problems.append(problem)
    study, found = examine(request.terminals, request.sink, Options.from_keywords(usable), thorough=True)
    found.attempt(destinations.check, request.paths)
    problems += found.problems
    if study is None:
        return None, problems, found.warnings
    try:
        check_sites(study)
    except GeosteinerError as problem:
        problems.append(problem)
    return study, problems, list(map(as_notice, study.warnings))
