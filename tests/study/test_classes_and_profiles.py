"""Length and cost by class, and profiles, on ground whose answers can be worked out by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

import geosteiner as gs
from geosteiner.cli.app import run

X, Y = 500_000, 4_000_000


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def raster(name, cells, size=1000, west=X, north=Y + 1000, crs=32617):
    cells = np.array(cells, float)
    grid = {"height": cells.shape[0], "width": cells.shape[1], "transform": Affine(size, 0, west, 0, -size, north)}
    with rasterio.open(name, "w", count=1, dtype="float64", crs=crs, nodata=-1, **grid) as file:
        file.write(cells, 1)
    return name


def straight(y=500, stops=(2500,), **options):
    """Prices a line at 100 a km from each stop, at the `y` above Y, west to X."""
    places = [(X + x, Y + y) for x in (*stops, 0)]
    sites = gpd.GeoDataFrame(
        {"name": list("ABC")[: len(stops)], "q": 5}, geometry=shapely.points(places[:-1]), crs=32617
    )
    line = gpd.GeoSeries([shapely.LineString(places)], crs=32617)
    return gs.evaluate(line, sites, places[-1], flow="q", **{"cost": "linear:100,0"} | options)


def totals(network):
    rows = network.tables["class_totals"]
    assert rows.groupby("layer")["cost"].sum().tolist() == pytest.approx([network.total_cost] * rows["layer"].nunique())
    return {
        name: (round(metres, 2), round(cost, 2))
        for name, metres, cost in rows[["class", "length_m", "cost"]].to_numpy()
    }


def test_each_class_of_a_raster_pays_for_its_own_ground():
    cover = gs.ClassRaster(raster("cover.tif", [[41, 42, 11]]), names={41: "Forest", 42: "Forest"})
    network = straight(stops=(2500, 1500), class_raster=cover, cost_raster=raster("cost.tif", [[1, 2, 10]]), per_line=7)
    assert totals(network) == {"Forest": (2000, 300), "11": (500, 500), "(lump sums)": (0, 14)}
    by_line = network.tables["classes"]
    assert by_line[by_line["line_id"] == 1]["length_m"].tolist() == pytest.approx([500, 500, 0])
    assert by_line.groupby("line_id")["cost"].sum().tolist() == pytest.approx(network.lines["cost"].tolist())


def test_a_line_on_a_border_is_in_the_class_that_it_pays_for():
    cover, cost = raster("cover.tif", [[1, 1, 1], [2, 2, 2]]), raster("cost.tif", [[1, 5, -1], [5, 1, 3]])
    assert totals(straight(y=0, class_raster=cover, cost_raster=cost, width=0)) == {"1": (1000, 100), "2": (1500, 250)}


def test_a_raster_in_degrees_is_cut_where_its_cells_meet():
    ((edge, _),) = gpd.GeoSeries.from_xy([X + 700], [Y + 500], crs=32617).to_crs(4326).get_coordinates().to_numpy()
    cover = raster("cover.tif", [[7, -1]], size=1, west=edge - 1, north=36.5, crs=4326)
    assert totals(straight(class_raster=cover)) == {"7": (700, 70), "(no class)": (1800, 180)}


def test_a_measure_goes_into_ranges():
    slope = raster("slope.tif", [np.linspace(0.1, 9.9, 100)], size=25, north=Y + 510)
    assert totals(straight(class_raster=slope)) == {f"{n} to {n + 1}": (250, 25) for n in range(10)}


def test_parcels_add_up_by_owner_where_they_overlap_or_leave_gaps():
    spans = [(0, 400), (400, 1000), (900, 1500), (2000, 2200)]
    boxes = [shapely.box(X + west, Y, X + east, Y + 1000) for west, east in spans]
    parcels = gpd.GeoDataFrame({"owner": ["Ames", "Boyd", "Ames", None]}, geometry=boxes, crs=32617)
    parcels.to_crs(4326).to_file("parcels.gpkg")
    network = straight(class_polygons="parcels.gpkg", class_field="owner")
    lengths = {name: round(metres) for name, (metres, _) in totals(network).items()}
    assert lengths == {"Ames": 900, "Boyd": 500, "Ames + Boyd": 100, "no owner": 200, "(no class)": 800}
    network.to_file("n.gpkg")
    assert run(["export", "n.gpkg", "-o", "n.xlsx"]) == run(["report", "n.gpkg", "-o", "n.html"]) == 0
    assert pd.read_excel("n.xlsx", "By parcels (owner)").iloc[-1, 2:].tolist() == pytest.approx([2500, 250])
    with pytest.raises(gs.InputError, match="owner"):
        straight(class_polygons="parcels.gpkg", class_field="ownr")
    with pytest.raises(gs.InputError, match="away from the sites"):
        straight(class_raster=raster("far.tif", [[1]], west=X + 50_000))


@pytest.fixture
def over_a_hill():
    """A main of 3 km from A by way of B, over a hill 300 m high that stands 2 km from the sink."""
    heights = raster("dem.tif", [[0, 0, 300, 0]] * 3, west=X - 500, north=Y + 2000)
    pipes = pd.DataFrame({"name": ["DN200"], "cost_per_km": [100], "diameter_mm": [200], "roughness_mm": [0.1]})
    pipes.to_csv("pipes.csv", index=False)
    pressures = {"sink_pressure": "40 barg", "terminal_pressure": "2 barg"}
    water = gs.Liquid(direction="distribution", flow_unit="L/s", density_kg_m3=1000, viscosity_pa_s=1e-3, **pressures)
    return straight(stops=(3000, 1000), elevation=heights, cost="pipes.csv", physics=water)


def test_a_profile_runs_from_the_site_to_the_sink(over_a_hill):
    profile = over_a_hill.profile("a")
    assert profile[["chainage_m", "height_m"]].round(6).to_numpy().tolist() == [
        [0, 0],
        [1000, 300],
        [2000, 0],
        [3000, 0],
    ]
    assert profile["node"].fillna("").tolist() == ["A", "", "B", "Sink"]
    assert profile["pressure_barg"].tolist() == pytest.approx([40, 40 - 29.42, 40, 40], abs=0.1)
    assert over_a_hill.lines["slope_length_m"].tolist() == pytest.approx([2 * np.hypot(1000, 300), 1000])
    over_a_hill.to_file("n.gpkg")
    assert run(["export", "n.gpkg", "--profile", "B", "-o", "b.csv"]) == 0
    assert pd.read_csv("b.csv")["chainage_m"].tolist() == [0, 1000]
    with pytest.raises(gs.InputError, match='no site "Z"'):
        over_a_hill.profile("Z")
    with pytest.raises(gs.InputError, match="elevation"):
        straight().profile()
