"""With an elevation model, lines are as long as the ground makes them."""

import numpy as np
import pytest
import shapely
from fields import drawn, placed
from studies import CABLES, MAINS, POWER, WATER, relief

import geosteiner as gs

SITE, SINK, LINE = placed([(3000, 0)], q=[2]), placed([(0, 0)]), drawn([(3000, 0), (0, 0)])
STRETCH = np.hypot(1, 0.4)


def ground(path, height):
    """Cells of 100 m, with a centre at the origin."""
    return relief(path, lambda x, y: height(x) + 0 * y, size=3000, cells=33, margin=150)


@pytest.fixture
def furrows(tmp_path):
    """Slopes of 40%."""
    return ground(tmp_path / "furrows.tif", lambda x: 0.4 * abs((x + 100) % 200 - 100))


@pytest.mark.parametrize(
    ("sizes", "physics", "drop"), [(MAINS[2:3], WATER, "drop_bar"), (CABLES[:1], POWER, "loss_kw")]
)
def test_price_bill_and_drop_follow_the_ground(furrows, sizes, physics, drop):
    study = {"flow": "q", "cost": gs.CatalogueCost(sizes), "physics": physics, "elevation": furrows}
    buried = gs.design(SITE, SINK, material_share=0.3, **study)
    overhead = gs.design(SITE, SINK, follow_ground=False, **study)
    assert (buried.summary["options"]["follow_ground"], overhead.summary["options"]["follow_ground"]) == (True, False)
    for network, stretch in ((buried, STRETCH), (overhead, 1)):
        assert network.lines[["length_m", "slope_length_m"]].iloc[0].tolist() == pytest.approx([3000, 3000 * STRETCH])
        assert network.total_cost == pytest.approx(3 * stretch * sizes["cost_per_km"].iloc[0])
        assert network.tables["quantities"]["length_m"].sum() == pytest.approx(3000 * stretch)
        assert network.tables["profile"]["along_m"].max() == pytest.approx(3000)
        assert gs.evaluate(network, SITE, against=network).total_cost == pytest.approx(network.total_cost)
    assert buried.lines[drop][0] / overhead.lines[drop][0] == pytest.approx(STRETCH, rel=0.003)


def test_a_size_that_would_do_on_the_map_is_too_small(furrows):
    head = 60 - 1.03 * 10.667 * 3000 * (0.002 / 130) ** 1.852 / 0.11**4.871
    physics = WATER | {"terminal_pressure": f"{head} m"}
    study = {"flow": "q", "cost": gs.CatalogueCost(MAINS), "physics": physics, "elevation": furrows}
    assert gs.design(SITE, SINK, follow_ground=False, **study).lines["size"].tolist() == ["D110"]
    assert gs.design(SITE, SINK, **study).lines["size"].tolist() == ["D160"]


def test_a_simulator_gets_the_lengths_along_the_ground(tmp_path):
    hill = ground(tmp_path / "hill.tif", lambda x: np.interp(x, [0, 100, 200, 3000], [0, 30, 0, 0]))
    network = gs.design(SITE, SINK, flow="q", cost=gs.CatalogueCost(MAINS), physics=WATER, elevation=hill)
    network.to_file(tmp_path / "main.inp")
    pipes = (tmp_path / "main.inp").read_text().split("[PIPES]\n")[1].split("\n\n")[0].splitlines()
    assert [float(row.split()[3]) for row in pipes] == pytest.approx([2800 + np.hypot(100, 30), np.hypot(100, 30)])


def test_a_slope_is_priced_at_the_multiplier_where_it_is(tmp_path):
    hill = ground(tmp_path / "hill.tif", lambda x: 0.75 * np.clip(x - 2000, 0, 1000))
    rock = gs.Obstacles(placed([shapely.box(2000, -500, 3500, 500)], factor=[3.0]))
    whole = gs.evaluate(LINE, SITE, SINK, cost="length", obstacles=rock, elevation=hill)
    assert whole.total_cost == pytest.approx(2 + 3 * 1.25)
    on_the_way = placed([(3000, 0), (2450, 0)])
    assert gs.evaluate(
        LINE, on_the_way, SINK, cost="length", obstacles=rock, elevation=hill
    ).total_cost == pytest.approx(5.75)


def test_heights_at_the_sites_alone_lengthen_lines_only_on_request():
    study = {"cost": "length", "elevation_field": "z"}
    site, sink = placed([(4000, 0)], z=[3000]), placed([(0, 0)], z=[0])
    assert gs.design(site, sink, **study).total_cost == pytest.approx(4)
    assert gs.design(site, sink, follow_ground=True, **study).total_cost == pytest.approx(5)
