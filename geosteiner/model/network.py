"""The result of a design."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, counted

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    import folium
    import geopandas as gpd
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from .detours import DetourCosts
    from .sources import FilePath
    from .study import Study


@dataclass(eq=False, repr=False)
class Network:
    """A priced and checked network.

    Attributes
    ----------
    lines : GeoDataFrame
        One LineString for each line, drawn toward the sink.
    nodes : GeoDataFrame
        The terminals in input order, then the sinks, and then the junctions and the stations.
    summary : dict
        Totals, baselines, options and warnings: the same as the command's `--json`.
    tables : dict of DataFrame
        Further tables by name, such as `crossings`. They are saved and read with the rest.
    """

    lines: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    _study: Study | None = None  # the inputs, for drawing the terrain; a network read from a file has none

    @property
    def total_cost(self) -> float:
        """The cost of all that is built: lines, junctions, tie-ins, pads, feeders, stations and sinks."""
        return float(self.summary["total_cost"])

    def to_file(
        self,
        path: FilePath,
        *,
        overwrite: bool = False,
        tiles: str | Mapping[str, Any] | None = None,
        columns: str | Sequence[str] | None = None,
    ) -> None:
        """Save the network in the format that the extension names.

        A GeoPackage (`.gpkg`) holds all of it, for `read_network`, and keeps any other layers in the file. `.html` is
        the report, whose map takes `tiles` and `columns` as `to_map` does. GeoJSON, shapefile and KML hold the lines
        and nodes, `.xlsx` every table, `.dxf` a drawing for CAD, `.csv` the bill of quantities, `.tif` the detour
        costs, and `.inp` a liquid network for EPANET.

        Raises
        ------
        InputError
            If the file holds a network already and `overwrite` is not set, or cannot be written.
        """
        suffix = Path(path).suffix.lower()
        for name, given in (("tiles", tiles), ("columns", columns)):
            if given is not None and suffix not in (".html", ".htm"):
                raise InputError(f"{name} is for a report's map.", remedy="Leave it out, or write an .html file.")
        if suffix == ".gpkg":
            from ..results.exports.geopackage import write_network

            write_network(self, path, overwrite=overwrite)
        elif suffix in (".html", ".htm"):
            from ..results.exports.output import check_destination
            from ..results.report import write_report

            check_destination(path, overwrite=overwrite)
            write_report(self, path, tiles=tiles, columns=columns, overwrite=overwrite)
        else:
            from ..results.exports.export import export

            export(self, path, overwrite=overwrite)

    def to_map(
        self, *, tiles: str | Mapping[str, Any] | None = None, columns: str | Sequence[str] | None = None
    ) -> folium.Map:
        """An interactive map of the network over its terrain.

        Parameters
        ----------
        tiles : str or dict, optional
            The background, in place of OpenFreeMap: `"none"`, the address of raster tiles, or a dict of that `url`,
            its `credit` and its `max_zoom`. It is off until the reader turns it on.
        columns : str or list of str, optional
            The sites' own columns to show, besides their names and the columns that the study uses.
        """
        from ..results.report import network_map

        return network_map(self, tiles, columns)

    def profile(self, site: str | int | None = None) -> pd.DataFrame:
        """The path from a site to its sink: chainage, height, slopes, and pressure or voltage. It needs `elevation`.

        A station or a sink's valve is a step: two rows with the same chainage.

        Parameters
        ----------
        site : str or int, optional
            A name or a `node_id`. By default the site with the least margin, or else with the longest path.
        """
        from ..results.exports.profile import path_profile

        return path_profile(self, site)

    def detour_costs(self) -> DetourCosts:
        """A raster of the least extra cost of taking some line through each cell, with that line's ends held.

        It has `values`, `shares` of that line's cost, `transform` and `crs`. `to_file` writes it as `.tif`.
        """
        from ..workflows.detours import detours_of

        return detours_of(self)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the network with matplotlib, on `ax` or on a new figure."""
        from ..results.report.plot import plot_network

        return plot_network(self, ax)

    def to_networkx(self) -> nx.DiGraph:
        """A graph of the nodes by `node_id`, with edges toward the sinks and the tables' columns as attributes.

        A node that stands on its next node has an edge with no `line_id`, no length and no cost.
        """
        import networkx as nx

        graph = nx.DiGraph(crs=self.nodes.crs)
        graph.add_nodes_from((node.pop("node_id"), node) for node in self.nodes.to_dict("records"))
        graph.add_edges_from(
            (line.pop("from_node"), line.pop("to_node"), line) for line in self.lines.to_dict("records")
        )
        standing = self.nodes[self.nodes["next_node"].notna() & ~self.nodes["node_id"].isin(self.lines["from_node"])]
        edges = {int(node): int(to) for node, to in zip(standing["node_id"], standing["next_node"], strict=True)}
        graph.add_edges_from(edges.items(), length_m=0.0, cost=0.0)
        for node in nx.topological_sort(graph):
            if node in edges:
                arriving = sum(flow for _, _, flow in graph.in_edges(node, "flow"))
                own = graph.nodes[node]
                graph.edges[node, edges[node]]["flow"] = own.get("net_flow", own["flow"]) + arriving
        return graph

    def to_pandapipes(self) -> Any:
        """A network of gas, liquid or heat as a `pandapipesNet`, ready for `pandapipes.pipeflow`.

        Junctions are indexed by `node_id`, and further ones stand at summits and valleys. A terminal that stands on
        another node feeds that node's junction. Stations are pumps, compressors and pressure controls, and heat has a
        supply and a return. Needs the extra `geosteiner[pandapipes]`.
        """
        from ..results.exports.pandapipes_net import to_pandapipes

        return to_pandapipes(self)

    def to_pandapower(self) -> Any:
        """An electric network as a `pandapowerNet`, ready for `pandapower.runpp`.

        Buses and transformers are indexed by `node_id`, and lines by `line_id`. Each normally open line has an open
        switch. Needs the extra `geosteiner[pandapower]`.
        """
        from ..results.exports.pandapower_net import to_pandapower

        return to_pandapower(self)

    def __repr__(self) -> str:
        kinds = self.nodes["kind"].value_counts()
        parts = [counted(int(kinds.get(kind, 0)), kind) for kind in ("terminal", "junction", "sink")]
        parts += [counted(int(kinds[kind]), kind) for kind in ("station", "booster", "regulator") if kind in kinds]
        if "unconnected" in kinds:
            parts[0] += f" ({kinds['unconnected']:,} more unconnected)"
        cost = f"{self.total_cost:,.0f}" if self.total_cost >= 1e5 else f"{self.total_cost:,.6g}"
        return f"<Network: {', '.join(parts)}; {self.summary['total_length_m'] / 1000:,.1f} km, cost {cost}>"
