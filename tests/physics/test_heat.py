"""Heat in a pair of pipes."""

import pytest
from fields import placed
from schemes import classes
from studies import PIPES

import geosteiner as gs

PLANT = placed([(0, 0)], z=[0])
ONE_SIZE = PIPES[PIPES["name"] == "D80"]
KG_S = 1000 / (4.186 * 30)  # for a megawatt, from 75 C to 45 C


def supply(heat, cost=ONE_SIZE, z=0, **options):
    customer = placed([(600, 0)], kw=[1000], z=[z])
    return gs.design(customer, PLANT, flow="kw", cost=gs.CatalogueCost(cost), physics=heat, **options)


def test_both_pipes_take_the_pumps_head():
    line = supply(gs.Heat("75 C", "45 C", sink_pressure="6 bar")).lines.iloc[0]
    water = {"direction": "distribution", "flow_unit": "kg/s", "fluid": "water", "temperature": "60 C"}
    liquid = gs.Liquid(**water, sink_pressure="6 barg", terminal_pressure="1 barg")
    one = supply(liquid, flow_scale=KG_S / 1000).lines.iloc[0]
    assert line["drop_bar"] == pytest.approx(2 * one["drop_bar"], rel=3e-3)
    assert line["gradient_pa_m"] == pytest.approx(one["drop_bar"] * 1e5 / 600, rel=3e-3)
    with pytest.raises(gs.InfeasibleError, match="A pump could mend it"):
        supply(gs.Heat("75 C", "45 C", sink_pressure=f"{0.5 + 1.9 * one['drop_bar']} bar"))


def test_a_climb_takes_no_head_but_needs_stronger_pipe():
    heat, sizes = gs.Heat("75 C", "45 C", sink_pressure="6 bar"), classes([10, 16])
    level, high = (supply(heat, sizes, z, elevation_field="z").lines.iloc[0] for z in (0, 60))
    assert high["drop_bar"] == pytest.approx(level["drop_bar"])
    assert (level["max_pressure_barg"], high["max_pressure_barg"]) == (10, 16)
    assert high["supply_barg"] == pytest.approx(6 + 0.5 + 60 * 983.3 * 9.80665 / 1e5, rel=1e-3)


def test_no_booster_gives_more_than_the_plant():
    with pytest.raises(gs.InfeasibleError):
        supply(gs.Heat("75 C", "45 C", sink_pressure="2 bar", terminal_pressure="3 bar"), boosters=100)
    network = supply(gs.Heat("75 C", "45 C", sink_pressure="2 bar"), boosters=100)
    assert 0 < network.tables["boosters"]["outlet_barg"].max() <= 2


def test_lost_heat_is_priced_and_buys_insulation():
    sizes = ONE_SIZE.loc[ONE_SIZE.index.repeat(2)].assign(name=["plain", "thick"], heat_loss_w_per_m_k=[0.5, 0.3])
    sizes["cost_per_km"] *= [1, 1.2]
    free, dear = (supply(gs.Heat("75 C", "45 C", sink_pressure="6 bar", loss_cost=price), sizes) for price in (0, 2000))
    assert (free.lines["size"].item(), dear.lines["size"].item()) == ("plain", "thick")
    physics = dear.summary["physics"]
    assert dear.lines["heat_loss_kw"].item() == physics["heat_loss_kw"] == pytest.approx(0.3 * (60 - 10) * 0.6)
    pump_kw = KG_S / 983.3 * (0.5 + dear.lines["drop_bar"].item()) * 100 / 0.75
    assert dear.summary["objective"] - dear.total_cost == pytest.approx(2000 * (9 + pump_kw), rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"return_temperature": "80 C"}, "must be above"),
        ({"sink_pressure": "6 bara"}, "a difference between two pipes"),
        ({"sink_pressure": None}, "the head of the plant's pump"),
        ({"direction": "gathering"}, "can only be distribution"),
        ({"flow_unit": "kg/s"}, "flow_unit"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Heat(**{"supply_temperature": "75 C", "return_temperature": "45 C", "sink_pressure": "6 bar"} | keys)
