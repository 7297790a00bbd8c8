"""`evaluate()`: a drawing, priced by the same rules as a design."""

from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
import shapely

from ...assess.priced import Priced
from ...assess.pricing import price
from ...errors import InputError, counted
from ...formats.network import read_network
from ...formulate.feasibility import quietly_checked
from ...formulate.formulation import formulate
from ...formulate.given.joints import join
from ...formulate.given.places import with_existing
from ...formulate.places import Places
from ...formulate.unreachable import notices
from ...model import mention, values
from ...model.network import Network
from ...model.notice import as_notice
from ...model.options import Options, StudyOptions, declared, documented
from ...model.sources import FilePath, LayerLike, SinkLike, SitesLike
from ...model.study import Study
from ...model.tolerances import SAME_PLACE_M
from ...results.tables.frames import frame
from ...results.tables.levels import joined_levels
from ...results.tables.network import announce, assemble
from ...results.tables.outages import add_outages
from ...spaces.choosing import space_for
from ...study.drawing import read_drawing
from ...study.inputs import read_study
from ...study.level_studies import lower_study
from ..adaptation.changes import report_changes
from ..adaptation.earlier import Earlier
from ..adaptation.inheriting import carry_over, inherit, naming_changed_rules
from ..adaptation.matching import match
from ..adaptation.site_changes import site_changes
from ..levels.planning import above_level, on_upper_level
from . import problems
from .choices import passed_over, to_join, without_unwanted
from .given import take_existing, with_given_lines, with_locked
from .routes import trace
from .splitting import with_drawn_loads
from .stations import changed_settings, take_stations
from .substations import drawn_stations, lines_above

TOLERANCE_M = 1.0


@documented
def evaluate(
    lines: "LayerLike | Network",
    terminals: "SitesLike | Network | None",
    sink: "SinkLike | None" = None,
    *,
    against: "Network | FilePath | None" = None,
    tolerance: float | str | None = None,
    size_field: str | None = None,
    stations: "LayerLike | None" = None,
    **options: Unpack[StudyOptions],
) -> Network:
    """Price lines that were drawn or edited by hand, and find what is wrong with them.

    Lines join where their `from_node` and `to_node` match the geometry, and otherwise where an end meets another line
    or a site, whatever their direction. A mere crossing is no joint. A line whose field `normally_open` is true closes
    a ring on purpose: it is priced, and carries nothing.

    Parameters
    ----------
    lines : path, GeoDataFrame or Network
        The drawing. A saved network's file stands for its layer `lines`.
    terminals, sink
        As for `design`. With `against`, `terminals` may be None for that design's own, and a `Network` in their
        place stands for `against`.
    against : Network or path, optional
        A design to compare with. Its sites, prices, terrain and limits hold, but for those that are given here, and
        the changes are reported as by `adapt`.
    tolerance : float or str, optional
        How far an end may miss what it joins: metres, or such as `"10ft"`. By default 1 m.
    size_field : str, optional
        The drawing's field with each line's size, as the price list names it, or such as `"2 x DN200"`. Those sizes
        are priced and checked. By default it is the field `size`. If there is none, or with `"none"`, each line gets
        the size that a design would give it.
    stations : path or GeoDataFrame, optional
        Points on the lines whose field `kind` is booster, regulator or, between two levels, station. By default they
        are the drawing's own, if it is a network. If it is not, or with `"none"`, boosters and regulators are placed
        as in a design. A drawing of two levels needs its stations, and a field `level` on its lines.

    Returns
    -------
    Network
        Of the lines that take flow to a sink. `summary["valid"]` says whether the drawing is a legal design, and
        `tables["problems"]` has the gaps, loops, no-go crossings and broken limits as points.
        `tables["unpriced"]` has the other lines, and `tables["outages"]` says what the failure of each line would cut
        off.

    Raises
    ------
    InputError
        If a file, a feature or an option cannot be used. A faulty drawing raises nothing.
    """
    reach = (
        TOLERANCE_M
        if tolerance is None
        else max(values.distance_or_zero(tolerance, mention.option("tolerance")), SAME_PLACE_M)
    )
    if against is None and isinstance(terminals, Network):
        against, terminals = terminals, None
    if terminals is None and against is None:
        raise InputError(f"Give the terminals, or a saved network to take them from with {values.spelled('against')}.")
    old = against if against is None or isinstance(against, Network) else read_network(against)
    study = _study(terminals, sink, old, options)
    field = None if size_field is None else values.text(size_field, mention.option("size_field"))
    network = _of_levels(study, _Drawn(lines, stations, field, reach, old))
    if old is not None:
        earlier = Earlier.of(old.nodes, old.lines, study.crs)
        matches = match(earlier, old, study)
        report_changes(network, earlier, old.total_cost, matches, study)
        network.tables["site_changes"] = site_changes(network, old, earlier, matches, study)
        network.summary["warnings"] = list(
            dict.fromkeys([*network.summary["warnings"], *map(as_notice, study.warnings)])
        )
        carry_over(old, network, same_prices=options.get("cost") is None)
    return announce(network)


class _Drawn(NamedTuple):
    lines: object
    stations: object
    size_field: str | None
    reach: float
    old: Network | None


def _of_levels(study: Study, drawn: _Drawn) -> Network:
    if study.upper is None:
        return _of_one_level(study, drawn)[0]
    is_sized = (drawn.size_field or "").lower() != "none"
    xy, sizes = drawn_stations(study, drawn.stations, drawn.lines, drawn.old, is_sized)
    lower = lower_study(study, xy, sizes)
    if study.options.derating:
        lower.beside = lines_above(lower, drawn.lines).joined(study.beside)
    network, priced = _of_one_level(lower, drawn)
    assert priced.usage is not None
    if not (used := priced.usage.used).any():
        raise InputError("No terminal reaches a station.", remedy="End the lines of level 1 at the stations.")
    if not used.all():
        network.summary["warnings"].append(
            f"The cost leaves out {counted(int((~used).sum()), 'station')} with no load."
        )
    with on_upper_level():
        upper = _of_levels(above_level(study, lower, priced), drawn)
    return joined_levels(network, upper, study)


def _of_one_level(study: Study, drawn: _Drawn) -> tuple[Network, Priced]:
    lines, stations, size_field, reach, old = drawn
    drawing = read_drawing(lines, study, size_field)
    study = with_drawn_loads(study, drawing.shapes, reach, lines if isinstance(lines, Network) else old)
    take_existing(study, drawing, None if study.level else old)
    drawing = with_locked(drawing, study, reach)
    strays = take_stations(study, drawing, reach, stations, lines, old)
    places = with_existing(Places.of(study), study, study.warnings)
    idle = passed_over(drawing, study, places)
    formulation = formulate(study, places, np.ones(len(study.flows), dtype=bool), idle, drawing.shapes)
    routes = trace(join(drawing, to_join(formulation.fixed, idle), places.ends_on, reach), formulation, reach, drawing)
    space, layout = space_for(study), with_given_lines(routes, places)
    priced = price(layout, study, space, reach, routes.nodes(layout))
    routes = without_unwanted(routes, study)
    reasons = {at: "gap" for island in routes.islands for at in island.terminals}
    if reasons and study.options.skip_unreachable and (designed := quietly_checked(space)) is not None:
        excused = {at: why for at, why in designed.left_out.items() if at in reasons}
        reasons |= {at: why.reason for at, why in excused.items()}
        routes = replace(routes, islands=[one for one in routes.islands if not excused.keys() >= set(one.terminals)])
        study.warnings += notices(study, excused)
    found = [*problems.find(drawing, routes, priced, space), *strays]
    study.warnings[:0] = problems.warnings(found, routes)

    network = assemble(priced, space, formulation.places, reasons)
    network.summary |= {"valid": not found, "problems": [problem.as_data() for problem in found], "tolerance_m": reach}
    columns = {name: np.array([getattr(one, name) for one in found], dtype=object) for name in ("kind", "message")}
    network.tables["problems"] = frame(columns, shapely.points(np.reshape([one[2:] for one in found], (-1, 2))), study)
    if routes.unpriced:
        network.tables["unpriced"] = problems.unpriced_lines(drawing, routes, study)
    network.summary["warnings"] += changed_settings(network, study)
    add_outages(network, priced, study)
    return network, priced


def _study(terminals: object, sink: object, old: Network | None, options: StudyOptions) -> Study:
    if old is None:
        return read_study(terminals, sink, Options.from_keywords(options, StudyOptions))
    terminals, sink, keywords = inherit(old, terminals, sink, options)
    own = {name: value for name, value in keywords.items() if name in declared(StudyOptions) or name in options}
    with naming_changed_rules(old):
        return read_study(terminals, sink, Options.from_keywords(own, StudyOptions), in_crs=old.nodes.crs)
