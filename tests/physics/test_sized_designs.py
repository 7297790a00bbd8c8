"""Whole studies with physics."""

import json

import numpy as np
import pytest
import shapely
from fields import ORIGIN, assert_valid, drawn, hills, local, placed, streets, wells
from studies import CABLES, GAS, MAINS, PIPES, POWER, WATER, relief

import geosteiner as gs
from geosteiner.cli.app import run

SINK, TOWN = placed([(1000, 5000)]), placed([(9000, 5000)], q=[20])


def heads_by_walking(network, sizes):
    """Metres of head lost on the way to each terminal, sharing no code with the package."""
    lines, bores = network.lines.set_index("from_node"), sizes.set_index("name")["diameter_mm"] / 1000
    following, lost = network.nodes.set_index("node_id")["next_node"].dropna().to_dict(), []
    for node in network.nodes["node_id"][network.nodes["kind"] == "terminal"]:
        lost.append(0.0)
        while node in following:
            if node in lines.index:
                line = lines.loc[node]
                volume, bore = line["flow"] / 1000 / line["runs"], bores[line["size"].split(" x ")[-1]]
                lost[-1] += 10.667 * line.geometry.length * (volume / 130) ** 1.852 / bore**4.871
            node = following[node]
    return np.array(lost)


@pytest.mark.parametrize("space", ["plane", "terrain", "corridors"])
def test_a_design_keeps_its_limits_in_each_space_and_beats_sizing_afterwards(tmp_path, space):
    terminals, sinks = wells(12, 3), placed([(5000, 5000), (0, 0)], head=[60, 45])
    ground = {"plane": {}, "terrain": {"cost_raster": hills(tmp_path / "c.tif", 1)}, "corridors": {"along": streets()}}
    options = {"flow": "q", "cost": MAINS, "physics": WATER | {"sink_pressure": "head m"}, **ground[space]}
    network = gs.design(terminals, sinks, **options)
    assert_valid(network, terminals)
    allowed = network.nodes.set_index("node_id")["head"][network.nodes["sink_id"][:12]].to_numpy(float) - 20
    used = heads_by_walking(network, MAINS) / allowed
    assert 0.9 < used.max() <= 1 + 1e-8
    assert network.nodes["margin"][:12].to_numpy() == pytest.approx(1 - used)
    assert network.tables["quantities"]["cost"].sum() == pytest.approx(network.total_cost)
    assert "replaced_by_baseline" not in network.summary
    assert all(one["saving"] >= 0 for one in network.summary["baselines"].values() if one["keeps_limits"])

    shortest = gs.design(terminals, sinks, cost="length", **ground[space])
    assert network.total_cost < 0.99 * gs.evaluate(shortest, terminals, sinks, **options).total_cost
    again = gs.evaluate(network, terminals, sinks, size_field="size", **options)
    assert again.summary["valid"]
    assert again.total_cost == pytest.approx(network.total_cost)


@pytest.mark.parametrize(
    "options",
    [
        {"junctions": "sites"},
        {"max_branches": 2, "max_path_length": "9km"},
        {"sink_capacity": 45, "sink_cost": 1e5},
        {"value_per_flow": 2e4, "obstacles": placed([shapely.box(3000, 3000, 3500, 7000)], factor=[3])},
        {"locked": drawn([(9000, 9000), (7000, 9000), (6000, 6000)]), "per_junction": 1e4},
        {"existing": gs.Existing(drawn([(9000, 9000), (5000, 5000)]), size="D160")},
    ],
    ids=lambda options: next(iter(options)),
)
def test_physics_holds_with_other_options(options):
    network = gs.design(
        wells(12, 3), placed([(5000, 5000), (0, 0)]), flow="q", cost=MAINS, physics=WATER, effort="fast", **options
    )
    assert 0.6 < heads_by_walking(network, MAINS).max() / 40 <= 1 + 1e-8


def ridge(x, y):
    """100 m high from north to south, but for a pass of 30 m at y = 8000."""
    return np.exp(-(((x - 5000) / 700) ** 2)) * (100 - 70 * np.exp(-(((y - 8000) / 600) ** 2)))


@pytest.mark.parametrize("space", ["plane", "terrain", "corridors"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_main_takes_the_pass_and_not_the_ridge_or_the_gorge(tmp_path, space, sign):
    model = relief(tmp_path / "z.tif", lambda x, y: sign * ridge(x, y))
    ground = {"plane": {}, "terrain": {"cost_raster": hills(tmp_path / "c.tif", 2)}, "corridors": {"along": streets()}}
    options = {"flow": "q", "cost": MAINS, "physics": WATER | {"max_pressure": "110 m"}, "elevation": model}
    network = gs.design(TOWN, SINK, **options, **ground[space], effort="fast")
    heights = ridge(*(shapely.get_coordinates(network.lines.segmentize(5)) - ORIGIN).T)
    assert heights.max() < (60 if sign > 0 else 50)
    assert network.tables["profile"]["pressure_barg"].min() >= -1e-9
    assert "crossings" not in network.tables

    direct = gs.evaluate(drawn([(9000, 5000), (1000, 5000)]), TOWN, SINK, **options)
    assert local(direct.tables["problems"]) == pytest.approx(np.array([[5000, 5000]]), abs=300)


def test_a_ridge_with_no_pass_is_not_passed_beyond_the_edge_of_the_model(tmp_path):
    model = relief(tmp_path / "z.tif", lambda x, y: ridge(x, 0 * y), margin=0)
    with pytest.raises(gs.InfeasibleError, match=r"(?s)No design was found.* at 50[45]\d\d\d, .*min_pressure of 0 m"):
        gs.design(TOWN, SINK, flow="q", cost=MAINS, physics=WATER, elevation=model, effort="fast")


@pytest.mark.parametrize(
    ("physics", "sizes", "flow", "height", "message"),
    [
        (WATER, MAINS, 110, 0, r"gets -?[\d.]+ m against a terminal_pressure of 20 m in D315 over 8 km"),
        (WATER, MAINS, 1, 45, "gets 15 m against"),
        (WATER | {"max_pressure": "80 m"}, MAINS, 1, -30, "has 90 m at rest against a max_pressure of 80 m"),
        (POWER, CABLES, 12, 0, r"has -3\.\d+% against a max_voltage_change of -3%"),
        (POWER | {"max_voltage_change": "20%"}, CABLES, 15, 0, "against a rating of 421 A"),
    ],
)
def test_a_terminal_that_fails_even_alone_is_a_proof(physics, sizes, flow, height, message):
    terminals = placed([(9000, 5000), (2000, 5000)], name=["Far", "Near"], q=[flow, 1], z=[height, 0])
    options = {"flow": "q", "cost": sizes, "physics": physics, "elevation_field": "z"}
    with pytest.raises(gs.InfeasibleError, match=f'"Far".*{message}.*No design exists') as raised:
        gs.design(terminals, SINK.assign(z=0), **options)
    assert [feature["name"] for feature in raised.value.features] == ["Far"]
    network = gs.design(terminals, SINK.assign(z=0), skip_unreachable=True, **options)
    assert network.nodes["reason"][0] == "physics"


def test_a_terminal_with_a_value_is_left_out_if_it_cannot_be_served():
    terminals = placed([(9000, 5000), (2000, 5000)], q=[500, 1])
    network = gs.design(terminals, SINK, flow="q", cost=MAINS, physics=WATER, terminal_value=1e7, effort="fast")
    assert network.nodes["kind"][:2].tolist() == ["unconnected", "terminal"]
    assert network.summary["objective"] == pytest.approx(network.total_cost + 1e7)


def test_more_runs_carry_what_one_cannot():
    network = gs.design(TOWN, SINK, flow="q", cost=CABLES, physics=POWER, max_runs=3)
    assert network.lines["size"].tolist() == ["3 x 240"]
    assert network.tables["quantities"]["length_m"].tolist() == pytest.approx([24_000])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost": PIPES.drop(columns="roughness_mm")}, 'Add "roughness_mm"'),
        ({"cost": PIPES.assign(diameter_mm=PIPES["diameter_mm"] / 1000)}, "the bore in millimetres"),
        ({"cost": CABLES}, 'Add "diameter_mm"'),
        ({"cost": PIPES[["name", "cost_per_km"]]}, "none of the columns that physics needs"),
        ({"cost": PIPES.assign(capacity=500, flow_unit="m3/h")}, "capacities in m3/h"),
        ({"physics": GAS | {"fluid": "propane"}}, "propane is a liquid"),
        ({"physics": GAS | {"fluid": "town gas"}}, 'no fluid "town gas"'),
        ({"cost": "power:1,0.5"}, "must be a price list"),
        ({"physics": None}, 'no "capacity"'),
        ({"physics": WATER | {"terminal_pressure": "needs m"}}, 'no field "needs"'),
        ({"elevation_field": "q"}, 'no height in "q"'),
        ({"norm": "p:1.5"}, "Leave out either physics"),
        ({"method": "exact", "along": streets()}, "Leave out either physics"),
    ],
)
def test_a_study_that_cannot_be_sized_is_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.design(TOWN, SINK, **{"flow": "q", "cost": PIPES, "physics": WATER} | options)


def test_columns_for_physics_with_no_physics_get_a_note():
    network = gs.design(TOWN, SINK, flow="q", cost=PIPES.assign(capacity=PIPES["diameter_mm"]))
    assert any('"diameter_mm"' in warning for warning in network.summary["warnings"])


def test_from_the_command_to_a_file_and_on_to_an_adapted_design(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    terminals = wells(8, 1).assign(margin="theirs")
    terminals.to_file("towns.gpkg"), SINK.to_file("tank.gpkg"), MAINS.to_csv("mains.csv", index=False)
    relief("z.tif", lambda x, y: -x / 1000)
    flags = ["--flow", "q", "--cost", "mains.csv", "--elevation", "z.tif", "--physics", json.dumps(WATER)]
    assert run(["design", "towns.gpkg", "--sink", "tank.gpkg", *flags, "-o", "n.gpkg", "--map", "n.html"]) == 0
    assert "Least margin" in capsys.readouterr().out
    saved = gs.read_network("n.gpkg")
    assert saved.nodes["input_margin"][0] == "theirs"
    assert run(["export", "n.gpkg", "-o", "n.inp"]) == 0
    assert "H-W" in (tmp_path / "n.inp").read_text()

    assert gs.adapt("n.gpkg").total_cost <= saved.total_cost * (1 + 1e-9)
    grown = gs.adapt("n.gpkg", terminals.assign(q=2 * terminals["q"]))
    assert grown.total_cost > 1.1 * saved.total_cost
    assert (heads_by_walking(grown, MAINS) <= 40 + local(terminals)[:, 0] / 1000 - 1 + 1e-4).all()


def test_a_sweep_gives_cost_against_pressure():
    vary = {"physics.sink_pressure": ["15 m", "30 m", "60 m", "120 m"]}
    swept = gs.sweep(wells(6, 2), SINK, flow="q", cost=MAINS, physics=WATER, vary=vary, workers=1)
    assert swept.results["status"].tolist()[0] == "infeasible"
    assert (swept.results["total_cost"].diff()[2:] < 0).all()
    assert swept.plot().get_xlabel() == "Sink pressure, m"
