"""Published price lists with bores or impedances. They have no capacities, so they need `physics`."""

from collections.abc import Sequence

from .catalogue import CatalogueCost


def _listed(
    columns: Sequence[str], rows: Sequence[Sequence[float | str]], currency: str | None, source: str, **shared: float
) -> CatalogueCost:
    """Each row is a name, a price per metre, and then the `columns`. The `shared` columns hold for every size."""
    sizes = [(str(row[0]), float("inf"), round(1000 * float(row[1]), 2)) for row in rows]
    properties = {name: [float(row[at]) for row in rows] for at, name in enumerate(columns, 2)}
    properties |= {name: [value] * len(rows) for name, value in shared.items()}
    return CatalogueCost(sizes, properties=properties, currency=currency, source=source)


WATER_PVC = _listed(
    ("diameter_mm", "roughness_mm", "max_pressure_barg"),
    [
        ("PVC 113.0", 7.22, 113.0, 0.0025, 12.5),
        ("PVC 126.6", 9.1, 126.6, 0.0025, 12.5),
        ("PVC 144.6", 11.92, 144.6, 0.0025, 12.5),
        ("PVC 162.8", 14.84, 162.8, 0.0025, 12.5),
        ("PVC 180.8", 18.38, 180.8, 0.0025, 12.5),
        ("PVC 226.2", 28.26, 226.2, 0.0025, 12.5),
        ("PVC 285.0", 45.39, 285.0, 0.0025, 12.5),
        ("PVC 361.8", 76.32, 361.8, 0.0025, 12.5),
        ("PVC 452.2", 124.64, 452.2, 0.0025, 12.5),
        ("PVC 581.8", 215.85, 581.8, 0.0025, 10),
        ("PVC 723.8", 261.95, 723.8, 0.0025, 12.5),
        ("PVC 904.8", 409.3, 904.8, 0.0025, 12.5),
    ],
    None,
    "Andrés García Martínez's ppno, example 3, after Reca and Martínez (2006): PVC pipe for irrigation, named by "
    "its bore. The source states no currency, unit or price year; it is read as money per metre. Nor does it state "
    "a rating: these follow from the walls that leave such bores in standard pipe, at a design stress of 12.5 MPa.",
)

HEAT_STEEL = _listed(
    ("diameter_mm", "roughness_mm"),
    [
        ("DN25", 718.0, 29.1, 0.01),
        ("DN32", 763.0, 37.2, 0.01),
        ("DN40", 786.0, 43.1, 0.01),
        ("DN50", 880.0, 54.5, 0.01),
        ("DN65", 907.0, 70.3, 0.01),
        ("DN80", 1061.0, 82.5, 0.01),
        ("DN100", 1090.0, 107.1, 0.01),
        ("DN125", 1256.0, 132.5, 0.01),
        ("DN150", 1332.0, 160.3, 0.01),
        ("DN200", 1836.0, 210.1, 0.01),
        ("DN250", 2036.0, 263.0, 0.01),
        ("DN300", 2183.0, 312.7, 0.01),
        ("DN350", 2651.0, 344.4, 0.01),
        ("DN400", 2902.0, 393.8, 0.01),
        ("DN450", 3345.0, 444.4, 0.01),
        ("DN500", 3580.0, 495.4, 0.01),
        ("DN600", 4507.0, 595.8, 0.01),
    ],
    "EUR",
    "Jerry Lambert and Amedeo Ceruti's topotherm, its default settings: pre-insulated steel pipe to EN 253 for "
    "district heating, priced from a survey of literature and experts. No price year is stated. Such pipe is made "
    "for up to 25 bar.",
    max_pressure_barg=25,
)

CABLE_400V = _listed(
    ("max_current_a", "r_ohm_per_km", "x_ohm_per_km"),
    [
        ("NAYY 4x50", 11.0, 142, 0.642, 0.083),
        ("NAYY 4x70", 16.0, 173, 0.443, 0.082),
        ("NAYY 4x95", 18.0, 215, 0.32, 0.082),
        ("NAYY 4x120", 24.0, 242, 0.225, 0.08),
        ("NAYY 4x150", 25.0, 270, 0.208, 0.08),
        ("NAYY 4x185", 38.0, 313, 0.164, 0.08),
        ("NAYY 4x240", 45.0, 357, 0.127, 0.08),
        ("NAYY 4x300", 58.0, 425, 0.1, 0.08),
    ],
    "EUR",
    "TUM ENS's pylovo, its config_generation.yaml: four-core aluminium low-voltage cable. Rounded material costs,"
    " with no trench or labour. No price year is stated. NAYY is rated 0.6/1 kV.",
    max_voltage_kv=1,
)

CABLE_20KV = _listed(
    ("max_current_a", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    [
        ("NA2XS(F)2Y 1x150", 35.0, 353, 0.227, 0.195, 250),
        ("NA2XS(F)2Y 1x240", 45.0, 456, 0.144, 0.182, 304),
    ],
    "EUR",
    "TUM ENS's pylovo, two rows that its config_generation.yaml has commented out: 20 kV aluminium cable, for "
    "systems of up to 24 kV. Material only. It does not say whether a price is for one core or three, nor of what "
    "year. The capacitances are those of pandapower's NA2XS2Y 12/20 kV of the same areas.",
    max_voltage_kv=24,
)
