"""Seeded random designs that need boosters, regulators and valves."""

from fields import placed, wells
from studies import GAS, PIPES, WATER, relief, rolling

import geosteiner as gs

CO2 = {"kind": "liquid", "flow_unit": "kg/s", "fluid": "co2", "min_pressure": "85 barg", "max_pressure": "150 barg"}
SUPPLY = {"direction": "distribution"}
GATHERING = {"direction": "gathering"}
HEAT = {"kind": "heat", "supply_temperature": "80 C", "return_temperature": "50 C", "sink_pressure": "4 bar"}
HEAT_PIPES = PIPES.assign(heat_loss_w_per_m_k=0.3 + PIPES["diameter_mm"] / 1000)
WELLS = {"sink_pressure": "25 barg", "terminal_pressure": "12 barg", "max_pressure": "40 barg"}
TOWNS = {"sink_pressure": "16 barg", "terminal_pressure": "12 barg", "max_pressure": "30 barg"}
SPRINGS = {"sink_pressure": "5 m", "terminal_pressure": "20 m", "max_pressure": "100 m"}
# The physics, the scale of the flows, and the height of the hills.
STUDIES = {
    "gas gathering": (GAS | WELLS, 1, 300),
    "gas distribution": (GAS | SUPPLY | TOWNS, 1, 300),
    "co2 gathering": (CO2 | GATHERING | {"sink_pressure": "100 barg", "terminal_pressure": "105 barg"}, 10, 600),
    "co2 distribution": (CO2 | SUPPLY | {"sink_pressure": "110 barg", "terminal_pressure": "105 barg"}, 10, 600),
    "water gathering": (WATER | GATHERING | SPRINGS, 2, 200),
    "water distribution": (WATER | {"sink_pressure": "30 m", "max_pressure": "100 m"}, 2, 200),
    "heat": (HEAT, 200, 30),
}


def with_stations(folder, study, seed, sizes=PIPES, **changes):
    """The design as it is read back from its file."""
    physics, scale, amplitude = STUDIES[study]
    options = {
        "boosters": gs.Boosters(20_000, cost_per_kw=100, efficiency=0.7),
    }
    options |= {} if study == "heat" else {"per_regulator": 3000}
    options |= {"min_section": "500 m", "elevation": relief(folder / "ground.tif", rolling(seed, amplitude))}
    options |= {"cost": HEAT_PIPES if study == "heat" else sizes, "physics": physics, "effort": "fast"}
    network = gs.design(wells(7, seed), placed([(2000, 3000)]), flow="q", flow_scale=scale, **options | changes)
    network.to_file(folder / "network.gpkg", overwrite=True)
    return gs.read_network(folder / "network.gpkg")
