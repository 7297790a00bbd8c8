import json

import numpy as np
import pytest
import shapely
from fields import ORIGIN, assert_valid, hills, local, placed, streets, wells

import geosteiner as gs
from geosteiner.cli.app import run

PLANT = placed([(5000, 500)])
PRICES = {"flow": "q", "cost": "power:1,0.4"}


def moved(terminals, **shifts):
    xy = local(terminals)
    for name, shift in shifts.items():
        xy[terminals["name"] == name] += shift
    return placed(xy, name=terminals["name"].to_numpy(), q=terminals["q"].to_numpy())


@pytest.fixture(params=["plane", "raster", "corridors"])
def space(request, tmp_path):
    if request.param == "raster":
        return {"cost_raster": hills(tmp_path / "hills.tif", 4)}
    return {"along": streets(20)} if request.param == "corridors" else {}


def test_with_nothing_changed_every_line_is_kept_exactly(space):
    terminals = wells(20, 5)
    old = gs.design(terminals, PLANT, **PRICES, **space)
    new = gs.adapt(old, terminals.iloc[::-1])
    assert set(new.lines.geometry.to_wkb()) == set(old.lines.geometry.to_wkb())
    assert new.summary["changes"]["kept"] == len(old.lines) == len(new.tables["changes"])
    assert new.summary["changes"]["cost_change"] == pytest.approx(0, abs=1e-9)


def test_sites_move_change_flow_come_and_go_within_the_limit(space):
    terminals = wells(30, 6)
    options = {**PRICES, **space, "max_path_length": 15_000 if "along" in space else 11_500}
    old = gs.design(terminals, PLANT, **options)
    today = moved(terminals, W3=(150, -200)).drop(7)
    today.loc[9, "q"] *= 1.2
    today.loc[40] = ["W40", 3.0, shapely.Point(ORIGIN + np.array([4000, 4100]))]
    today = today.set_crs(terminals.crs, allow_override=True)
    new = gs.adapt(old, today)
    assert_valid(new, today, options["max_path_length"])
    assert new.total_cost <= gs.design(today, PLANT, **options).total_cost * 1.005
    changes, table = new.summary["changes"], new.tables["changes"]
    assert changes["terminals"] == {"moved": 1, "added": 1, "removed": 1, "flow_changed": 1}
    assert changes["kept"] + changes["moved"] + changes["added"] == len(new.lines)
    assert changes["cost_change"] == pytest.approx(new.total_cost - old.total_cost)
    kept = table[table["change"] == "kept"]
    assert kept.within(old.lines.union_all().buffer(0.011)).all()
    # In the plane every junction under a changed flow has a new best place.
    assert kept.geometry.to_wkb().isin(old.lines.geometry.to_wkb()).sum() >= len(old.lines) / (2 if space else 5)
    assert old.lines.within(table.union_all().buffer(0.011)).all()


def test_the_sink_moves_and_the_limit_tightens(space):
    terminals, plant = wells(15, 8), placed([(5600, 900)])
    limit = 14_000 if "along" in space else 10_500
    new = gs.adapt(gs.design(terminals, PLANT, **PRICES, **space), terminals, plant, max_path_length=limit)
    assert_valid(new, terminals, limit)
    assert local(new.nodes[new.nodes["kind"] == "sink"]).tolist() == [[5600, 900]]
    assert new.total_cost <= gs.design(terminals, plant, max_path_length=limit, **PRICES, **space).total_cost * 1.01


@pytest.mark.parametrize("count", [1, 3])
def test_every_terminal_may_move(space, count):
    terminals = wells(count, 3)
    today = terminals.set_geometry(terminals.translate(40, -30))
    new = gs.adapt(gs.design(terminals, PLANT, **PRICES, **space), today)
    assert_valid(new, today)
    assert new.total_cost <= gs.design(today, PLANT, **PRICES, **space).total_cost * 1.01


def test_a_new_obstacle_moves_the_lines_that_it_meets(tmp_path):
    terminals = wells(15, 8)
    old = gs.design(terminals, PLANT, **PRICES, cost_raster=hills(tmp_path / "hills.tif", 4))
    longest = old.lines.geometry[old.lines.length.idxmax()]
    reserve = old.lines.iloc[:1].set_geometry([longest.interpolate(0.5, normalized=True).buffer(120)])[["geometry"]]
    new = gs.adapt(old, terminals, obstacles=reserve)
    assert not new.lines.intersects(reserve.buffer(-0.001).union_all()).any()
    assert new.summary["changes"]["kept"] >= len(old.lines) - 6


def test_a_terminal_that_moves_into_no_go_ground_leaves_it_by_the_shortest_way():
    options = {"obstacles": placed([shapely.box(-200, -30, -10, 30)]), "max_exit": 100}
    old = gs.design(placed([(0, 0)], id=[1]), placed([(1000, 0)]), **options)
    new = gs.adapt(old, placed([(-80, 10)], id=[1]), placed([(1000, 0)]), **options)
    assert new.lines["exit_m"].tolist() == pytest.approx([20])


def rectangle(width, height):
    return placed([(0, height), (width, height), (width, 0)], id=[1, 2, 3])


def test_the_squeezed_rectangle_changes_topology_unless_that_is_forbidden():
    old = gs.design(rectangle(2000, 1500), placed([(0, 0)]), cost="length")
    free, held = (gs.adapt(old, rectangle(1000, 1500), keep_topology=keep) for keep in (False, True))
    assert old.nodes["next_node"][1] == old.nodes["next_node"][2]
    assert held.nodes["next_node"][1] == held.nodes["next_node"][2]
    assert free.nodes["next_node"][0] == free.nodes["next_node"][1] != free.nodes["next_node"][2]
    assert free.total_cost == pytest.approx(1.5 + 3**0.5)
    assert held.total_cost == pytest.approx(1 + 1.5 * 3**0.5)
    assert held.summary["changes"]["moved"] == 3
    assert free.summary["changes"]["added"] == free.summary["changes"]["removed"] > 0


def test_keep_topology_is_refused_on_terrain():
    old = gs.design(wells(3, 0), PLANT)
    with pytest.raises(gs.InputError, match="open plane only"):
        gs.adapt(old, wells(3, 0), obstacles=placed([shapely.box(0, 0, 9, 9)]), keep_topology=True)


def test_terminals_match_by_id_in_any_type_or_else_by_place():
    terminals = wells(6, 1).assign(api=range(6)).drop(columns="name")
    old = gs.design(gs.Sites(terminals, id="api"), PLANT)
    today = terminals.assign(api=terminals["api"].astype(str)).set_geometry(terminals.translate(30, 0)).to_crs(4326)
    new = gs.adapt(old, today)
    assert new.summary["changes"]["terminals"] == {"moved": 6, "added": 0, "removed": 0, "flow_changed": 0}
    assert new.lines.crs == old.lines.crs

    nameless = terminals[["geometry"]].copy()
    old = gs.design(nameless, PLANT)
    nameless.loc[2, "geometry"] = shapely.Point(ORIGIN)
    new = gs.adapt(old, nameless)
    assert new.summary["changes"]["terminals"] == {"moved": 0, "added": 1, "removed": 1, "flow_changed": 0}
    assert "no id" in new.summary["warnings"][0]


def test_a_drawing_can_be_improved_but_a_broken_network_is_refused():
    terminals = wells(6, 1)
    star = terminals.shortest_line(PLANT.geometry[0]).to_frame("geometry")
    drawing = gs.evaluate(star, terminals, PLANT, **PRICES)
    assert gs.adapt(drawing, terminals).total_cost < 0.9 * drawing.total_cost
    drawing.lines.loc[0, "to_node"] = 99
    with pytest.raises(gs.InputError, match="edited"):
        gs.adapt(drawing, terminals)


def test_what_was_in_memory_must_be_given_again(tmp_path):
    trunk = placed([shapely.LineString([(0, 0), (9000, 0)])])
    gs.design(wells(4, 0), trunk).to_file(tmp_path / "old.gpkg")
    with pytest.raises(gs.InputError, match="Give the sink again"):
        gs.adapt(tmp_path / "old.gpkg", wells(4, 0))
    with pytest.raises(gs.InputError, match="terminals from memory"):
        gs.adapt(tmp_path / "old.gpkg", sink=trunk)
    new = gs.adapt(tmp_path / "old.gpkg", wells(4, 0), trunk.set_geometry(trunk.translate(0, -50)))
    assert local(new.nodes[new.nodes["kind"] == "sink"])[:, 1] == pytest.approx(-50)


def test_the_command_takes_all_else_from_the_saved_network(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    terminals = wells(12, 2)
    terminals.to_file("wells.gpkg")
    (tmp_path / "pipes.csv").write_text("name,capacity,cost_per_km\na,10,100\nb,80,170\n")
    given = ["--sink", "505000,4000500", "--flow", "q", "--cost", "pipes.csv", "--where", "name <> 'W0'"]
    assert run(["design", "wells.gpkg", *given, "--max-path-length", "11km", "-o", "old.gpkg"]) == 0
    (tmp_path / "pipes.csv").unlink()
    moved(terminals, W1=(90, 0)).to_file("wells.gpkg")
    capsys.readouterr()
    assert run(["adapt", "old.gpkg", "-o", "new.gpkg", "--map", "new.html", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["changes"]["terminals"] == {"moved": 1, "added": 0, "removed": 0, "flow_changed": 0}
    assert summary["options"]["max_path_length"] == 11_000
    assert set(gs.read_network("new.gpkg").tables) == {"changes", "site_changes", "quantities"}
    assert run(["adapt", "new.gpkg", "--where", "q > 0", "--max-path-length", "none"]) == 0
    assert "1 added" in capsys.readouterr().out
    assert run(["adapt", "old.gpkg", "--max-path-length", "1km"]) == 3
    assert run(["adapt", "old.gpkg", "-o", "old.gpkg", "--overwrite"]) == 2


def test_an_earlier_design_beside_other_layers_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wells(4, 0).to_file("field.gpkg", layer="wells")
    gs.design("field.gpkg:wells", PLANT).to_file("field.gpkg")
    assert run(["adapt", "field.gpkg", "-o", "field.gpkg", "--overwrite"]) == 2


def test_inherited_prices_are_recorded_as_they_were_given(tmp_path):
    (pipes := tmp_path / "pipes.csv").write_text("name,capacity,cost_per_km\na,80,170\n")
    new = gs.adapt(gs.design(wells(4, 0), PLANT, flow="q", cost=pipes), wells(4, 0))
    assert (new.summary["options"]["cost"], new.summary["warnings"]) == (str(pipes), [])
    with pytest.raises(gs.InputError, match="one of the inputs"):
        new.to_file(pipes, overwrite=True)


def test_what_spoils_the_comparison_is_warned_of(tmp_path):
    terminals = wells(6, 1)
    old = gs.design(gs.Sites(terminals, where="name != 'W0'"), PLANT)
    with pytest.raises(gs.InputError, match="name != 'W0'"):
        gs.adapt(old, terminals)
    same = gs.Sites(terminals, where="name != 'W0'")
    assert "different units" in gs.adapt(old, same, cost="linear:9,1,currency=EUR").summary["warnings"][0]
    old.lines = old.lines.iloc[1:]
    old.to_file(tmp_path / "edited.gpkg")
    assert "before the edit" in gs.adapt(tmp_path / "edited.gpkg", same).summary["warnings"][0]


def test_a_field_that_tells_no_terminals_apart_is_no_id():
    terminals = wells(6, 1)
    today = moved(terminals, W2=(90, 0))
    old = gs.design(terminals, PLANT.assign(id="plant"))
    assert gs.adapt(old, today.assign(id="new")).summary["changes"]["terminals"]["moved"] == 1
    old = gs.design(terminals.assign(name="Well"), PLANT)
    assert "no id" in gs.adapt(old, today.assign(name="Well")).summary["warnings"][0]


def test_a_new_sink_where_picks_from_the_earlier_layer_of_sinks(tmp_path):
    terminals, plants = wells(6, 1), placed([(5000, 500), (100, 9000)], name=["W1", "B"])
    plants.to_file(tmp_path / "plants.gpkg")

    def sinks(network):
        return local(network.nodes[network.nodes["kind"] == "sink"]).tolist()

    old = gs.design(terminals, tmp_path / "plants.gpkg")
    assert sinks(gs.adapt(old, terminals, sink_where="name = 'W1'")) == [[5000, 500]]
    old = gs.design(terminals, (505_000, 4_000_500))
    assert sinks(gs.adapt(old, terminals, sink_where="name = 'W1'")) == local(terminals)[[1]].tolist()
    old = gs.design(terminals, plants, sink_where="name = 'B'")
    assert sinks(gs.adapt(old, terminals)) == [[100, 9000]]
    with pytest.raises(gs.InputError, match="give the sink again"):
        gs.adapt(old, terminals, sink_where="name = 'W1'")


def test_a_sink_that_moves_far_is_reached_by_a_road_far_from_the_old_line():
    terminal, bounds = placed([(0, 0)]), shapely.box(-20_000, -20_000, 30_000, 20_000)
    roads = [shapely.LineString([(0, 0), (3000, side * 9000), (10_000, side * 2000)]).buffer(50) for side in (1, -1)]
    dear = gs.Obstacles(placed([bounds.difference(shapely.union_all(roads))]), factor=30)
    old = gs.design(terminal, placed([(10_000, 2000)]), cost="length", obstacles=dear)
    new = gs.adapt(old, terminal, placed([(10_000, -2000)]), obstacles=dear)
    assert new.total_cost == pytest.approx(old.total_cost, rel=1e-3)
