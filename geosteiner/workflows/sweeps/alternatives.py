"""`alternatives()`: the cheapest designs that really differ."""

from __future__ import annotations

from string import ascii_uppercase
from typing import TYPE_CHECKING, Any, Unpack

from ...errors import InputError, counted
from ...formats.saved import input_paths
from ...formulate.feasibility import check_feasibility
from ...formulate.wording import metres
from ...model import mention, values
from ...model.notice import Notice, as_notice
from ...model.options import DesignOptions, Options
from ...model.options.combinations import check_for_alternatives
from ...model.options.documenting import documented
from ...results.tables.alternatives import comparison_of
from ...results.tables.network import announce, make_network
from ...solver.api.runtime import compiling_ahead
from ...spaces.choosing import space_for
from ...stages.alternatives.apart import Apart
from ...stages.alternatives.search import search_alternatives
from ...stages.stages import kernels_for
from ...study.inputs import read_study
from ..design import noting_search, searching
from .folder import Folder
from .result import Sweep, figures_of, results_table
from .usage import usage
from .workers import DONE

if TYPE_CHECKING:
    from ...model.network import Network
    from ...model.sources import FilePath, SinkLike, SitesLike


@documented
def alternatives(
    terminals: SitesLike,
    sink: SinkLike | None = None,
    *,
    count: int = 3,
    apart: float | str = "1km",
    output: FilePath | None = None,
    overwrite: bool = False,
    **options: Unpack[DesignOptions],
) -> Sweep:
    """Design the cheapest networks that really differ, each at its true cost.

    Of one route, at least half lies further than `apart` from all the cheaper ones. Of a network, a fifth of its cost
    does. None has a bulge that serves only to differ, so there may be fewer than `count`, and a warning then says so.

    Parameters
    ----------
    terminals, sink
        As for `design`.
    count : int
        The most designs to give, with the cheapest among them.
    apart : float or str
        The distance beyond which two lines count as different.
    output : path, optional
        A folder for the networks, the report and the comparison.
    overwrite : bool
        Write into a folder that has files of the same names, but is not a sweep's.

    Returns
    -------
    Sweep
        Its networks are called A, B and so on, from the cheapest. Its `comparison` sets them side by side.
    """
    count, apart_m = values.count(count, mention.option("count")), values.distance(apart, mention.option("apart"))
    if count > len(ascii_uppercase):
        raise InputError(f"{mention.option('count')} must be {len(ascii_uppercase)} or less, not {count}.")
    parsed = Options.from_keywords(options)
    check_for_alternatives(vars(parsed))
    with searching(parsed) as settings:
        study, files = read_study(terminals, sink, parsed), [f"{name}.gpkg" for name in ascii_uppercase]
        inputs = input_paths({"inputs": study.inputs})
        folder = None if output is None else Folder(output, overwrite, inputs, files[:count], compares=True)
        space = space_for(study, has_graph=True)
        with compiling_ahead(kernels_for(space)):
            reach = check_feasibility(space)
            found = search_alternatives(space, reach.formulation, settings, count, apart_m)
        settings.progress("comparing", 0.0)
        networks = {
            name: noting_search(make_network(space, reach, one), settings)
            for name, one in zip(ascii_uppercase, found, strict=False)
        }
        for at, (name, network) in enumerate(networks.items()):
            share = Apart([one.design for one in found[:at]], apart_m).share(found[at].design) if at else None
            network.summary |= {"scenario": name, "alternative": {"apart_m": apart_m, "share_apart": share}}
        if len(found) < count:
            networks["A"].summary["warnings"].append(_fewer(len(found), count, apart_m))
        announce(*networks.values())
        results = results_table([_row(name, one, networks["A"]) for name, one in networks.items()], [])
        used = usage(list(networks.values()), study.crs, along=study.corridors is not None)
        messages = dict.fromkeys(networks, as_notice(""))
        result = Sweep(results, networks, used, comparison_of(networks), [], list(networks), messages)
        if folder:
            folder.publish(result, files[len(found) :])
    return result


def _row(name: str, network: Network, best: Network) -> dict[str, Any]:
    row = {"name": name, "status": DONE, **figures_of(network), "reused": False, "message": "", "file": f"{name}.gpkg"}
    extra = network.total_cost / best.total_cost - 1 if best.total_cost else 0.0
    return row | {"extra_cost_share": extra, "share_apart": network.summary["alternative"]["share_apart"]}


def _fewer(found: int, count: int, apart_m: float) -> Notice:
    return Notice(
        f"Of the {count} alternatives that were asked for, only {counted(found, 'design')} that "
        f"{'differs' if found == 1 else 'differ'} could be found. No other good way lies {metres(apart_m)} apart.",
        f"To see closer ones, give a smaller {values.spelled('apart')}.",
        code="fewer_alternatives",
    )
