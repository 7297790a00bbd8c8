import datetime
import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from samples import FLOWS, NAMES, SINK, UTM, XY, assert_the_wells, refusal, study, wells

import geosteiner as gs
from geosteiner.formats import cells
from geosteiner.study import sites

CLEAN = "name,x,y,rate\nMühle,500100.5,4000200.25,1250.5\nPad 7,501500,4000900,20\nO'Neil,500700,4001800,3\n"
WELLS = list(zip(NAMES, XY, FLOWS, strict=True))
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TABLES = {
    "clean": CLEAN.encode(),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "windows": CLEAN.encode("cp1252"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "declared separator": ("sep=;\n" + EUROPEAN).encode(),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"').replace("501500", '"501,500"').encode(),
    "european thousands": EUROPEAN.replace("1250,5", "1.250,5").replace("501500", "501.500").encode(),
    "spaced thousands": EUROPEAN.replace("1250,5", "1\u00a0250,5").encode(),
    "titles and empty rows": ("Wells, north\n\nSurvey,,,\n" + CLEAN.replace("20\n", "20\n,,,\n\n")).encode(),
    "untidy header": CLEAN.replace("name,x,y,rate", " NAME , Easting (m),Northing (m) , Rate ").encode(),
    "trailing separators": CLEAN.replace("\n", ",,\n").encode(),
    "wkt": "\n".join(["name,WKT,rate", *(f"{n},POINT Z ({x} {y} 9),{q}" for n, (x, y), q in WELLS)]).encode(),
}  # fmt: skip


def table(content, **rules):
    Path("wells.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return gs.Sites("wells.csv", **{"assume_crs": UTM, **rules})


@pytest.mark.parametrize("way", TABLES)
def test_a_table_reads_the_same_however_it_was_saved(way):
    found = study(table(TABLES[way]), flow="rate")
    assert_the_wells(found)
    assert found.terminals.iloc[:, -2].tolist() == FLOWS
    assert not found.warnings


def test_a_workbook_with_titles_notes_and_numbers_as_text():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Wells")
    for row in [["North field"], [], ["Name", "X", "Y", "Rate"]]:
        sheet.append([None, *row])
    for name, xy, flow in zip(NAMES, XY, ["1,250.5", 20, "3"], strict=True):
        sheet.append([None, name, *xy, flow])
    book.save("field.xlsx")
    for path in ("field.xlsx", "field.xlsx:wells"):
        found = study(gs.Sites(path, assume_crs=UTM), flow="rate")
        assert_the_wells(found)
        assert found.rows == [4, 5, 6]


@pytest.mark.parametrize("path", ["w.gpkg", "w.shp", "w.geojson", "w.parquet", "w.shp.zip", "wélls #1?.gpkg"])
def test_each_gis_format(path):
    frame = wells().to_crs(4326) if path.endswith("json") else wells()
    frame.to_parquet(path) if path.endswith("parquet") else frame.to_file(path)
    assert_the_wells(study(path, flow="RATE"), metres=0.01)


@pytest.mark.parametrize("path", ["w.kml", "w.kmz"])
def test_kml_as_google_earth_saves_it(path):
    marks = "".join(
        f'<Placemark><name>{name}</name><ExtendedData><Data name="rate"><value>{flow}</value></Data></ExtendedData>'
        f"<Point><coordinates>{place.x},{place.y},0</coordinates></Point></Placemark>"
        for name, flow, place in zip(NAMES, FLOWS, wells().to_crs(4326).geometry, strict=True)
    )
    folders = f"<Folder><name>Empty</name></Folder><Folder><name>Wells</name>{marks}</Folder>"
    Path("w.kml").write_bytes(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'.encode()
    )
    with zipfile.ZipFile("w.kmz", "w") as archive:
        archive.write("w.kml", "doc.kml")
    assert_the_wells(study(path, flow="rate"), metres=0.01)


def test_a_shapefile_in_a_folder_of_a_zip_and_in_a_windows_encoding():
    wells().to_file("w.shp", encoding="cp1252")
    with zipfile.ZipFile("w.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(f"w.{suffix}", f"export/w.{suffix}")
    assert_the_wells(study("w.zip", flow="rate"))


def test_one_of_several_layers_must_be_picked():
    wells().iloc[:1].to_file("field.gpkg", layer="plant")
    wells().to_file("field.gpkg", layer="wells")
    assert "2 layers: plant, wells" in refusal("field.gpkg")
    assert 'no layer "pads"' in refusal("field.gpkg:pads")
    assert_the_wells(study("field.gpkg:Wells", flow="rate"))


def test_heights_single_multipoints_and_polygons_are_sites():
    ring = shapely.Point(XY[2]).buffer(50).difference(shapely.Point(XY[2]).buffer(20))
    shapes = [shapely.Point(*XY[0], 300), shapely.MultiPoint([XY[1]]), ring]
    found = study(wells().set_geometry(shapes, crs=UTM))
    assert found.terminals.geometry[:2].tolist() == shapely.points(XY[:2]).tolist()
    assert ring.contains(found.terminals.geometry[2])
    assert "1 polygon" in found.warnings[0]


def test_repeated_ids_and_columns_named_like_ours_lose_nothing():
    content = json.loads(wells(fid=1, kind="gas", Flow=2, input_kind="x").to_json(to_wgs84=True))
    for feature in content["features"]:
        feature["id"] = 1
    Path("w.geojson").write_text(json.dumps(content))
    found = study("w.geojson", flow="rate")
    assert_the_wells(found, metres=0.01)
    expected = {"input_fid": 1, "input_input_kind": "gas", "input_Flow": 2, "input_kind": "x"}
    assert found.terminals[list(expected)].drop_duplicates().to_dict("records") == [expected]


def test_codes_keep_their_leading_zeros():
    found = study(table("id,x,y\n007,500100,4000200\n7,500200,4000200\n", id="id"))
    assert found.names == found.terminals["id"].tolist() == ["007", "7"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x;y;rate\n500100;4000200;1.250\n", "thousands or decimals"),
        ('x,y,rate\n500100,4000200,"1,250"\n', "thousands or decimals"),
        (CLEAN.replace("1250.5", "1250,5"), "Row 2 of wells.csv has 5 values"),
        (CLEAN.replace("Pad 7", '"Pad 7'), "opens a quote"),
        (CLEAN.replace(",20\n", ",20 MW\n"), "\"Pad 7\" (row 3, '20 MW')"),
        (CLEAN.replace(",20\n", ",\n"), 'no flow in "rate": "Pad 7" (row 3)'),
        (CLEAN.replace(",20\n", ",-20\n"), "a negative flow"),
        (CLEAN + "Total,,,1273.5\n", 'no coordinates: "Total" (row 5)'),
        (CLEAN.replace("rate", "rates"), 'Did you mean "rates"?'),
        ("x,y,rate,rate\n500100,4000200,1,2\n", "several fields"),
        ("x,y,lon,lat,rate\n500100,4000200,-81,36,1\n", "several sets of coordinates"),
        ("a,b,rate\n500100,4000200,1\n", "--x"),
        ("name,x,y,rate\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
    ],
)
def test_an_ambiguous_or_faulty_table_gets_its_cause(content, cause):
    assert cause in refusal(table(content), flow="rate")


PRICES = "name,capacity,cost_per_km,currency\nØ80,100.5,120000,EUR\nØ200,1200,260000.5,EUR\n"


@pytest.mark.parametrize(
    "content",
    [
        PRICES.replace("EUR", "eur", 1).encode("utf-8-sig"),
        PRICES.replace(",", ";").replace(".", ",").replace("000,", ".000,").replace("1200;", "1.200;").encode("cp1252"),
        PRICES.replace("120000", '"€120,000"').replace("cost_per_km", " Cost per km ").encode(),
        ("Price list\r\n\r\n" + PRICES.replace(",", "\t") + "\t\t\t\n").encode("utf-16"),
    ],
    ids=["bom", "european", "formatted", "titled"],
)
def test_a_price_list_reads_the_same_however_it_was_saved(content):
    Path("pipes.csv").write_bytes(content)
    model = study(flow="rate", cost="pipes.csv").cost
    assert [tuple(size) for size in model.sizes] == [("Ø80", 100.5, 120_000), ("Ø200", 1200, 260_000.5)]
    assert model.currency == "EUR"


def test_a_row_of_totals_is_not_taken_for_a_size():
    Path("pipes.csv").write_bytes((PRICES + "Total,1300.5,380000.5,\n").encode())
    assert '"Total" (row 4)' in refusal(flow="rate", cost="pipes.csv")


def test_empty_zero_and_negative_flows():
    assert study(wells(rate=[None, 0, 2]), flow="rate", default_flow=4, flow_scale=10).flows.tolist() == [40, 0, 20]
    loads = study(wells(rate=["-1", "0", "-2.5"]), flow="rate")
    assert loads.flows.tolist() == [1, 0, 2.5]
    assert "loads" in loads.warnings[0]


def test_each_terminal_keeps_the_tighter_limit():
    found = study(wells(reach=["2km", None, "9000"]), max_path_length_field="reach", max_path_length="5 km")
    assert found.limits.tolist() == [2000, 5000, 5000]


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("rate > 9", [0, 1]),
        ("\"Name\" = 'O''Neil'", [2]),
        ("name ILIKE 'pad%' OR rate / 2 = 1.5", [1, 2]),
        ("upper(name) = 'MÜHLE'", [0]),
        ("drilled <= '2021-03-04' /* name / rate */", [0, 1]),
        ("status IS NULL", [2]),
    ],
)
def test_a_filter_picks_the_same_rows_from_a_layer_and_a_table(where, rows):
    frame = wells(drilled=[datetime.datetime(year, 3, 4) for year in (2020, 2021, 2022)], status=["on", "off", None])
    frame.to_file("w.gpkg")
    for source in (gs.Sites("w.gpkg", where=where), table(frame.to_wkt().to_csv(index=False), where=where)):
        assert study(source).names == [NAMES[row] for row in rows]


def test_rows_that_a_negative_filter_drops_for_an_empty_field_are_named():
    found = study(gs.Sites(wells(status=["on", "off", None]), where="status != 'off'"))
    assert found.names == NAMES[:1]
    assert "O'Neil" in found.warnings[0]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ('name = "Pad 7"', "single quotes"),
        ("rat > 1", 'Did you mean "rate"?'),
        ("rate >", "not SQL"),
        ("1); DROP TABLE layer; --", "not SQL"),
        ("max(rate) > 1", "each row"),
        ("rate > 1e9", "None of the 3 rows"),
    ],
)
def test_a_faulty_filter(where, cause):
    assert cause in refusal(gs.Sites(wells(), where=where))


def test_the_ways_to_give_a_sink():
    place = shapely.Point(SINK[:2])
    layer = gpd.GeoSeries([place], crs=UTM).to_crs(4326)
    lon, lat = layer.x[0], layer.y[0]
    for sink in (layer, place, SINK[:2], "501000, 4000100", f"{lon},{lat},EPSG:4326", f"{lon},{lat} [EPSG:4326]"):
        assert study(sink=sink).sinks.distance(place).max() < 1e-3
    among = study(wells(rate=[1, None, 3]), None, sink_where="name = 'Pad 7'", flow="rate")
    assert (among.rows, among.sinks["name"].tolist()) == ([1, 3], ["Pad 7"])
    assert "No sink" in refusal(sink=None)
    assert "decimal points" in refusal(sink="501000,5,4000100,5")


def test_a_sink_table_shares_the_terminals_coordinate_columns():
    Path("plant.csv").write_text("a,b\n501000,4000100\n")
    found = study(table(CLEAN.replace("x,y", "a,b"), x="a", y="b"), "plant.csv")
    assert found.sinks.geometry[0] == shapely.Point(SINK[:2])


def test_every_problem_is_listed_at_once_and_every_feature_carried():
    many = gpd.GeoDataFrame({"rate": [np.nan] * 8}, geometry=shapely.points(XY[[0] * 8]), crs=UTM)
    with pytest.raises(gs.InputError, match="3 problems") as caught:
        study(many, flow="rate", cost="power:1", cost_raster="missing.tif")
    assert "row 5 and 3 more" in str(caught.value)
    assert [feature["row"] for feature in caught.value.features] == list(range(1, 9))


def test_missing_and_broken_files():
    wells().to_file("wells.shp")
    assert 'Did you mean "wells.shp"?' in refusal("well.shp")
    Path("wells.shx").unlink()
    assert "lacks its wells.shx" in refusal("wells.shp")
    for name in ("w.gpkg", "w.xlsx", "w.parquet", "w.zip", "w.kml", "w.geojson"):
        Path(name).write_bytes(b"PK\x03\x04 cut short")
        assert name in refusal(name)
    assert "no columns that look like coordinates" in refusal(pd.DataFrame({"a": [1]}))


def test_inputs_past_a_limit_are_refused(monkeypatch):
    monkeypatch.setattr(sites, "MAX_TERMINALS", 2)
    assert "at most 2" in refusal()
    assert "2,000,000 rows" in refusal(table(b"x,y\n" + b"1,2\n" * (cells.MAX_ROWS + 100)))


@pytest.mark.parametrize(
    ("dates", "where", "cause"),
    [
        (["04/03/2021", "12/11/2022", ""], "drilled >= '2021-06-01'", "2 rows of"),
        (["2021/03/04", "2022/11/12", ""], "'2021-06-01' < drilled", "no date written year first"),
        ([44259, 44877, 44900], "drilled between '2021-06-01' and '2023-01-01'", "no date written year first"),
        (["2021-03-04", "2022-11-12", ""], "drilled > '01.06.2021'", "Write dates as"),
        (["2021-03-04", "2022-11-12", ""], "drilled != '4/3/2021'", "Write dates as"),
    ],
)
def test_dates_that_a_filter_would_compare_wrongly_are_refused(dates, where, cause):
    assert cause in refusal(gs.Sites(wells(drilled=dates), where=where))


def test_a_date_in_another_form_can_still_be_matched_as_text():
    frame = wells(drilled=["04/03/2021", "12/11/2022", ""])
    assert study(gs.Sites(frame, where="drilled = '12/11/2022'")).rows == [2]


def test_a_list_of_points_is_several_sinks():
    assert study(sink=list(shapely.points(XY[:2]))).sinks.geometry.tolist() == list(shapely.points(XY[:2]))
    assert "Several sinks go in a list, or in one layer" in refusal(sink=(1, 2, 3, 4))


def test_a_charge_per_line_without_prices_is_warned_of():
    assert "relative units" in study(per_line=5000).warnings[0]
    assert study(per_line=5000, cost="linear:9e4,1").warnings == []


@pytest.mark.parametrize(
    "where", ["built", "built = true", "built != false", "built = 'TRUE'", "'true' = built", "not built in ('false')"]
)
def test_true_and_false_mean_the_same_in_a_layer_and_a_table(where):
    frame = wells(built=[True, False, True])
    assert study(gs.Sites(frame, where=where)).names == NAMES[::2]
    assert study(table(frame.to_wkt().to_csv(index=False), where=where)).names == NAMES[::2]
