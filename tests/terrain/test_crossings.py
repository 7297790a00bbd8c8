"""What a crossing costs does not depend on how its layer is cut into features."""

import numpy as np
import pytest
import shapely
from landscapes import layer, sites
from shapely import LineString, MultiLineString, MultiPolygon, box

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.model.options import Options
from geosteiner.spaces.terrain.marks import lumps_along
from geosteiner.study.inputs import read_study

STUDY = {"terminals": sites([0, 2000]), "sink": sites([0, 0]), "cost": "linear:1000,0"}
STREET = layer([LineString([(0, 0), (0, 2000)])])


def centre(west=-9000, east=9000):
    return LineString([(west, 1000), (east, 1000)])


def banks(west=-9000, east=9000):
    return box(west, 970, east, 1030)


CUTS = {
    "at the bridge": [centre(east=0), centre(0)],
    "overlapping": [centre(east=50), centre(-50)],
    "repeated": [centre(), centre()],
    "with a gap": [centre(east=-0.25), centre(0.25)],
    "with a gap nearby": [centre(east=100), centre(100.5)],
    "with a gap between parts": [MultiLineString([centre(east=-0.25), centre(0.25)])],
    "area at the bridge": [banks(east=0), banks(0)],
    "area with a sliver": [banks(east=-0.2), banks(0.2)],
    "area with a sliver between parts": [MultiPolygon([banks(east=-0.2), banks(0.2)])],
    "line into an area": [centre(east=-0.3), banks(0.3)],
}
SIDE_BY_SIDE = {
    "centre line and area": [centre(), banks()],
    "area lengthwise": [box(-9000, 970, 9000, 1000), box(-9000, 1000, 9000, 1030)],
}


def charged(crossings):
    """On a drawing, along the street and by a free route; and what the search takes the street to pay."""
    networks = [gs.design(**STUDY, crossings=crossings, effort="fast", **more) for more in ({"along": STREET}, {})]
    networks.append(gs.evaluate(STREET, **STUDY, crossings=crossings))
    study = read_study(STUDY["terminals"], STUDY["sink"], Options.from_keywords({"crossings": crossings}))
    searched = lumps_along(study, shapely.get_coordinates(STREET.geometry).reshape(1, 4))[0]
    return [*(network.total_cost - 2000 for network in networks), searched]


@pytest.mark.parametrize("columns", [{}, {"name": "Avon"}, {"id": [1, 2]}])
@pytest.mark.parametrize("cut", CUTS | SIDE_BY_SIDE)
def test_a_river_is_charged_once_however_it_is_cut(cut, columns):
    shapes = (CUTS | SIDE_BY_SIDE)[cut]
    fields = {name: np.resize(cells, len(shapes)) for name, cells in columns.items()}
    assert charged(gs.Crossings(layer(shapes, **fields), cost=500)) == pytest.approx([500] * 4, abs=0.1)


@pytest.mark.parametrize("cut", ["at the bridge", "area at the bridge", "area with a sliver"])
@pytest.mark.parametrize("names", [["Avon", "Avon"], ["Upper Avon", "Lower Avon"]])
def test_the_dearer_piece_holds_where_the_price_changes(cut, names):
    on_street, free, drawn, _ = charged(layer(CUTS[cut], name=names, cost=[300, 500]))
    assert (on_street, drawn, free) == pytest.approx((500, 500, 300), abs=1)


def test_the_layers_of_one_river_are_charged_once():
    layers = [layer([shape], name=["Avon"], cost=[500]) for shape in (centre(), banks())]
    assert charged(layers) == pytest.approx([500] * 4, abs=0.1)


@pytest.mark.parametrize(
    "crossings",
    [
        layer([centre(), LineString([(-9000, 0), (9000, 2000)])], name=["Avon", "A4"], cost=[500, 500]),
        layer([centre(), banks()], cost=[300, 700]),
        [layer([centre()], cost=[500]), layer([banks()], cost=[500])],
        layer(SIDE_BY_SIDE["area lengthwise"], name=["Smith", "Jones"], cost=[500, 500]),
        layer([centre(), centre().offset_curve(5)], name=["A4", "A4"], cost=[500, 500]),
    ],
)
def test_different_things_are_each_charged(crossings):
    assert charged(crossings) == pytest.approx([1000] * 4, abs=0.1)


def test_a_ring_that_nearly_closes_has_no_way_in():
    ring = LineString([(0.3, 1000), (900, 1000), (900, -900), (-900, -900), (-900, 1000), (-0.3, 1000)])
    assert charged(layer([ring], cost=[500])) == pytest.approx([500] * 4, abs=0.1)


def test_a_study_file_gives_a_layer_its_cost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, frame in {"site": STUDY["terminals"], "sink": STUDY["sink"], "river": layer([centre()])}.items():
        frame.to_file(f"{name}.gpkg")
    keys = 'terminals = "site.gpkg"\nsink = "sink.gpkg"\ncost = "linear:1000,0"\n'
    (tmp_path / "study.toml").write_text(keys + '[[crossings]]\nsource = "river.gpkg"\ncost = 500\n')
    assert run(["design", "study.toml", "-o", "out.gpkg"]) == 0
    assert gs.read_network("out.gpkg").total_cost == pytest.approx(2500, abs=0.1)
