"""Random studies with stations keep their limits, and come back the same from their files."""

import numpy as np
import pandas as pd
import pytest
from schemes import SINK, random_scheme

import geosteiner as gs


def regulators_of(network):
    return network.tables.get("regulators", pd.DataFrame(columns=["drop_bar", "cost"]))


@pytest.mark.parametrize("seed", range(24, 36))
def test_a_scheme_with_stations_holds_and_is_saved_whole(seed, tmp_path):
    _, sites, options = random_scheme(seed, tmp_path)
    gs.design(sites, SINK, effort="fast", **options).to_file(tmp_path / "scheme.gpkg")
    network = gs.read_network(tmp_path / "scheme.gpkg")
    lines, nodes, pumps, valves = network.lines, network.nodes, network.tables["boosters"], regulators_of(network)
    assert (lines.get("supply_barg", lines["greatest_barg"]) <= lines["max_pressure_barg"] + 1e-6).all()
    assert nodes["margin"].min() > -1e-6
    assert (pumps["rise_bar"] >= 0).all()
    assert (valves["drop_bar"] >= 0).all()
    assert network.tables["quantities"]["cost"].sum() == pytest.approx(network.total_cost)
    assert lines["cost"].sum() + pumps["cost"].sum() + valves["cost"].sum() <= network.total_cost * (1 + 1e-9)
    if "min_section" in options:
        is_change = nodes["node_id"].isin(lines["to_node"].drop_duplicates(keep=False)) & (nodes["kind"] == "junction")
        beside = np.isin(
            lines[["from_node", "to_node"]], nodes["node_id"][is_change & ~nodes.geometry.duplicated(keep=False)]
        )
        assert (lines["length_m"][beside.any(axis=1)] > options["min_section"] - 1).all()

    again = gs.evaluate(tmp_path / "scheme.gpkg", sites, SINK, **options)
    assert (again.summary["problems"], again.total_cost) == ([], pytest.approx(network.total_cost, rel=1e-6))
    layers = {name: options[name] for name in ("along", "obstacles", "crossings") if name in options}
    built = gs.adapt(network, sites, SINK, built=True, effort="fast", **layers)
    assert built.total_cost < 1e-4 * network.total_cost
    assert [len(built.tables["boosters"]), len(regulators_of(built))] == [len(pumps), len(valves)]
