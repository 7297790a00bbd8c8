"""The one place that chooses a study's space. Each is imported only by the studies that need it."""

import numpy as np

from ..costs import CatalogueCost
from ..errors import InputError
from ..model import mention
from ..model.study import Study
from ..model.values import spelled
from .space import Space

MOST_FOR_EXACT_LINKS = 100  # terminals


def space_for(study: Study, *, has_graph: bool = False) -> Space:
    """If it `has_graph` whatever the study, even the open plane is taken as terrain."""
    ground = None
    has_marks = study.crossings is not None or (study.options.clearance and not study.options.branches_at_sites)
    if has_ground(study) or ((has_marks or has_graph) and study.corridors is None):
        from .terrain.space import TerrainSpace

        ground = TerrainSpace(study)
    if study.pads is not None:
        from .pads import divide_pads

        study.pads = divide_pads(study, study.pads, ground.terrain if ground else None)
    if study.corridors is not None:
        from .corridors.space import CorridorSpace

        return CorridorSpace(study, ground)
    from .plane import PlaneSpace

    return ground or PlaneSpace(study)


def has_ground(study: Study) -> bool:
    return any(one is not None for one in (study.raster, study.obstacles, study.penalties, study.slopes))


def check_method(study: Study) -> None:
    """Refuse a method that cannot be used on a study."""
    method = study.options.method
    if method not in (None, "heuristic") and study.existing is not None:
        raise InputError(
            f"The method {method} starts from empty land, and some lines are built.", remedy="Leave it out."
        )
    if method in (None, "heuristic"):
        return
    if study.has_penalties:
        raise InputError(
            f"The method {method} needs a cost that is the price of the flow times the ground.",
            remedy=f"Leave out the method, or the obstacles' rule {mention.rule('penalty')}.",
        )
    if isinstance(study.cost, CatalogueCost) and any(study.cost.properties.get("material_per_km", ())):
        raise InputError(
            f"The method {method} needs a cost that is the price of the flow times the ground.",
            remedy="Leave out the method, or the price list's column material_per_km.",
        )
    at_sites = study.options.branches_at_sites
    if (at_sites or study.capacities is not None) and study.options.max_exit:
        raise InputError(
            "With capacities, or junctions only at sites, the method exact does not allow for ways out of no-go "
            "ground.",
            remedy=f"Leave out {spelled('max_exit')} or the method.",
        )
    if at_sites:
        return _check_links(study)
    if study.corridors is not None:
        return
    if method == "lagrangean" or study.raster is None:
        raster = f", or a small raster with {spelled('cost_raster')}" if method == "exact" else ""
        raster += f", or set {spelled('junctions')} to sites" if method == "exact" else ""
        raise InputError(
            f"The method {method} works on a graph.",
            remedy=f"Give corridors with {spelled('along')}{raster}, or leave the method out.",
        )
    if np.isfinite(study.limits).any():
        raise InputError(
            "On a raster the method exact cannot keep a path-length limit.",
            remedy=f"Leave out the limit or the method, or give corridors with {spelled('along')}.",
        )
    from .terrain.cell_graph import check_size

    check_size(len(study.flows), study.raster)


def _check_links(study: Study) -> None:
    if study.corridors is None and (study.raster is not None or study.obstacles is not None):
        raise InputError(
            "With junctions only at sites, the method exact needs the cheapest route between every two, which it has "
            "only in the open plane and along corridors.",
            remedy="Leave out the method, or the cost raster and the obstacles.",
        )
    if len(study.flows) > MOST_FOR_EXACT_LINKS:
        raise InputError(
            f"With junctions only at sites, the method exact takes up to {MOST_FOR_EXACT_LINKS} terminals, and here "
            f"are {len(study.flows):,}.",
            remedy="Leave the method out.",
        )
