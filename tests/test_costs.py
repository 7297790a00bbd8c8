import itertools
import json

import numpy as np
import pandas as pd
import pytest

from geosteiner import CatalogueCost, InputError, LinearCost, PiecewiseCost, PowerCost, presets
from geosteiner.study.cost_option import from_description, read_cost

PIPES = CatalogueCost([("large", 50, 180), ("small", 10, 100), ("medium", 25, 130)])


def read(cost, flows=(1, 3)):
    return read_cost(cost, flows, has_flow_field=True)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("length", LinearCost(1, 0, relative=True)),
        ("linear:5,2", LinearCost(5, 2)),
        (" Linear: per_flow=2 , fixed=5", LinearCost(5, 2)),
        ("power:1,0.5", PowerCost(1, 0.5)),
        ("power:scale=2e5,exponent=0.5,fixed=4e5", PowerCost(2e5, 0.5, 4e5)),
        ("power:3,0.5,per_line=7,currency=EUR", PowerCost(3, 0.5, per_line=7, currency="EUR")),
        ("piecewise:0=100,30=300,10=200", PiecewiseCost([(0, 100), (10, 200), (30, 300)])),
    ],
)
def test_cost_strings(text, model):
    assert read(text) == model


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("linear", "needs its fixed and per_flow"),
        ("linear:221,000,128", "thousands separator"),
        ("power:1,half", '"half" is not a number'),
        ("power:1,nan", "finite"),
        ("power:-1,0.5", "0 or more"),
        ("power:0.5,2e5", "scale comes first"),
        ("power:1,scale=2", "scale twice"),
        ("power:1,0.5,fix=3", 'no "fix"'),
        ("piecewise:5=1,10=2", "flow 0"),
        ("piecewise:0=1,10=2,20=5", "concave"),
        ("piecewise:0=3,10=2", "must not fall"),
        ("cubic:1", "neither a file nor a formula"),
    ],
)
def test_bad_cost_strings_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_any_cost_string_gives_a_model_or_an_input_error():
    random = np.random.default_rng(0)
    words = ["=", ",", ",", ":", "1", "0", "0.5", "-2", "1e999", "nan", "fixed", "points", "kind", "relative", " ", "é"]
    accepted = 0
    for _ in range(3000):
        text = random.choice(["linear:", "power:", "piecewise:", "preset:", ""]) + "".join(
            random.choice(words, random.integers(6))
        )
        try:
            model = read(text)
        except InputError:
            continue
        accepted += 1
        assert np.isfinite(model.per_km([0, 1, 100])).all()
    assert accepted


def test_default_cost_is_relative_to_the_mean_flow():
    model = read(None, [100, 300])
    assert model.relative
    assert model.per_km([0, 200, 400]) == pytest.approx([0.5, 1, 0.5 + 0.5 * 2**0.6])
    assert read(None, [0, 0]).per_km([0]) == 0.5


@pytest.mark.parametrize(
    "model", [LinearCost(1, 2, per_line=3, currency="AUD"), PowerCost(1, 0.5), PiecewiseCost([(0, 1), (2, 3)]), PIPES]
)
def test_description_rebuilds_the_model(model):
    assert from_description(json.loads(json.dumps(model.describe()))) == model


def test_line_takes_the_cheapest_size_that_carries_it():
    flows = [0, 10, 10 * (1 + 5e-10), 10 * (1 + 5e-9), 50, 51, 100, 126]
    assert PIPES.per_km(flows).tolist() == [100, 100, 100, 130, 180, 280, 360, 540]
    columns = PIPES.line_columns([5, 60, 126])
    assert columns["size"].tolist() == ["small", "large + small", "3 x large"]
    assert columns["utilisation"] == pytest.approx([0.5, 1, 126 / 150])


def test_unordered_prices_agree_with_a_plain_search():
    random = np.random.default_rng(1)
    for _ in range(50):
        sizes = [(str(i), *random.integers(1, 8, 2).tolist()) for i in range(5)]
        model, largest = CatalogueCost(sizes), max(capacity for _, capacity, _ in sizes)

        def cheapest(flow, sizes=sizes):
            return min(price for _, capacity, price in sizes if capacity >= flow)

        for flow in range(20):
            full = next(n for n in itertools.count() if flow - n * largest <= largest)
            assert model.per_km(flow) == full * cheapest(largest) + cheapest(flow - full * largest)
        assert (np.diff(model.prices().table, axis=0) > 0).all()


def test_bill_of_quantities_adds_up_to_the_lines():
    lines = pd.DataFrame({"flow": [5, 60, 100], "length_m": [1000, 2000, 500]})
    lines["cost"] = 7 + PIPES.per_km(lines.flow) * lines.length_m / 1000 * [1, 2, 1]
    bill = PIPES.quantities(lines, per_line=7).set_index("size")
    assert bill.length_m.dropna().to_dict() == {"small": 3000, "large": 3000}
    assert bill.cost.to_dict() == {"small": 500, "large": 900, "charge per line": 21}
    assert bill.cost.sum() == pytest.approx(lines.cost.sum())


def test_flows_in_the_wrong_unit_are_suspected():
    assert PIPES.warnings([5, 8, 30, 40]) == []
    assert "--flow-scale" in PIPES.warnings([5000, 8000])[0]
    assert "--flow-scale" in PIPES.warnings([0.005, 0.008])[0]


def test_price_list_needs_a_flow_field():
    with pytest.raises(InputError, match="--flow"):
        read_cost(PIPES, [1, 1], has_flow_field=False)


def test_the_cable_presets_say_what_their_prices_are():
    for name in ("cable-36kv-amps", "cable-36kv-mw"):
        assert all(fact in presets[name].source for fact in ("2017", "50% bulk discount", "curve-fitted"))
