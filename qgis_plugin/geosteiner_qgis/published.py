"""What a dialog says of each of the core's presets."""

PRESETS = {
    "line-220kv-amps": "220 kV overhead line, flow in A, AUD",
    "line-220kv-mw": "220 kV overhead line, flow in MW, AUD",
    "cable-36kv-amps": "buried 36 kV cable, flow in A, USD",
    "cable-36kv-mw": "buried 36 kV cable, flow in MW, USD",
    "co2-pipeline": "onshore CO2 pipe, flow in Mt/year, USD",
    "cable-400v": "low-voltage cable, for a power network, EUR",
    "cable-20kv": "20 kV cable, for a power network, EUR",
    "water-pvc": "PVC water pipe for 10 to 12.5 bar, for a liquid network",
    "heat-steel": "steel pipe for district heating, for a heat network, EUR",
}
STATION_PRESETS = {"transformer-20kv": "20/0.4 kV transformers of 100 to 800 kVA, EUR"}
