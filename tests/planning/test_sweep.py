import json
import os
import signal
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest
import rasterio.shutil
import shapely
from fields import assert_valid, drawn, hills, placed, streets, wells

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.workflows.sweeps import workers

PLANT, WELLS = placed([(5000, 500)]), wells(15, 4)
LIMITS = {"max_path_length": ["2km", "10.2km", "11km", None]}
OPTIONS = {"flow": "q", "cost": "power:1,0.3", "effort": "fast"}


@pytest.fixture
def solved(monkeypatch):
    """The studies that are solved in this process."""
    studies, solve = [], workers.solve
    monkeypatch.setattr(workers, "solve", lambda study: studies.append(study) or solve(study))
    return studies


def dear_without_a_limit(study, solve=workers.solve):
    outcome = solve(study)
    for key in ("total_cost", "objective"):
        outcome.network.summary[key] *= 1 if study.options.max_path_length else 2
    return outcome


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.results.drop(columns="reused"), other.results.drop(columns="reused"))
    for name, network in one.networks.items():
        assert network.lines.geometry.to_wkb().equals(other.networks[name].lines.geometry.to_wkb())


def test_limits_give_a_falling_curve_and_an_infeasible_row(tmp_path):
    swept = gs.sweep(WELLS, PLANT, vary=LIMITS, output=tmp_path / "out", workers=1, **OPTIONS)
    results = swept.results.set_index("name")
    assert results["status"].to_dict() == {"2km": "infeasible", "10.2km": "done", "11km": "done", "none": "done"}
    assert "cannot reach the sink within 2 km" in results["message"]["2km"]
    assert results["total_cost"]["10.2km"] > results["total_cost"]["11km"] > results["total_cost"]["none"]
    assert_valid(swept.networks["11km"], WELLS, 11_000)
    assert swept.networks["11km"].total_cost <= gs.design(WELLS, PLANT, max_path_length="11km", **OPTIONS).total_cost

    assert pd.read_csv(tmp_path / "out/results.csv")["max_path_length"][:3].tolist() == [2000, 10200, 11000]
    assert gs.read_network(tmp_path / "out/networks/none.gpkg").total_cost == results["total_cost"]["none"]
    assert len(gpd.read_file(tmp_path / "out/usage.gpkg", layer="usage")) == len(swept.usage)
    assert (tmp_path / "out/sweep.html").read_text("utf-8").count('class="picture"') == 4
    curve = swept.plot().lines[0]
    assert curve.get_xdata()[:2].tolist() == [10.2, 11]
    assert curve.get_ydata().tolist() == results["total_cost"].dropna().tolist()


def test_a_looser_limit_takes_the_tighter_ones_design_where_that_is_cheaper(monkeypatch):
    def poor_without_a_limit(study, solve=workers.solve):
        if study.options.max_path_length:
            return solve(study)
        return solve(replace(study, limits=WELLS.distance(PLANT.geometry[0]).to_numpy()))

    monkeypatch.setattr(workers, "solve", poor_without_a_limit)
    vary = {"max_path_length": [11_000, None], "seed": [0, 1]}
    swept = gs.sweep(WELLS, PLANT, vary=vary, workers=1, **OPTIONS)
    assert swept.results["design_from"].fillna("").tolist() == ["", "", "11000_0", "11000_1"]
    loose, tight = swept.networks["none_0"], swept.networks["11000_0"]
    assert loose.total_cost == pytest.approx(tight.total_cost)
    assert "limit_m" not in loose.nodes
    assert "max_path_length" not in loose.summary["options"]
    assert_valid(loose, WELLS)


def test_a_design_that_is_handed_on_is_judged_by_the_takers_bound(monkeypatch):
    monkeypatch.setattr(workers, "solve", dear_without_a_limit)
    vary = {"max_path_length": ["90km", None]}
    swept = gs.sweep(WELLS[:3], PLANT, vary=vary, workers=1, along=streets(3), cost="length", method="lagrangean")
    assert (swept.networks["none"].summary["design_from"], swept.networks["none"].summary["optimal"]) == ("90km", True)


def test_a_design_that_is_handed_on_keeps_its_locked_routes(monkeypatch):
    monkeypatch.setattr(workers, "solve", dear_without_a_limit)
    route, vary = drawn([(5000, 500), (5200, 1500), (5000, 3000)]), {"max_path_length": ["90km", None]}
    giver, taker = gs.sweep(WELLS[:5], PLANT, vary=vary, workers=1, locked=route, **OPTIONS).networks.values()
    assert taker.summary["design_from"] == "90km"
    assert taker.summary["lengths_m"] == pytest.approx(giver.summary["lengths_m"])
    assert taker.summary["lengths_m"]["locked"] == pytest.approx(route.length[0])


def test_existing_lines_are_never_handed_on_as_new_ones(monkeypatch):
    monkeypatch.setattr(workers, "solve", dear_without_a_limit)
    built = drawn([(5000, 490), (5000, 500)])
    vary = {"max_path_length": ["90km", None]}
    for network in gs.sweep(WELLS[:5], PLANT, vary=vary, workers=1, existing=built, **OPTIONS).networks.values():
        assert network.summary.get("design_from", network.summary["scenario"]) == network.summary["scenario"]


def test_a_design_that_is_handed_on_is_compared_by_its_objective(monkeypatch):
    monkeypatch.setattr(workers, "solve", dear_without_a_limit)
    options = {"along": streets(3), "cost": "length", "method": "exact", "terminal_value": "worth"}
    terminals, vary = WELLS[:4].assign(worth=[99, 99, 99, 0.01]), {"max_path_length": ["90km", None]}
    giver, taker = (
        one.summary for one in gs.sweep(terminals, PLANT, vary=vary, workers=1, **options).networks.values()
    )
    assert taker["design_from"] == "90km"
    assert taker["lower_bound"] == pytest.approx(taker["objective"]) == taker["total_cost"] + 0.01
    for name, baseline in giver["baselines"].items():
        assert taker["baselines"][name]["saving"] == pytest.approx(baseline["saving"])


def test_a_design_that_leaves_terminals_out_is_not_handed_on():
    vary = {"max_path_length": ["6km", "11km"]}
    results = gs.sweep(WELLS, PLANT, vary=vary, workers=1, skip_unreachable=True, **OPTIONS).results
    assert results["unconnected"][0] > 0 == results["unconnected"][1]
    assert results["total_cost"][0] < results["total_cost"][1]


def test_usage_counts_each_corridor_once():
    terminals = placed([(-1000, 8000), (1000, 8000), (0, -5000)])
    vary = {"cost": ["length", "length", "linear:0,1"]}
    usage = gs.sweep(terminals, placed([(0, 0)]), vary=vary, workers=1).usage
    lengths = usage.length.groupby(usage["scenarios"]).sum()
    assert usage[usage.intersects(placed([(0, -2500)]).buffer(1)[0])]["share"].tolist() == [1]
    assert lengths[3] == pytest.approx(5000, abs=1000)
    assert lengths[2] == pytest.approx(8000 + 1000 * 3**0.5, abs=1000)
    assert lengths[1] == pytest.approx(2 * 8062, abs=2000)


def test_a_table_of_scenarios_varies_prices_flows_and_rasters(tmp_path, solved):
    hills(tmp_path / "a.tif", 1)
    (tmp_path / "pipes.csv").write_text("name,capacity,cost_per_km\na,10,100\nb,80,170\n")
    (tmp_path / "table.csv").write_text(
        "Name;Cost;flow;cost-raster;flow scale;Notes\nbase;;;;;as built\nPriced/2;pipes.csv;peak;;;\n"
        "hilly;;;a.tif;;\nBASE;;;;1,5;\n"
    )
    given = {"scenarios": tmp_path / "table.csv", "output": tmp_path / "out", "workers": 1, **OPTIONS}
    terminals = WELLS.assign(peak=WELLS["q"] * 2)
    swept = gs.sweep(terminals, PLANT, **given)
    costs = swept.results.set_index("name")["total_cost"]
    assert list(costs.index) == ["base", "Priced/2", "hilly", "BASE"]
    assert swept.results["file"].tolist() == ["base.gpkg", "Priced-2.gpkg", "hilly.gpkg", "BASE-2.gpkg"]
    assert costs["BASE"] == pytest.approx(costs["base"] * 1.5**0.3)
    assert costs["hilly"] > 1.5 * costs["base"]
    assert swept.networks["Priced/2"].summary["total_flow"] == pytest.approx(terminals["peak"].sum())

    hills(tmp_path / "a.tif", 2)
    (tmp_path / "pipes.csv").write_text("name,capacity,cost_per_km\na,10,100\nb,80,171\n")
    assert gs.sweep(terminals, PLANT, **given).results["reused"].tolist() == [True, False, False, True]
    terminals.loc[0, "geometry"] = shapely.Point(505_000, 4_005_000)
    assert not gs.sweep(terminals, PLANT, **given).results["reused"].any()
    assert len(solved) == 4 + 2 + 4


def test_an_interrupted_sweep_resumes_without_repeating_work(tmp_path, solved):
    def interrupt(stage, done):
        if stage == "scenarios" and done >= 0.5:
            raise KeyboardInterrupt

    given = {"vary": LIMITS, "workers": 1, **OPTIONS}
    with pytest.raises(KeyboardInterrupt):
        gs.sweep(WELLS, PLANT, output=tmp_path, progress=interrupt, **given)
    resumed = gs.sweep(WELLS, PLANT, output=tmp_path, **given)
    assert resumed.results["reused"].tolist() == [True, True, False, False]
    assert [study.options.max_path_length for study in solved] == [2000, 10_200, 11_000, None]
    assert_same(resumed, gs.sweep(WELLS, PLANT, **given))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "nothing to sweep"),
        ({"vary": {"max_path_lenght": [1]}}, 'Did you mean "max_path_length"'),
        ({"vary": {"cost": "length"}}, "must be a list"),
        ({"vary": {"flow": ["q", "rate"]}}, 'In the scenario "rate"'),
        ({"vary": {"seed": [1]}, "scenarios": [{"seed": 2}]}, "both varied and a column"),
        ({"vary": {"seed": range(10**9)}}, "at most 10,000"),
        ({"vary": {"seed": [1]}, "workers": 0}, "1 or more"),
    ],
)
def test_a_mistake_is_found_before_anything_is_solved(given, message, solved, tmp_path):
    with pytest.raises(gs.InputError, match=message):
        gs.sweep(WELLS, PLANT, output=tmp_path / "out", **given)
    assert not solved
    assert not (tmp_path / "out").exists()


def test_a_row_of_totals_is_no_scenario_but_an_average_is(solved, tmp_path):
    (tmp_path / "table.csv").write_text("name,flow_scale\naverage,1\npeak,2\nTotal,3\n")
    with pytest.raises(gs.InputError, match="a total, which is no scenario") as refusal:
        gs.sweep(WELLS, PLANT, scenarios=tmp_path / "table.csv", workers=1, **OPTIONS)
    assert refusal.value.features == [{"row": 4, "name": "Total"}]
    assert not solved


def test_another_programs_results_are_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(gs.InputError, match="not the folder of a sweep"):
        gs.sweep(WELLS, PLANT, vary={"seed": [0]}, output=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_the_command_on_local_processes_equals_one_process(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    WELLS.to_file("wells.gpkg")
    vary = ["--vary", "max-path-length=2km,11km", "--vary", "cost=length,power:1,0.3"]
    command = ["sweep", "wells.gpkg", "--sink", "505000,4000500", "--flow", "q", *vary]
    assert run([*command, "--workers", "2", "-o", "out", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    alone = gs.sweep(
        WELLS, PLANT, flow="q", vary={"cost": ["length", "power:1,0.3"]}, max_path_length="11km", workers=1
    )
    assert [row["total_cost"] for row in printed["results"]] == [None, None, *alone.results["total_cost"]]
    assert all(os.path.isfile(file) for file in [*printed["files"].values(), printed["results"][3]["network"]])
    assert run([*command, "-o", "out"]) == 0
    assert capsys.readouterr().out.count("from an earlier run") == 2


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(tmp_path):
    from distributed import LocalCluster

    given = {"vary": {"max_path_length": ["2km", "11km", None], "seed": range(4)}, "flow": "q"}
    local = gs.sweep(WELLS, PLANT, workers=1, **given)
    rules = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**rules, local_directory=str(tmp_path / "dask"), silence_logs=100) as cluster:
        assert_same(gs.sweep(WELLS, PLANT, scheduler=cluster.scheduler_address, **given), local)
        killed = []

        def kill_a_busy_worker(stage, done):
            if stage == "scenarios" and done > 0 and not killed:
                busy = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
                killed.append(len(busy.processing))
                os.kill(cluster.workers[busy.name].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        swept = gs.sweep(WELLS, PLANT, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker, **given)
    assert killed[0] > 0
    assert_same(swept, local)


def test_a_scenario_that_loses_its_design_takes_no_layer_of_the_users_with_it(tmp_path):
    def swept(terminals, limit):
        rows = [{"name": "one", "max_path_length": limit}]
        return gs.sweep(terminals, PLANT, scenarios=rows, output=tmp_path, workers=1, **OPTIONS)

    file = tmp_path / "networks" / "one.gpkg"
    swept(WELLS, "20km")
    WELLS.to_file(file, layer="mine")
    with pytest.raises(gs.InputError, match="one of the inputs"):
        swept(gs.Sites(f"{file}:nodes", where="q > 0"), "20km")
    assert not swept(WELLS, "1km").networks
    assert set(gpd.list_layers(file)["name"]) - {"layer_styles"} == {"mine"}


def test_a_rerun_sees_a_changed_tile_in_a_mosaic_of_mosaics(tmp_path):
    rasterio.shutil.copy(hills(tmp_path / "tile.tif", 1), inner := tmp_path / "inner.vrt", driver="VRT")
    (outer := tmp_path / "outer.vrt").write_text(inner.read_text().replace("tile.tif", "inner.vrt"))

    def reused():
        swept = gs.sweep(WELLS[:2], PLANT, vary={"cost_raster": [outer]}, output=tmp_path / "out", **OPTIONS)
        return swept.results["reused"][0]

    assert [reused(), reused()] == [False, True]
    hills(tmp_path / "tile.tif", 2)
    assert not reused()


def test_scenarios_keep_their_names_and_only_files_are_renamed(tmp_path):
    names = ["-20%", "20%", "+10%", "<5 MW", "-10", "- base", "=high"]
    (tmp_path / "s.csv").write_text("name,seed\n" + "".join(f"{name},0\n" for name in names))
    swept = gs.sweep(WELLS[:2], PLANT, scenarios=tmp_path / "s.csv", output=tmp_path / "out", workers=1, **OPTIONS)
    assert swept.results["name"].tolist() == list(swept.networks) == names
    saved = pd.read_csv(tmp_path / "out/results.csv", dtype=str)
    assert saved["name"].tolist() == [*names[:5], "'- base", "'=high"]  # a spreadsheet would run these two
    assert sorted(saved["file"]) == sorted(os.listdir(tmp_path / "out/networks"))
