import json
import re

import numpy as np
import pandas as pd
import pytest

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.study.cost_option import read_cost

SIZES = (("DN80", 10.5, 120_000), ("DN150", 55, 200_000))


def read(cost):
    return read_cost(cost, [1], has_flow_field=True)


def from_text(folder, text):
    (folder / "prices.csv").write_bytes(text.encode())
    return read(folder / "prices.csv")


@pytest.mark.parametrize(
    "text",
    [
        "name,capacity,cost_per_km\nDN150,55,200000\nDN80,10.5,1.2e5\n",
        "\ufeffOur prices\r\n\r\nCost per km;Name;Capacity\r\n120.000;DN80;10,5\r\n200.000;DN150;55\r\n",
        'size,capacity,cost_per_km,supplier\nDN80,10.5,"$120,000",A\nDN150,55,"$200,000",B\n',
    ],
)
def test_a_price_list_as_people_save_it(tmp_path, text):
    assert from_text(tmp_path, text) == gs.CatalogueCost(SIZES)


def test_a_workbook_and_a_frame(tmp_path):
    frame = pd.DataFrame(SIZES, columns=["name", "capacity", "cost_per_km"]).assign(currency="EUR")
    frame.to_excel(tmp_path / "prices.xlsx", sheet_name="steel", index=False)
    assert read(f"{tmp_path}/prices.xlsx:steel") == read(frame) == gs.CatalogueCost(SIZES, currency="EUR")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,capacity,cost_per_km\n", "has no prices"),
        ("name,capacity,cost\na,1,2\n", '"cost" that is not understood'),
        ("name,capacity,cost_per_km\na,1,2\nb,3,\n", 'nothing in "cost_per_km": "b" (row 3)'),
        ("name,capacity,cost_per_km\na,1,2\nb,-3,4\n", 'impossible "capacity": "b"'),
        ("name,capacity,cost_per_km\na,1,2\nb,3,on request\n", "not a number"),
        ("name,capacity,cost_per_km\na,1,2\n,1,2\n", "row of totals"),
        ("name,capacity,cost_per_km\na,1,2\nTotal,1,2\n", "a total, which is no size"),
        ("name,capacity,cost_per_km\na,1,2\na,3,4\n", 'prices.csv cannot be used. The price list repeats "a"'),
        ("name,capacity,cost_per_km,currency\na,1,2,EUR\nb,3,4,USD\n", "both 'EUR' and 'USD'"),
        ("name,flow,cost_per_km\na,1,2\nb,3,4\n", 'call their column "capacity"'),
    ],
)
def test_a_bad_price_list_is_explained(tmp_path, text, cause):
    with pytest.raises(gs.InputError, match=re.escape(cause)):
        from_text(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "flows", "prices"),
    [
        ("line-220kv-amps", [0, 576], [221_000, 294_728]),
        ("line-220kv-mw", [0, 219.485], [221_000, 294_728]),
        ("cable-36kv-amps", [300, 440, 640, 830, 935], np.array([6, 9, 13, 16, 17]) * 3280.84),
        ("cable-36kv-mw", [18.7, 18.71, 58.3, 58.31], np.array([6, 9, 17, 23]) * 3280.84),
        (
            "co2-pipeline",
            [0.19, 0.54, 1.13, 3.25, 6.86, 12.26, 19.69, 35.13, 56.46, 83.95],
            np.array([283, 351, 419, 556, 700, 851, 1015, 1292, 1626, 2047]) * 1000,
        ),
    ],
)
def test_a_presets_prices_never_change(name, flows, prices):
    assert read(f"preset:{name}").per_km(flows) == pytest.approx(prices, rel=1e-6)


@pytest.mark.parametrize("name", gs.presets)
def test_a_template_prices_like_its_preset(tmp_path, name):
    path = str(tmp_path / "mine.csv")
    assert run(["presets", name, "-o", path]) == 0
    mine, published, flows = read(path), gs.presets[name], np.geomspace(0.01, 5000, 200)
    assert mine.per_km(flows) == pytest.approx(published.per_km(flows), rel=1e-9)
    assert mine.per_line == published.per_line
    for label in ("currency", "flow_unit", "source"):
        assert getattr(mine, label) == getattr(published, label)
    assert mine.source
    assert getattr(mine, "properties", None) == getattr(published, "properties", None)
    assert run(["presets", name, "-o", path]) == 2


def test_the_list_of_presets_and_a_wrong_name(capsys):
    assert run(["presets", "--json"]) == 0
    assert [one["name"] for one in json.loads(capsys.readouterr().out)] == [*gs.presets, "transformer-20kv"]
    with pytest.raises(gs.InputError, match='Did you mean "co2-pipeline"'):
        read("preset:co2-pipe")
    with pytest.raises(gs.InputError, match="give preset:co2-pipeline"):
        read("co2-pipeline")
