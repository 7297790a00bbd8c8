"""The price list of stations and the table of diversity, as people write them."""

import pytest
from fields import placed, wells
from towns import LOW, LOW_CABLES

import geosteiner as gs
from geosteiner.model.options import Options
from geosteiner.study.diversity import read_diversity
from geosteiner.study.inputs import read_study
from geosteiner.study.station_list import read_station_list

PLAIN = {"name": "Süd", "rating_kva": 250, "cost": 5000}
FULL = PLAIN | {"uk_percent": 4.5, "no_load_loss_kw": 0.4, "load_loss_kw": 3.25}


@pytest.fixture(scope="module")
def study():
    options = Options.from_keywords({"flow": "q", "cost": LOW_CABLES, "physics": LOW})
    return read_study(wells(3, 0, 500), placed([(0, 0)]), options)


def written(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "table.csv").write_text(f"{text}\n", encoding=encoding)
    return str(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("name,s_max_kva,cost_eur,typ\nSüd,250,5000,Transformer", PLAIN),
        ("Name;Sn (MVA);Price (kEUR)\r\nSüd;0,25;5\r\n;;", PLAIN),
        ("Prices of 2024\n\nname,kVA,cost\n Süd ,250,5000", PLAIN),
        ("name;Rating (kVA);Cost;uk (%);P0 (W);Pk (W)\nSüd;250;5000;4,5 %;400;3250", FULL),
        ("name,sn_mva,vk_percent,vkr_percent,pfe_kw,i0_percent,cost\nSüd,0.25,4.5,1.3,0.4,0.32,5000", FULL),
    ],
)
def test_a_list_of_stations_is_read_as_it_is_meant_and_again_from_its_rows(study, tmp_path, text, row, encoding):
    found = read_station_list(written(tmp_path, text, encoding), study)
    assert found.rows == [row]
    assert read_station_list(found.rows, study).capacities == pytest.approx(found.capacities, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,rating,cost\nA,250,5000", '"rating" in kVA or in kW'),
        ("name,rating_kva,cost,load_loss_kw\nA,250,5000,3250", "over 10% of its rating"),
        ("name,rating_kva,cost,no_load_loss_kw\nA,250,5000,425", "over 10% of its rating"),
        ("name,rating_kva,cost,uk_percent,load_loss_kw\nA,100,5000,4,6", "more than its short-circuit voltage allows"),
        ("name,rating_kva,cost,uk\nA,250,5000,0.04", "Give percent"),
        ("name,rating_kva,cost,load_loss\nA,250,5000,3", '"load_loss" that is not understood'),
        ("name,rating_kva,cost,installation_cost\nA,160,5000,9000", 'both "cost" and "installation_cost"'),
        ("name,rating_kva,cost\nA,160,5000\nB,250,6000\nTotal,410,11000", "a total"),
        ("name,rating_kva,cost\nA,160,", 'no usable "cost"'),
    ],
)
def test_a_doubtful_list_of_stations_is_refused(study, tmp_path, text, words):
    with pytest.raises(gs.InputError, match=words):
        read_station_list(written(tmp_path, text), study)


@pytest.mark.parametrize(
    "text",
    [
        "customers,factor\n1000,0.3\n10,0.525",
        "Customers;Coincidence factor\n1;1\n10;0,525\n1.000;0,3",
        "customers;Simultaneity factor\n1;100%\n10;52,5%\n1000;30%",
    ],
)
def test_a_table_of_diversity_is_read_as_it_is_meant(tmp_path, text):
    assert str(read_diversity(written(tmp_path, text))) == "1=1.0,10=0.525,1000=0.3"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("customers,factor\n1,100\n10,52", "at most 1"),
        ("customers,factor\n1,1\n2-4,0.8", "'2-4'"),
        ("customers,factor\n1,1\n10,", "row 3"),
        ("customers,factor", "no rows"),
    ],
)
def test_a_doubtful_table_of_diversity_is_refused(tmp_path, text, words):
    with pytest.raises(gs.InputError, match=words):
        read_diversity(written(tmp_path, text))
