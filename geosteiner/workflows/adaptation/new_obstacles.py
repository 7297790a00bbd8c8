"""The obstacles that an earlier design did not know."""

import numpy as np
import shapely

from ...formats.names import layer_name
from ...model.network import Network
from ...model.study import Study
from ...model.values import listed
from ...results.tables.frames import frame
from .earlier import Earlier

LEAST_INSIDE_M = 1.0  # less may be a route that follows an edge
FEW = 25  # the features of a new layer are all listed, if it has no more


def add_new_obstacles(network: Network, old: Network, earlier: Earlier, study: Study) -> None:
    """The table `new_obstacles`: a point in each that lies on the earlier routes, or in a small new layer."""
    if (obstacles := study.obstacles) is None or obstacles.empty:
        return
    layers, shapes = obstacles["layer"].map(layer_name), obstacles.geometry.to_numpy()
    line, at = shapely.STRtree(shapes).query(lines := earlier.lines.geometry.to_numpy(), "intersects")
    inside_m = np.bincount(at, shapely.length(shapely.intersection(lines[line], shapes[at])), len(shapes))
    passed = old.tables.get("crossings", obstacles[:0])
    known = set(zip(passed["layer"].map(layer_name), passed["name"].fillna(""), strict=True))
    is_known = np.array([one in known for one in zip(layers, obstacles["name"].fillna(""), strict=True)])
    sources = [record["source"] for record in listed(old.summary["inputs"].get("obstacles", []))]
    is_few = ~layers.isin([layer_name(one) for one in sources if one]) & (layers.map(layers.value_counts()) <= FEW)
    is_few &= None not in sources  # a layer from memory has no name to know it by
    if (is_new := ((inside_m > LEAST_INSIDE_M) & ~is_known) | is_few.to_numpy()).any():
        columns = {name: obstacles[name].to_numpy()[is_new] for name in ("name", "layer", "row", "factor")}
        columns |= {"no_go": np.isinf(columns["factor"]), "old_inside_m": inside_m[is_new]}
        columns["factor"] = np.where(columns["no_go"], np.nan, columns["factor"])
        network.tables["new_obstacles"] = frame(columns, shapely.point_on_surface(shapes[is_new]), study)
