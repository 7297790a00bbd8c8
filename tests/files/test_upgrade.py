"""Networks that version 0.1.0 designed under defaults that have changed since. Their inputs are generated."""

import shutil
from pathlib import Path

import pytest

import geosteiner as gs
from geosteiner.cli.app import run


@pytest.fixture(autouse=True)
def _studies(_in_a_scratch_folder):
    shutil.unpack_archive(Path(__file__).parent / "kept" / "studies-0.1.0.zip")


def said(network):
    return " ".join(network.summary["warnings"])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("width", ["width=0"]),
        ("clearance", ["clearance=0"]),
        ("voltage", ["physics.losses_in_capacity=False", "physics.max_voltage_change=30%"]),
        ("water", ["follow_ground=False", "physics.check_at_rest=False", "physics.max_velocity=1000 m/s"]),
        ("gas", ["physics.co2_share=0", "physics.max_velocity=1000 m/s"]),
        ("loaded", ["existing.flow=0", "physics.max_velocity=1000 m/s"]),
        ("phase", []),
    ],
)
def test_a_network_keeps_the_values_with_which_it_was_designed(name, settings):
    old = gs.read_network(f"{name}.gpkg")
    assert old.summary["upgraded"]["settings"] == settings
    again = gs.evaluate(f"{name}.gpkg", None, against=f"{name}.gpkg")
    assert again.summary["valid"]
    assert again.total_cost == pytest.approx(old.total_cost, rel=1e-9)
    assert all(setting in said(again) for setting in settings) and "rules have changed" not in said(again)
    assert gs.adapt(old, None).total_cost <= old.total_cost * (1 + 1e-9)
    again.to_file("again.gpkg")
    assert gs.evaluate("again.gpkg", None, against="again.gpkg").total_cost == pytest.approx(old.total_cost, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "rule", "problems"),
    [
        ("pads", "piping is priced", []),
        ("feeders", "within 25 m", ["max_feeders"]),
        ("bends", "count as one", ["bend"]),
    ],
)
def test_a_rule_that_no_option_puts_back_is_named(name, rule, problems):
    again = gs.evaluate(f"{name}.gpkg", None, against=f"{name}.gpkg")
    assert sorted(set(again.tables["problems"]["kind"])) == problems
    assert "rules have changed since" in said(again) and rule in said(again)
    assert rule in said(gs.adapt(f"{name}.gpkg", None))


def test_an_option_that_is_given_replaces_the_old_default():
    again = gs.evaluate("width.gpkg", None, against="width.gpkg", width=20)
    assert again.summary["changes"]["cost_change"] > 0 and "width=0" not in said(again)


def test_a_refusal_names_the_rules_that_have_changed():
    with pytest.raises(gs.InfeasibleError, match=r"rules have changed since.*piping is priced"):
        gs.adapt("pads.gpkg", None, max_path_length=100)


def test_each_opens_and_is_reported_and_saved_again_unchanged():
    for file in sorted(Path().glob("*.gpkg")):
        assert run(["report", str(file), "-o", f"{file.stem}.html"]) == 0
        (old := gs.read_network(file)).to_file(f"new-{file}")
        assert gs.read_network(f"new-{file}").summary == old.summary
    page = Path("drawing.html").read_text("utf-8")
    assert "has a velocity of" in page and "velocity is nowhere" not in page
