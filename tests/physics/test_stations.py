"""Boosters, regulators, sections and the sink's valve, against figures worked out by hand."""

import json

import numpy as np
import pytest
import shapely
from fields import drawn, hills, placed, streets
from schemes import CO2, HEAT, METHANE, classes
from studies import MAINS, PIPES, POWER, WATER, relief

import geosteiner as gs

SINK, BAR_PER_M = placed([(0, 0)], z=[0]), 0.0980665
ONE_SIZE = MAINS[MAINS["name"] == "D110"]
PUMPED = WATER | {"sink_pressure": "30 m", "min_pressure": "5 m", "max_pressure": "60 m"}
PUMPS = {"cost": 20_000, "cost_per_kw": 1000, "efficiency": 0.7}


def friction_m(metres, litres=10, bore=0.11):
    return 10.667 * (litres / 1000 / 130) ** 1.852 / bore**4.871 * metres


def main(metres, physics, cost=ONE_SIZE, flow=10, z=None, **options):
    site = placed([(metres, 0)], q=[flow], z=[z or 0])
    options |= {} if z is None else {"elevation_field": "z"}
    return gs.design(site, SINK, flow="q", cost=gs.CatalogueCost(cost), physics=physics, **options)


def test_a_long_main_gets_the_fewest_pumps_and_no_more_head_than_it_needs():
    network = main(12_000, PUMPED, boosters=PUMPS)
    pumps, lacking_m = network.tables["boosters"], friction_m(12_000) - (30 - 20)
    assert len(pumps) == np.ceil(lacking_m / (60 - 5)) == network.summary["counts"]["boosters"] == 3
    assert pumps["rise_bar"].sum() / BAR_PER_M == pytest.approx(lacking_m, rel=1e-3)
    assert pumps["power_kw"].sum() == pytest.approx(9.80665 * 0.01 * lacking_m / 0.7, rel=1e-3)
    assert pumps["inlet_barg"].min() >= 5 * BAR_PER_M
    assert pumps["outlet_barg"].max() <= 60 * BAR_PER_M
    money = 3 * 20_000 + 1000 * pumps["power_kw"].sum()
    assert network.summary["costs"]["boosters"] == pytest.approx(money) == pumps["cost"].sum()
    bill = network.tables["quantities"].set_index("kind")
    assert (bill["count"]["boosters"], bill["cost"].sum()) == (3, pytest.approx(network.total_cost))
    assert set(network.nodes.query("kind == 'booster'")["node_id"]) == set(pumps["node_id"])
    assert network.summary["counts"]["junctions"] == 0


def test_a_study_that_needs_a_station_names_the_option():
    with pytest.raises(gs.InfeasibleError, match=r"A pump could mend it: offer them with boosters \(--boosters\)"):
        main(12_000, PUMPED)
    with pytest.raises(gs.InfeasibleError, match=r"break tanks or reducing valves with per_regulator"):
        main(3000, WATER, classes([10]), z=-150)


def test_a_pump_on_a_site_is_a_node_of_its_own():
    network = main(2000, PUMPED | {"sink_pressure": "5 m"}, boosters=PUMPS)
    pump, sink = (network.nodes[network.nodes["kind"] == kind].iloc[0] for kind in ("booster", "sink"))
    assert (pump.geometry, pump["next_node"]) == (sink.geometry, sink["node_id"])
    assert network.lines["to_node"].tolist() == [pump["node_id"]]


def test_with_no_rating_a_booster_gives_what_ordinary_pipe_or_a_site_holds():
    network = main(2000, WATER | {"sink_pressure": "3 m"}, flow=3, z=150, boosters=PUMPS)
    assert (len(network.tables["boosters"]), network.tables["boosters"]["outlet_barg"].max() <= 10) == (2, True)
    assert "no booster gives more than 10 barg" in " ".join(network.summary["warnings"])
    gas = METHANE | {"direction": "distribution", "sink_pressure": "4 barg", "terminal_pressure": "3 barg"}
    assert main(9000, gas, PIPES[2:3], flow=1, boosters=PUMPS).tables["boosters"]["outlet_barg"].max() <= 4


def test_a_terminal_that_no_booster_could_serve_is_skipped():
    sites, water = placed([(1000, 0), (500, 900)], q=[2, 2], p=[20, 70]), PUMPED | {"terminal_pressure": "p m"}
    study = {"flow": "q", "cost": gs.CatalogueCost(MAINS), "physics": water, "boosters": PUMPS}
    assert gs.design(sites, SINK, **study, skip_unreachable=True).nodes["reason"][1] == "physics"


def test_a_site_with_no_flow_may_have_a_pump():
    network = main(1000, PUMPED, flow=0, z=40, boosters=PUMPS)
    assert network.tables["boosters"]["power_kw"].tolist() == [0]


def test_no_regulator_starves_those_whom_a_main_serves_already():
    built = gs.Existing(drawn([(0, 0), (3000, 0)]), size="D160 PN16", flow=5)
    sites, water = placed([(2000, 400), (2500, 400)], q=[2, 2], z=[0, 0]), WATER | {"sink_pressure": "100 m"}
    study = {"flow": "q", "cost": gs.CatalogueCost(classes([6, 16])), "physics": water, "per_regulator": 100}
    network = gs.design(sites, SINK, **study, existing=built)
    assert len(network.tables["regulators"])
    assert network.lines.query("status == 'existing'")["least_barg"].min() > 9


@pytest.mark.parametrize("x", [0, 2500, 5000])
def test_two_compressors_may_share_a_place(x):
    gas = METHANE | {"direction": "gathering", "sink_pressure": "20 barg", "terminal_pressure": "4 barg"}
    boosters = PUMPS | {"cost": 1e5, "max_ratio": 3, "at": placed([(x, 0)])}
    assert len(main(5000, gas | {"max_pressure": "80 barg"}, PIPES, flow=1, boosters=boosters).tables["boosters"]) == 2


def test_a_gas_is_compressed_isentropically_within_its_ratio():
    gas = METHANE | {"direction": "gathering", "sink_pressure": "15 bara", "terminal_pressure": "2 bara"}
    network = main(
        500, gas | {"max_pressure": "30 barg"}, PIPES, flow=3.6, boosters=PUMPS | {"cost": 1e5, "max_ratio": 3}
    )
    table = network.tables["boosters"]
    ratios = (table["outlet_barg"] + 1.01325) / (table["inlet_barg"] + 1.01325)
    assert (len(table), ratios.max() <= 3) == (2, True)
    ideal_kw = 8.314 / 0.016043 * 288.15 * 1.31 / 0.31 * (ratios ** (0.31 / 1.31) - 1) / 0.7 / 1000
    assert table["power_kw"].tolist() == pytest.approx(ideal_kw.tolist(), rel=0.02)


def test_a_valve_at_the_tank_takes_a_springs_spare_fall():
    spring = WATER | {"direction": "gathering", "sink_pressure": "3 m", "terminal_pressure": "1 m"}
    network = main(3000, spring, MAINS, z=60)
    line = network.lines.iloc[0]
    assert line["size"] == "D110"
    assert line["valve_bar"] / BAR_PER_M == pytest.approx(60 - 3 - friction_m(3000), rel=1e-3)
    assert network.nodes["pressure_barg"].tolist() == pytest.approx([0, 3 * BAR_PER_M], abs=1e-5)
    assert network.summary["physics"]["least_margin"] > 0


@pytest.mark.parametrize("direction", ["distribution", "gathering"])
def test_a_break_tank_lets_weak_pipe_serve_a_great_fall(direction):
    ends = {"sink_pressure": "3 m", "terminal_pressure": "1 m" if direction == "gathering" else "20 m"}
    water, fall = WATER | ends | {"direction": direction}, 140 if direction == "gathering" else -140
    sizes = classes([10, 16]).query("diameter_mm == 110")
    strong, broken = (main(4000, water, sizes, z=fall, per_regulator=price) for price in (None, 2000))
    assert set(strong.lines["max_pressure_barg"]) == {16}
    assert (set(broken.lines["max_pressure_barg"]), len(broken.tables["regulators"])) == ({10}, 1)
    assert broken.lines["greatest_barg"].max() <= 10
    assert broken.tables["regulators"]["drop_at_rest_bar"].item() > 140 * BAR_PER_M - 10
    assert broken.summary["costs"]["regulators"] == 2000
    assert broken.total_cost < 0.8 * strong.total_cost


def test_no_regulator_is_bought_only_to_change_the_size():
    network = main(5000, WATER, MAINS, per_regulator=10)
    assert (len(network.tables["regulators"]), len(network.lines)) == (0, 1)


def test_two_sizes_share_a_main_so_that_no_head_is_left():
    network = main(5000, WATER, MAINS, min_section=500)
    small_m = (40 - friction_m(5000, bore=0.16)) / (friction_m(1) - friction_m(1, bore=0.16))
    assert network.lines.groupby("size")["length_m"].sum().to_dict() == pytest.approx(
        {"D110": small_m, "D160": 5000 - small_m}, abs=15
    )
    assert len(network.lines) == 2
    coarse = main(5000, WATER, MAINS, min_section=2400)
    assert (len(coarse.lines), coarse.lines["length_m"].min() >= 2400) == (2, True)
    assert len(main(5000, WATER, MAINS, min_section=2600).lines) == 1
    assert len(main(5000, WATER, MAINS, min_section=500, per_line=1e5).lines) == 1


def test_the_pressure_class_changes_where_the_depth_asks_for_it():
    lines = main(4000, WATER | {"sink_pressure": "3 m"}, classes([10, 16]), z=-140, min_section=100).lines
    weak = lines[lines["max_pressure_barg"] == 10]
    assert weak["length_m"].sum() == pytest.approx(4000 * (10 / BAR_PER_M - 3) / 140, abs=40)
    assert (lines["greatest_barg"] <= lines["max_pressure_barg"]).all()


@pytest.mark.parametrize("direction", ["distribution", "gathering"])
def test_dear_energy_buys_wider_pipe_and_is_no_part_of_the_total(direction):
    ends = ("150 m", "20 m") if direction == "distribution" else ("20 m", "150 m")
    water = WATER | {"direction": direction, "sink_pressure": ends[0], "terminal_pressure": ends[1]}
    free, dear = (main(5000, water | {"loss_cost": price}, MAINS) for price in (0, 50_000))
    assert (free.lines["size"].item(), dear.lines["size"].item()) == ("D110", "D160")
    kilowatts = 9.80665 * 0.01 * (20 + friction_m(5000, bore=0.16)) / 0.75
    assert dear.summary["physics"]["source_kw"] == pytest.approx(kilowatts, rel=1e-3)
    assert dear.summary["objective"] - dear.total_cost == pytest.approx(50_000 * kilowatts, rel=1e-3)


def test_friction_for_each_metre_has_a_limit():
    gradient = friction_m(1) * 9806.65
    loose, tight = (main(500, WATER | {"max_gradient": f"{share * gradient} Pa/m"}, MAINS) for share in (1.01, 0.99))
    assert (loose.lines["size"].item(), tight.lines["size"].item()) == ("D110", "D160")
    assert loose.lines["gradient_pa_m"].item() == pytest.approx(gradient, rel=1e-3)
    again = gs.evaluate(loose, placed([(500, 0)], q=[10]), against=tight)
    assert again.tables["problems"]["kind"].tolist() == ["gradient"]


def test_cheap_pumps_make_the_tree_shorter_and_thinner():
    angles = np.linspace(-0.9, 0.9, 7)
    sites = placed(7000 * np.c_[np.cos(angles), np.sin(angles)], q=[8] * 7)
    study = {"flow": "q", "cost": gs.CatalogueCost(MAINS), "physics": PUMPED | {"sink_pressure": "24 m"}}
    dear, cheap = (gs.design(sites, SINK, **study, boosters=price) for price in (1e8, 100))
    assert cheap.lines["length_m"].sum() < dear.lines["length_m"].sum()
    assert cheap.lines["diameter_mm"].max() < dear.lines["diameter_mm"].max()
    assert dear.total_cost <= gs.design(sites, SINK, **study).total_cost + 0.01


@pytest.mark.parametrize("space", ["plane", "raster", "streets"])
def test_a_line_goes_out_of_its_way_to_a_place_for_a_pump(space, tmp_path):
    ground = {"plane": {}, "raster": {"cost_raster": hills(tmp_path / "cost.tif", 1)}, "streets": {"along": streets()}}
    places, site = placed([(5000, 6000), (9000, 9000)]), placed([(7000, 5000)], q=[10])
    study = {"flow": "q", "cost": gs.CatalogueCost(ONE_SIZE), "physics": PUMPED | {"sink_pressure": "60 m"}}
    network = gs.design(
        site, placed([(2000, 5000)]), **study, boosters=gs.Boosters(**PUMPS, at=places), **ground[space]
    )
    assert network.tables["boosters"].distance(places.geometry[0]).tolist() <= [26]
    assert len(network.tables["boosters"]) == 1


def test_a_station_keeps_out_of_no_go_ground():
    pond = placed([shapely.box(-200, -200, 200, 200)])
    network = main(2000, PUMPED | {"sink_pressure": "9 m"}, boosters=PUMPS, obstacles=pond, max_exit=300)
    assert not network.tables["boosters"].within(pond.geometry[0].buffer(-0.01)).any()
    assert len(network.tables["boosters"]) == 1


def drawing(stations, **options):
    study = {"flow": "q", "cost": gs.CatalogueCost(ONE_SIZE), "physics": PUMPED | {"sink_pressure": "60 m"}}
    line, site = drawn([(5000, 0), (0, 0)]), placed([(5000, 0)], q=[10])
    return gs.evaluate(line, site, SINK, stations=stations, **study, **options)


def test_a_drawing_has_its_own_stations_or_gets_some():
    pump = placed([(3000, 0.3)], kind=["Pump"])
    own, given = drawing(None, boosters=PUMPS), drawing(pump, boosters=PUMPS)
    assert (own.summary["valid"], given.summary["valid"]) == (True, True)
    assert given.tables["boosters"].distance(pump.geometry[0]).tolist() == pytest.approx([0.3], abs=1e-3)
    assert given.tables["boosters"]["inlet_barg"].item() / BAR_PER_M == pytest.approx(60 - friction_m(3000), rel=1e-3)
    assert given.total_cost == pytest.approx(own.total_cost, rel=1e-4)

    too_low = drawing(pump.assign(outlet_barg=3.0), boosters=PUMPS).summary
    assert (too_low["valid"], '"outlet_barg" of 1 station is set anew' in too_low["warnings"][-1]) == (True, True)

    def problems(place, **options):
        found = drawing(placed([place], kind=["booster"]), boosters=PUMPS, **options).tables["problems"]
        return " ".join(found["message"])

    assert "below the min_pressure" in problems((4950, 0))
    assert "stands on no line" in problems((3000, 50))
    assert "at none of the places" in problems((3000, 0), boosters_at=placed([(1000, 0)]))
    with pytest.raises(gs.InputError, match=r"has a booster, which has no price\. Give boosters"):
        drawing(pump)
    with pytest.raises(gs.InputError, match="Write booster or regulator"):
        drawing(pump.assign(kind="tower"), boosters=PUMPS)


def test_a_pump_counts_in_the_phase_whose_flow_first_passes_it():
    sites = placed([(500, 0), (6000, 0)], q=[1, 10], year=[1, 2])
    study = {"flow": "q", "cost": gs.CatalogueCost(ONE_SIZE), "physics": PUMPED | {"sink_pressure": "60 m"}}
    network = gs.design(sites, SINK, **study, boosters=PUMPS, phase="year", per_junction=10)
    first = network.lines.query("phase == 1")["cost"].sum()
    assert network.tables["phases"]["cost"].tolist() == pytest.approx([first, network.total_cost - first])
    assert network.summary["costs"]["boosters"] > 0


def test_a_drawn_section_may_not_be_too_short():
    lines = drawn([(3000, 0), (2900, 0)], [(2900, 0), (0, 0)], size=["D110", "D160"])
    study = {"flow": "q", "cost": gs.CatalogueCost(MAINS), "physics": WATER}
    site = placed([(3000, 0)], q=[10])
    kinds = [
        gs.evaluate(lines, site, SINK, **study, min_section=least).tables["problems"]["kind"] for least in (90, 500)
    ]
    assert [list(one) for one in kinds] == [[], ["section"]]


def test_a_built_pump_is_paid_for_once_and_only_its_new_power_again(tmp_path):
    first = main(5000, PUMPED | {"sink_pressure": "60 m"}, boosters=PUMPS, boosters_at=placed([(3000, 0)]))
    first.to_file(tmp_path / "first.gpkg")
    before = first.tables["boosters"].iloc[0]
    second = gs.adapt(
        tmp_path / "first.gpkg", placed([(5000, 0)], q=[10.3]), SINK, built=True, boosters_at=placed([(3000, 0)])
    )
    after = second.tables["boosters"].iloc[0]
    assert (len(second.tables["boosters"]), after["built_kw"]) == (1, before["power_kw"])
    assert after.geometry.distance(before.geometry) < 0.01
    assert second.total_cost == pytest.approx(1000 * (after["power_kw"] - before["power_kw"]))
    assert second.total_cost > 0
    third = gs.adapt(second, placed([(5000, 0)], q=[1]), SINK, built=True)
    assert (third.total_cost, third.tables["boosters"]["built_kw"].tolist()) == (0, [after["power_kw"]])


def test_the_co2_preset_has_bores_and_says_that_it_needs_pumps():
    emitter, store = placed([(200_000, 0)], q=[12]), placed([(-200_000, 0)])
    study = {"flow": "q", "cost": "preset:co2-pipeline"}
    (warning,) = gs.design(emitter, store, **study).summary["warnings"]
    assert "need a booster about every 100 km" in warning
    physics = CO2 | {
        "direction": "gathering",
        "flow_unit": "Mt/yr",
        "sink_pressure": "90 barg",
        "terminal_pressure": "150 barg",
    }
    plain, pumped = (gs.design(emitter, store, **study, physics=physics, boosters=one) for one in (None, 5e6))
    assert (set(plain.lines["size"]), set(pumped.lines["size"])) == ({"30 in"}, {"20 in"})
    assert pumped.lines["diameter_mm"].iloc[0] == pytest.approx(485.7, abs=0.2)


def test_co2_over_hills_is_pumped_through_the_narrow_pipe(tmp_path):
    def ground(x, y):
        return 250 + 120 * np.sin(x / 23e3) + 380 * np.exp(-(((x - 150e3) / 25e3) ** 2))

    model = relief(tmp_path / "hills.tif", ground, size=400_000, cells=200, margin=20_000)
    pressures = {"sink_pressure": "90 barg", "terminal_pressure": "150 barg", "min_pressure": "85 barg"}
    physics = CO2 | {"direction": "gathering", "flow_unit": "Mt/yr", **pressures}
    study = {"flow": "q", "cost": "preset:co2-pipeline", "physics": physics, "elevation": model, "boosters": 2e6}
    network = gs.evaluate(drawn([(400_000, 0), (0, 0)]), placed([(400_000, 0)], q=[12]), SINK, **study)
    assert network.summary["valid"]
    assert network.lines.query("size == '20 in'")["length_m"].sum() > 300_000


def test_boosters_come_from_a_study_file_and_are_swept(tmp_path):
    from geosteiner.formats.study_file import read_study_file

    placed([(3000, 0)]).to_file(tmp_path / "plots.gpkg")
    (tmp_path / "study.toml").write_text('terminals = "sites.gpkg"\n[boosters]\ncost = 20000\nat = "plots.gpkg"\n')
    boosters = read_study_file(str(tmp_path / "study.toml"))["boosters"]
    study = {"flow": "q", "cost": gs.CatalogueCost(MAINS), "physics": PUMPED | {"sink_pressure": "60 m"}}
    swept = gs.sweep(
        placed([(5000, 0)], q=[10]), SINK, **study, boosters=boosters, vary={"boosters.cost": [1e3, 1e6]}, workers=1
    )
    cheap, dear = swept.networks.values()
    assert (len(cheap.tables["boosters"]), len(dear.tables["boosters"])) == (1, 0)
    assert cheap.summary["options"]["boosters"]["cost"] == 1000
    assert cheap.summary["inputs"]["boosters_at"][0]["source"] == str(tmp_path / "plots.gpkg")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boosters": {"cost": 1, "efficiency": 75}}, 'write "75%"'),
        ({"boosters": {"cost": 1, "max_ratio": 0.5}}, "must be above 1"),
        ({"boosters": json.dumps({"cost": 1, "cost_per_kW": 2})}, "cost_per_kw"),
        ({"boosters": {"cost_per_kw": 2}}, "has no cost"),
        ({"boosters": 1, "physics": POWER}, "are for pipelines"),
        ({"per_regulator": 1, "physics": HEAT}, "would not relieve the return pipe"),
        ({"per_regulator": 1, "physics": None}, "Give physics"),
        ({"boosters": 1, "boosters_at": SINK[:0]}, "no booster could be placed"),
        ({"boosters_at": SINK}, "Give boosters"),
        ({"physics": WATER | {"max_gradient": 250}}, "with its unit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        main(1000, **{"physics": WATER} | options)
