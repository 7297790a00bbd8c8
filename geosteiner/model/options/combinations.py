"""The one table of the options that cannot be had together. The manual prints it."""

from collections.abc import Mapping
from typing import NamedTuple

from ...errors import InputError
from .. import mention
from ..values import spelled
from .capacities import CapacityOptions


class Refusal(NamedTuple):
    """`option` is refused with any of `others`, unless one of `unless` is given. Each is a name, or `name=value`."""

    option: str
    others: tuple[str, ...]
    why: str
    unless: tuple[str, ...] = ()


CAPACITIES = (*CapacityOptions.__annotations__, "max_runs")
AT_SITES = ("junctions=sites", "max_branches=1")
TOPOLOGY = ("junctions=off_sites", "max_branches", "no_crossing", "clearance")
SLOPES = ("grade_factor", "side_slope_factor", "max_grade", "max_side_slope")
PROOFS = ("method=exact", "method=lagrangean")
STATIONS = ("boosters", "per_regulator", "min_section")
CASES = "flow=several"
CHOICES = ("split_flow", "min_connected_flow")
REFUSED = (
    Refusal("junctions=off_sites", ("max_branches=1",), "Strings pass on through their terminals."),
    Refusal(
        "method=lagrangean",
        ("junctions=sites", *TOPOLOGY, *CAPACITIES),
        "Its bound is for lines of any capacity that may branch and pass anywhere, and serve every terminal.",
    ),
    Refusal(
        "method=exact",
        (*TOPOLOGY, "max_feeders", "per_feeder"),
        "With free junctions, the method exact does not count or keep apart the lines at a node.",
        unless=AT_SITES,
    ),
    Refusal(
        "method=exact",
        CAPACITIES,
        "The method exact allows for capacities only along corridors, or where lines branch only at sites.",
        unless=("along", *AT_SITES),
    ),
    Refusal(
        "norm",
        ("cost_raster", "obstacles", "along", *SLOPES, "penalty_raster"),
        "norm prices directions in the open plane only.",
    ),
    Refusal(
        "method=exact",
        ("resolution",),
        "The method exact works on the raster's own cells, so resample the raster to make it coarser.",
        unless=("along",),
    ),
    Refusal("existing", PROOFS, "The methods that give a bound start from empty land."),
    Refusal("locked", PROOFS, "The methods that give a bound start from empty land."),
    Refusal(
        "locked",
        ("junctions=off_sites", "no_crossing", "clearance"),
        "With free junctions, the search that keeps these rules cannot hold a route.",
        unless=AT_SITES,
    ),
    Refusal("norm", ("clearance",), "norm cannot steer free junctions round a clearance.", unless=AT_SITES),
    Refusal("norm", ("crossings", "material_share"), "norm prices directions where only length is paid for."),
    Refusal("min_straight", ("along",), "The corridors fix where a line's bends lie."),
    Refusal("merge_within", ("clearance",), "The line from a pad passes among its terminals."),
    *(
        Refusal(
            f"method={method}",
            (
                "per_bend",
                "per_bend_degree",
                "max_bend",
                "min_straight",
                "per_junction",
                "material_share",
                "crossings",
                *SLOPES,
                "penalty_raster",
            ),
            "The methods that give a bound need a cost that is the price of the flow times the ground.",
        )
        for method in ("exact", "lagrangean")
    ),
    Refusal("physics", ("norm",), "Sizes are chosen for lines whose price does not depend on their direction."),
    Refusal(
        "physics",
        PROOFS,
        "The methods that give a bound need a price that depends on a line's flow alone.",
    ),
    Refusal("diversity", PROOFS, "The methods that give a bound need flows that add up."),
    Refusal("upper_level", PROOFS, "The methods that give a bound are for one level."),
    Refusal(
        "upper_level",
        ("existing", "locked"),
        "Lines of the lower level would lead to stations that are not yet placed. Those of the upper one go in its "
        "own options.",
    ),
    Refusal("upper_level", ("phase",), "Stations are not divided into phases."),
    Refusal("backup", PROOFS, "The methods that give a bound are for trees."),
    Refusal("backup", STATIONS, "A station or a section is chosen for flow in one direction."),
    Refusal("backup", ("junctions=off_sites",), "A ring passes on through its terminals."),
    Refusal("backup", ("phase",), "Rings are not divided into phases."),
    *(
        Refusal(option, PROOFS, "The methods that give a bound need a price that depends on a line's flow alone.")
        for option in ("shared_per_km", "derating")
    ),
    Refusal("derating", ("physics=gas", "physics=liquid", "physics=heat"), "Only cables heat each other."),
    Refusal("physics=electricity", STATIONS, "Stations and sections are for pipelines."),
    *(
        refusal
        for option in ("signed_flow", CASES, *CHOICES)
        for refusal in (
            Refusal(
                option, PROOFS, "The methods that give a bound need one settled flow from each terminal to a sink."
            ),
            Refusal(
                option,
                ("backup", "upper_level"),
                "Rings and stations are sought for one settled flow in one direction.",
            ),
        )
    ),
    Refusal("terminal_cost", PROOFS, "The methods that give a bound price lines and sinks alone."),
    Refusal(CASES, STATIONS, "A station or a section is chosen for one load case."),
    *(
        Refusal(option, (CASES, "existing", "locked", "phase"), "Loads are chosen for one load case, on empty land.")
        for option in CHOICES
    ),
    *(
        refusal
        for option in ("signed_flow", "split_flow")
        for refusal in (
            Refusal(option, ("diversity",), "Diversity is for customers who all draw the same way."),
            Refusal(option, ("per_regulator", "physics=heat"), "Regulators and heat networks work in one direction."),
        )
    ),
    Refusal(
        "signed_flow", ("phase",), "A line may carry more in an early phase than in the last, for which it is sized."
    ),
    Refusal("signed_flow", ("min_connected_flow",), "A target adds up flows of one sign."),
    Refusal(
        "split_flow",
        ("max_path_length", "max_path_length_field", "max_feeders", "per_feeder", "merge_within", *AT_SITES, *TOPOLOGY),
        "A flow that is shared has no one path, and lines pass on through a full sink as they please.",
    ),
    Refusal("physics=heat", ("per_regulator",), "A valve would not relieve the return pipe of its pressure."),
)

# What `alternatives` refuses, and why.
NO_ALTERNATIVES = {
    **dict.fromkeys(("junctions=sites", "max_branches=1"), "The search for links between sites keeps no other ways."),
    **dict.fromkeys(PROOFS, "A bound is on the cheapest design alone."),
    "backup": "The search for rings keeps no other ways.",
    "upper_level": "The search for stations keeps no other ways.",
    **dict.fromkeys(CHOICES, "The search for loads keeps no other ways."),
    "norm": "Other ways are sought on a graph, which norm does not price.",
}

# What `adapt` refuses, and why.
NOT_ADAPTED = {
    "backup": "The search for rings cannot keep to an earlier design.",
    "upper_level": "The search for stations cannot keep to an earlier design.",
    **dict.fromkeys(CHOICES, "The search for loads cannot keep to an earlier design."),
}
# Each option, the options of which it needs one, and why.
NEEDED = (
    ("default_flow", ("flow",), "default_flow fills the gaps in a flow field."),
    ("signed_flow", ("flow",), "The signs are those of a flow field."),
    ("split_flow", ("sink_capacity",), "Flow is shared only where a sink is full."),
    ("customers", ("diversity",), "Only diversity counts customers."),
    ("upper_level", ("cost",), "Stations are weighed against real prices of lines."),
    *((option, ("backup",), "It is a rule of backup.") for option in ("max_unsecured_flow", "separation")),
    ("follow_ground", ("elevation", "elevation_field"), "Lines can follow the ground only where it has heights."),
    *((option, ("elevation",), "Slopes are those of an elevation model.") for option in SLOPES),
    ("physics", ("flow",), "Pressure and voltage depend on real flows."),
    *((option, ("physics",), "Stations and sections are chosen by the pressure.") for option in STATIONS),
    ("boosters_at", ("boosters",), "Places for boosters need their price."),
)


def check_combinations(options: Mapping[str, object]) -> None:
    """Refuse the first combination that cannot be had."""

    def given(conditions: tuple[str, ...]) -> list[str]:
        return [condition for condition in conditions if _holds(condition, options)]

    for option, others, why, unless in REFUSED:
        if given((option,)) and (clashing := given(others)) and not given(unless):
            raise InputError(f"{why} Leave out either {_named(option)} or {_named(clashing[0])}.")
    for option, needed, why in NEEDED:
        if given((option,)) and not given(needed):
            raise InputError(f"{why} Give {' or '.join(map(spelled, needed))}, or leave out {_named(option)}.")


def check_adaptable(options: Mapping[str, object], is_built: bool) -> None:
    for option, why in NOT_ADAPTED.items():
        if _holds(option, options) and not (is_built and option == "backup"):
            raise InputError(
                f"A study with {_named(option)} cannot be adapted. {why}",
                remedy=f"Design it anew, or edit its lines and price them with {mention.command('evaluate')}.",
            )


def check_for_alternatives(options: Mapping[str, object]) -> None:
    for option, why in NO_ALTERNATIVES.items():
        if _holds(option, options):
            raise InputError(
                f"A study with {_named(option)} has no alternatives. {why}",
                remedy=f"Leave it out, or compare scenarios with {mention.command('sweep')}.",
            )


def as_markdown() -> str:
    """The table as the manual has it."""

    def code(names: tuple[str, ...]) -> str:
        return ", ".join(f"`{name}`" for name in names)

    rows = ["| Option | Is refused | Because |", "| --- | --- | --- |"]
    for option, others, why, unless in REFUSED:
        exception = f", unless {code(unless)} is given" if unless else ""
        rows.append(f"| `{option}` | with {code(others)}{exception} | {why} |")
    rows += [f"| `{option}` | without {code(needed)} | {why} |" for option, needed, why in NEEDED]
    rows += [
        f"| `{option}` | in `adapt`{', unless `built` is given' * (option == 'backup')} | {why} |"
        for option, why in NOT_ADAPTED.items()
    ]
    rows += [f"| `{option}` | in `alternatives` | {why} |" for option, why in NO_ALTERNATIVES.items()]
    return "\n".join(rows)


def _holds(condition: str, options: Mapping[str, object]) -> bool:
    name, _, wanted = condition.partition("=")
    value = options[name]
    if condition == CASES:
        return isinstance(value, tuple)
    return str(getattr(value, "kind", value)) == wanted if wanted else value is not None and value is not False


def _named(condition: str) -> str:
    if condition == CASES:
        return f"all but one field of {spelled('flow')}"
    return spelled(condition.partition("=")[0])
