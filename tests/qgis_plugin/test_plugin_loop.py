"""The day's work: from raw layers to a report through the dialogs, then edits that one button prices."""

from pathlib import Path

import numpy as np
import rasterio
import shapely
from affine import Affine

ORIGIN = np.array([500_000, 4_000_000])
RESULT = ["Problems", "Nodes", "Lines", "Changes"]


def longest(lines, **wanted):
    """The place in the layer of the longest line that has these values."""
    rows = [(row["length_m"], at) for at, row in enumerate(lines["rows"]) if wanted.items() <= row.items()]
    return max(rows)[1]


def reprice(desktop, inputs=()):
    """Press the button, and check that the project is left with one set of layers."""
    seen = desktop.ask("press_reprice")
    assert [name for name in seen["tree"] if "/" not in name and name not in inputs] == RESULT
    assert len(set(seen["tree"])) == len(seen["tree"]) == seen["count"]
    assert seen["current"] == "Lines" and not seen["layers"]["More results/Lines as priced"]["visible"]
    return seen


def three_edits(desktop, design, inputs, at, larger, **first):
    """Make a line dearer, cut it out, then put it back as it was but for its size."""
    lines, cost = design["layers"]["Lines"]["id"], design["results"]["TOTAL_COST"]
    desktop.ask("edit_line", lines, at, **first)
    dearer = reprice(desktop, inputs)
    assert (dearer["said"]["title"], dearer["said"]["level"]) == ("Valid design", "Success"), dearer["said"]
    assert "more than the saved network" in dearer["said"]["text"]

    desktop.ask("edit_line", lines, at, delete=True)
    cut = reprice(desktop, inputs)
    assert (cut["said"]["title"], cut["said"]["level"]) == ("Not a valid design", "Critical")
    assert "less than" not in cut["said"]["text"]
    assert cut["layers"]["Problems"]["rows"][0]["message"] in cut["said"]["text"]
    assert desktop.ask("next_problem")["text"].startswith("P1: ")

    desktop.ask("execute", f"stack = QgsProject.instance().mapLayer({lines!r}).undoStack(); stack.undo(); stack.undo()")
    desktop.ask("edit_line", lines, at, size=larger)
    resized = reprice(desktop, inputs)
    assert resized["said"]["level"] == "Success" and not resized["layers"]["Problems"]["rows"]
    priced = resized["layers"]["More results/Lines as priced"]["rows"]
    extra = sum(row["cost"] for row in priced) - sum(row["cost"] for row in design["layers"]["Lines"]["rows"])
    assert extra > 0 and f"It costs {cost + extra:,.0f}" in resized["said"]["text"]
    assert [row["change"] for row in resized["layers"]["Changes"]["rows"] if row["symbol"]] == ["resized"]
    assert resized["layers"]["Lines"]["id"] == lines

    page = Path(desktop.run("report", TITLE="As edited")["results"]["MAP"]).read_text()
    assert "As edited" in page and f"{cost + extra:,.0f}" in page


def test_a_town_with_transformers_and_rings(desktop, town):
    layers = {
        name: desktop.ask("open_layer", town[name], name.lower()) for name in ("ALONG", "UPPER_AT", "SINK", "TERMINALS")
    }
    entries = {"FLOW_UNIT": "kW", "DIRECTION": "distribution", "VOLTAGE": ["0.4", "kV"], "DIVERSITY": "kerber:0.3"}
    entries |= {"COST": "cable-400v", "UPPER_COST": "cable-20kv", "UPPER_STATIONS_PRESET": "transformer-20kv"}
    entries |= {"UPPER_VOLTAGE": ["20", "kV"], "UPPER_BACKUP": "true"}
    design = desktop.run_by_hand("design_town", entries, **town | layers, MAP="TEMPORARY_OUTPUT")
    assert "Normally open" in Path(design["results"]["MAP"]).read_text()
    lines = design["layers"]["Lines"]
    at = longest(lines, level=1, size="NAYY 4x50")
    three_edits(desktop, design, [name.lower() for name in layers], at, "NAYY 4x95", size="NAYY 4x70")


def test_a_pumped_water_scheme(desktop, tmp_path):
    grid = {"height": 40, "width": 40, "crs": "EPSG:32617", "transform": Affine(100, 0, 499_500, 0, -100, 4_003_500)}
    with rasterio.open(tmp_path / "hill.tif", "w", driver="GTiff", count=1, dtype="float32", **grid) as raster:
        raster.write(np.broadcast_to(100 + 1.5 * np.arange(40), (1, 40, 40)))
    villages = shapely.points(ORIGIN + np.array([(2000, 400), (2600, 1500), (1500, 2400)]))
    given = {
        "ELEVATION": desktop.ask("open_layer", str(tmp_path / "hill.tif"), "hill", "gdal"),
        "TERMINALS": desktop.scratch("villages", villages, site=["Ash", "Birch", "Cedar"], demand=[2.0, 1.0, 1.5]),
        "SINK": desktop.scratch("spring", [shapely.Point(ORIGIN)]),
    }
    entries = {"FLOW_UNIT": "L/s", "DIRECTION": "distribution", "FLUID": "water", "SINK_PRESSURE": ["5", "m"]}
    entries["TERMINAL_PRESSURE"] = ["10", "m"]
    entries["SIZES"] = [["DN80", 9000, 80, 0.05], ["DN150", 20_000, 150, 0.05]]
    design = desktop.run_by_hand(
        "design_liquid", entries, **given, FLOW="demand", BOOSTER_COST=5000, EFFORT="fast", MAP="TEMPORARY_OUTPUT"
    )
    assert design["layers"]["More results/Boosters"]["rows"]
    assert "Booster" in Path(design["results"]["MAP"]).read_text()
    at = longest(design["layers"]["Lines"], size="DN80", flow=1.5)
    three_edits(desktop, design, ["hill", "villages", "spring"], at, "DN150", bend_m=150)


def test_the_dialog_takes_the_network_from_the_lines_and_doubles_no_layer(desktop, sites):
    design = desktop.run("design", **sites, COST="length")
    desktop.ask("edit_line", design["layers"]["Lines"]["id"], 0, bend_m=100)
    for _ in range(2):
        assert desktop.run("evaluate")["results"]["COST_CHANGE"] > 0.01
    assert [name for name in desktop.ask("project")["tree"] if "/" not in name] == RESULT
    desktop.ask("edit_line", design["layers"]["Lines"]["id"], 0, delete=True)
    assert "Not a valid design. " in desktop.run("evaluate")["log"]


def test_a_new_version_puts_the_last_away_and_another_study_does_not(desktop, sites):
    first = desktop.run("design", **sites, COST_FIXED=1)["layers"]["Lines"]["id"]
    desktop.run("design", **sites, COST_FIXED=2)
    desktop.run("adapt", MAX_PATH_LENGTH="1.5km")
    seen = desktop.ask("project")
    assert [name for name in seen["tree"] if "/" not in name] == ["Nodes", "Lines", "Changes"]
    earlier = {name: one for name, one in seen["layers"].items() if name.startswith("Earlier results/")}
    assert sum(name.endswith("/Lines") for name in earlier) == 2 and first in [one["id"] for one in earlier.values()]
    assert not any(one["visible"] for one in earlier.values())
    desktop.run("design", TERMINALS=sites["SINK"], SINK=sites["TERMINALS"])
    assert desktop.ask("project")["tree"].count("Lines") == 2


def test_what_the_user_did_to_the_nodes_is_kept(desktop, sites):
    nodes = desktop.run("design", **sites, COST="length")["layers"]["Nodes"]["id"]
    code = f"layer = QgsProject.instance().mapLayer({nodes!r}); layer.startEditing()\n"
    code += "layer.changeAttributeValue(1, layer.fields().indexOf('name'), 'mine'); layer.commitChanges()\n"
    desktop.ask("execute", code + "layer.renderer().rootRule().children()[0].setLabel('My plant')")
    for _ in range(2):
        layers = reprice(desktop)["layers"]
        (kept,) = (one for name, one in layers.items() if name.endswith("/Nodes as edited"))
        assert (kept["id"], kept["rows"][0]["name"], kept["visible"]) == (nodes, "mine", False)
        assert layers["Nodes"]["legend"][0] == "My plant"


def test_a_network_opened_as_a_file_is_priced_and_a_failure_is_told(desktop, sites, tmp_path):
    saved = tmp_path / "network.gpkg"
    assert "click the lines" in desktop.ask("press_reprice")["said"]["text"]
    desktop.run("design", **sites, COST="length", OUTPUT=saved)
    desktop.ask("clear")
    desktop.ask("edit_line", desktop.ask("open_layer", f"{saved}|layername=lines", "Lines"), 0, bend_m=100)
    assert "more than the saved network" in reprice(desktop)["said"]["text"]
    Path(sites["TERMINALS"]).unlink()
    said = desktop.ask("press_reprice")["said"]
    assert (said["title"], said["level"]) == ("Not priced", "Critical") and "puits forés" in said["text"]
