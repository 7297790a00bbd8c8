import contextlib
import io
import shlex
from types import SimpleNamespace

import geopandas as gpd
import pytest
import shapely

import geosteiner as gs
from geosteiner.cli.app import run

ORIGIN = (500_000, 4_000_000)


def placed(shapes, crs=32617, **columns):
    shapes = shapely.transform(shapes, lambda xy: xy + ORIGIN)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)


@pytest.fixture(scope="session")
def awkward():
    """Text that means something to HTML, JavaScript or Jinja."""
    return "</script><b id=\"bold\">`${a}` {{ 7*7 }} {% x %} {# \\ 'é' &amp;"


@pytest.fixture(scope="session")
def drawn():
    """Prices a Y of 5, 5 and 4 km: 1,520 EUR with the usual sizes."""

    def priced(crs=32617, sizes=(("small", 10, 100), ("large", 25, 130)), options=None, **columns):
        wells = placed(shapely.points([(-3000, 8000), (3000, 8000)]), crs, q=[4, 8], **columns)
        ends = [(-3000, 8000), (3000, 8000), (0, 0)]
        lines = placed([shapely.LineString([end, (0, 4000)]) for end in ends], crs)
        cost = gs.CatalogueCost(sizes, currency="EUR", flow_unit="MW")
        return gs.evaluate(lines, wells, placed([shapely.Point(0, 0)], crs), flow="q", cost=cost, **(options or {}))

    return priced


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """A folder with the example, its network and its report, made by the command that `example` prints."""

    folder = tmp_path_factory.mktemp("example") / "gas field"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert run(["example", folder.as_posix()]) == 0
    program, *arguments = shlex.split(printed.getvalue().splitlines()[-1])
    assert (program, run(arguments)) == ("geosteiner", 0)
    return folder


@pytest.fixture(scope="session")
def marked(example, tmp_path_factory):
    """A folder with the example's lines priced by flow alone, through a marsh that lies across the longest of them."""
    folder, lines = tmp_path_factory.mktemp("marked"), gs.read_network(example / "network.gpkg").lines
    middle = lines.geometry[[lines["length_m"].idxmax()]].interpolate(0.5, normalized=True)
    gpd.GeoDataFrame({"name": ["Marsh"], "factor": 2}, geometry=middle.buffer(100).array).to_file(
        folder / "permits.gpkg"
    )
    layers = {"cost_raster": "terrain.tif", "elevation": "elevation.tif", "cost": "pipes.csv"}
    options = {name: example / file for name, file in layers.items()} | {"obstacles": folder / "permits.gpkg"}
    network = gs.evaluate(
        lines[["geometry"]], example / "wells.gpkg", example / "plant.gpkg", flow="gas_rate", **options
    )
    network.to_file(folder / "network.gpkg")
    network.to_file(folder / "network.html", tiles="none")
    return folder


@pytest.fixture(scope="session")
def revised(tmp_path_factory):
    """Five spokes over a river and a road. Then one site goes, one moves, one grows, and an orchard bars a line."""
    folder, names = tmp_path_factory.mktemp("revised"), ["Gone", "North", "East", "South", "West"]
    crossed = {"rivers": ("Wye", [(-5000, 1500), (5000, 1500)]), "roads": ("A40", [(-900, -5000), (-900, 5000)])}
    for layer, (name, ends) in crossed.items():
        placed([shapely.LineString(ends)], name=[name], cost=1).to_file(folder / f"{layer}.gpkg")
    placed([shapely.box(-300, -2300, 300, -1700)], name=["Orchard"]).to_file(folder / "parcels.gpkg")
    sites = placed(shapely.points([(3e3, 3e3), (0, 4e3), (4e3, 0), (0, -4e3), (-4e3, 0)]), name=names, q=4)
    cost = gs.CatalogueCost((("small", 5, 100), ("large", 25, 400)))
    crossings = [folder / f"{layer}.gpkg" for layer in crossed]
    old = gs.design(sites, ORIGIN, flow="q", cost=cost, crossings=crossings, effort="fast")
    now = sites[1:].assign(q=[20, 4, 4, 4])
    now.loc[2, "geometry"] = shapely.Point(ORIGIN[0] + 4300, ORIGIN[1])
    new = gs.adapt(old, now, add_obstacles=folder / "parcels.gpkg")
    new.to_file(folder / "new.gpkg")
    gs.read_network(folder / "new.gpkg").to_file(folder / "new.html", tiles="none")
    return SimpleNamespace(old=old, new=new, page=folder / "new.html")


@pytest.fixture(scope="session")
def throttled(example, tmp_path_factory):
    """The example, with one of its main lines redrawn in its smallest size."""
    network, page = gs.read_network(example / "network.gpkg"), tmp_path_factory.mktemp("throttled") / "drawn.html"
    lines, main = network.lines.copy(), (network.lines["flow"] * network.lines["length_m"]).idxmax()
    lines.loc[main, "size"] = lines["size"][lines["diameter_mm"].idxmin()]
    drawn = gs.evaluate(lines, network, size_field="size")
    drawn.to_file(page, tiles="none")
    return SimpleNamespace(
        page=page, line=drawn.lines["line_id"][(drawn.lines["flow"] * drawn.lines["length_m"]).idxmax()]
    )
