"""What a file says about itself is honoured or called out, and each mend that is offered works."""

import json
import re
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import shapely
from samples import FLOWS, NAMES, UTM, XY, assert_the_wells, refusal, study, wells

import geosteiner as gs

DEGREES = shapely.get_coordinates(wells().to_crs(4326).geometry)
LOCAL = gs.Sites(gpd.GeoSeries([shapely.Point(0, 0)]), assume_crs="local")


def saved(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def places(found):
    return shapely.get_coordinates(found.terminals.geometry).round(6).tolist()


def dxf(entities, unit=6, blocks=""):
    sections = [f"HEADER 9 $INSUNITS 70 {unit}", f"BLOCKS {blocks}", f"ENTITIES {entities}"]
    words = " ".join(f"0 SECTION 2 {section} 0 ENDSEC" for section in sections).split()
    return saved("plan.dxf", "\n".join([*words, "0", "EOF", ""]))


def kml(body, name="map.kml"):
    return saved(name, f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Map</name>{body}</Document></kml>')


def pin(at, more=""):
    x, y = DEGREES[at]
    return f"<Placemark><name>{NAMES[at]}</name>{more}<Point><coordinates>{x},{y}</coordinates></Point></Placemark>"


def folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


@pytest.mark.parametrize(
    ("longitude", "latitude"),
    [
        ("084-15-00W", "36-08-42N"),
        ("84d15m00sW", "36d08m42sN"),
        ("84°15'00''O", "36°08'42''N"),
        ("84\u02da15\u201900\u2019\u2019W", "36\u02da08\u201942\u2019\u2019N"),
        ("W 84 15.0", "N 36 8.7"),
        ("-84:15:00", "36:08:42"),
        ("0841500W", "360842N"),
    ],
)
def test_angles_in_any_spelling(longitude, latitude):
    found = study(gs.Sites(saved("a.csv", f"lon,lat\n{longitude},{latitude}\n"), assume_crs=4326), (-84.2, 36.1))
    assert found.terminals.to_crs(4326).get_coordinates().to_numpy()[0] == pytest.approx([-84.25, 36.145], abs=1e-9)


def test_rows_in_two_zones_are_refused_until_each_has_its_code():
    text, sink = "name,zone,easting,northing\nA,32N,712835,5542858\nB,33N,286449,5542887\n", (11.95, 50, 4326)
    for rules in ({}, {"assume_crs": 32632}):
        assert "zones 32N and 33N" in refusal(gs.Sites(saved("a.csv", text), **rules), sink)
    mended = text.replace("zone", "epsg,zone").replace("A,", "A,32632,").replace("B,", "B,32633,")
    assert gs.design(saved("a.csv", mended), sink, cost="length").total_cost == pytest.approx(5.02, abs=0.01)


@pytest.mark.parametrize(
    ("column", "value"), [("utm_zone", "18"), ("Zone", "18N"), ("EPSG", "32618"), ("datum", "NAD27")]
)
def test_a_column_that_contradicts_the_crs_is_called_out(column, value):
    table = saved("a.csv", f"x,y,{column}\n500100,4000200,{value}\n")
    assert f'"{column}"' in study(gs.Sites(table, assume_crs=UTM)).warnings[0]


def test_a_zone_that_is_no_utm_zone_is_left_alone():
    table = saved("a.csv", "x,y,zone\n500100,4000200,1\n500200,4000200,2\n")
    assert study(gs.Sites(table, assume_crs=UTM)).warnings == []


def test_a_sink_s_only_filled_pair_of_columns_is_taken():
    found = study(sink=gs.Sites(saved("plant.csv", f"X,Y,Lon,Lat\n,,{DEGREES[1, 0]},{DEGREES[1, 1]}\n")))
    assert found.sinks.get_coordinates().to_numpy()[0] == pytest.approx(XY[1], abs=1e-3, rel=0)


def test_the_mend_for_a_sink_with_two_pairs_applies_to_the_sink():
    message = refusal(sink=saved("plant.csv", f"X,Y,Lon,Lat\n1,2,{DEGREES[1, 0]},{DEGREES[1, 1]}\n"))
    found = study(sink=json.loads(re.search("--sink '(.*)'", message)[1]))
    assert found.sinks.get_coordinates().to_numpy()[0] == pytest.approx(XY[1], abs=1e-3, rel=0)


@pytest.mark.parametrize(
    "statement",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 40, "numberReturned": 3},
        {"links": [{"rel": "next", "href": "page-2"}]},
    ],
)
def test_a_partial_download_is_warned_of(statement):
    features = json.loads(wells().to_crs(4326).to_json())
    assert "incomplete" in study(saved("a.geojson", json.dumps(features | statement))).warnings[0]
    assert study(saved("a.geojson", json.dumps(features | {"numberMatched": 3}))).warnings == []


@pytest.mark.parametrize("path", ["wells.tab", "wells.zip"])
def test_a_mapinfo_layer(path):
    wells().to_file("wells.tab", driver="MapInfo File", encoding="cp1252")
    with zipfile.ZipFile("wells.zip", "w") as archive:
        for suffix in ("tab", "dat", "id", "map"):
            archive.write(f"wells.{suffix}")
    assert_the_wells(study(path, flow="rate"), metres=0.05)


def workbook():
    book = openpyxl.Workbook()
    for row in [("name", "x", "y", "rate"), *zip(NAMES, *XY.T, FLOWS, strict=True)]:
        book.active.append(row)
    return book


def test_a_strict_workbook():
    workbook().save("usual.xlsx")
    with zipfile.ZipFile("usual.xlsx") as usual, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for name in usual.namelist():
            pattern = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/(main|relationships)"
            strict.writestr(name, re.sub(pattern, rb"purl.oclc.org/ooxml/\1/\2", usual.read(name)))
    assert_the_wells(study(gs.Sites("strict.xlsx", assume_crs=UTM), flow="rate"))


def test_rows_that_a_workbook_hides_are_called_out():
    book = workbook()
    book.active.row_dimensions[3].hidden = True
    book.save("a.xlsx")
    found = study(gs.Sites("a.xlsx", assume_crs=UTM), flow="rate")
    assert_the_wells(found)
    assert "hides 1 row" in found.warnings[0]


def test_a_folder_of_kml_takes_in_its_subfolders():
    path = kml(folder("Wells", pin(0), folder("Later", pin(1))) + folder("Plants", pin(2)))
    found = study(f"{path}:Wells")
    assert found.names == NAMES[:2]
    assert study(gs.Sites(f"{path}:Wells", where=re.search(r"as in (.*)\.", found.warnings[0])[1])).names == NAMES[:1]


def test_folders_of_one_name_are_all_read():
    path = kml(folder("North", folder("Wells", pin(0))) + folder("South", folder("Wells", pin(1), pin(2))))
    assert study(f"{path}:Wells").names == NAMES


def test_fields_in_a_balloon_s_table():
    table = "<description><![CDATA[<table><tr><td>Rate</td><td>{}</td></tr></table>]]></description>"
    assert_the_wells(study(kml("".join(pin(at, table.format(FLOWS[at])) for at in range(3))), flow="Rate"), 1e-3)


def test_a_picture_and_a_link_are_no_features():
    box = "<north>36.16</north><south>36.15</south><east>-80.98</east><west>-80.99</west>"
    picture = f"<GroundOverlay><Icon><href>plan.png</href></Icon><LatLonBox>{box}</LatLonBox></GroundOverlay>"
    found = study(
        kml(pin(0) + picture + "<NetworkLink><name>More</name><Link><href>more.kml</href></Link></NetworkLink>")
    )
    assert found.names == NAMES[:1]
    assert "More" in found.warnings[0] and "a picture" in found.warnings[1]


RING = "<coordinates>-80.995,36.15 -80.99,36.15 -80.99,36.155 -80.995,36.15</coordinates>"


def test_an_area_s_label_point_is_no_part_of_it():
    lake = f"<Polygon><outerBoundaryIs><LinearRing>{RING}</LinearRing></outerBoundaryIs></Polygon>"
    label = "<Point><coordinates>-80.992,36.151</coordinates></Point>"
    path = kml(f"<Placemark><MultiGeometry>{label}{lake}</MultiGeometry></Placemark>")
    assert study(obstacles=path).obstacles.geom_type.tolist() == ["Polygon"]


def test_the_mend_for_mixed_shapes_picks_by_shape():
    path = kml(f"{pin(0)}<Placemark><LineString>{RING}</LineString></Placemark>")
    assert study(gs.Sites(path, where=re.search('--where "(.*)"', refusal(path))[1])).names == NAMES[:1]


def test_a_drawing_s_labels_are_no_sites():
    path = dxf("0 POINT 8 0 10 0 20 0 0 TEXT 8 0 10 5 20 30 40 2 1 W1 0 MTEXT 8 0 10 5 20 60 40 2 1 Note")
    found = study(gs.Sites(path, assume_crs="local"), (3000, 0))
    assert places(found) == [[0, 0]] and "text label" in found.warnings[0]


def test_a_drawing_s_blocks_are_sites_where_they_are_inserted():
    symbol = "0 BLOCK 8 0 2 WTG 70 0 10 0 20 0 0 CIRCLE 8 0 10 0 20 0 40 10 0 ENDBLK"
    path = dxf("0 INSERT 8 0 2 WTG 10 0 20 0 0 INSERT 8 0 2 WTG 10 1000 20 0", blocks=symbol)
    assert places(study(gs.Sites(path, assume_crs="local"), (3000, 0))) == [[0, 0], [1000, 0]]


def test_a_drawing_s_unit_is_called_out_and_its_mend_works():
    path = dxf("0 POINT 8 0 10 1000000 20 0", unit=4)
    assert "local:mm" in refusal(gs.Sites(path, assume_crs="local"), (0, 0))
    assert places(study(gs.Sites(path, assume_crs="local:m"), (0, 0))) == [[1_000_000, 0]]
    found = study(gs.Sites(path, assume_crs="local:mm"), (0, 0))
    assert places(found) == [[1000, 0]] and found.warnings == []


def test_a_drawing_in_feet_is_read_in_feet_on_a_site_grid():
    path = dxf("0 POINT 8 0 10 1000 20 0", unit=2)
    assert places(study(gs.Sites(path, assume_crs="local"), (0, 0))) == [[304.8, 0]]
    assert places(study(gs.Sites(dxf("0 POINT 8 0 10 1000 20 0", 21), assume_crs="local:ft"), (0, 0))) == [[304.8, 0]]
    for other in ("local:m", UTM):
        assert 'coordinates as "ft"' in refusal(gs.Sites(path, assume_crs=other), (0, 0))
    main = saved("main.csv", 'wkt\n"LINESTRING (0 0, 500 0)"\n')
    found = study(gs.Sites(path, assume_crs="local"), (0, 0), existing=main)
    assert found.existing.length.tolist() == pytest.approx([152.4])
    area = dxf("0 LWPOLYLINE 8 0 90 3 70 1 10 1000 20 0 10 2000 20 0 10 2000 20 1000", unit=2)
    assert study(LOCAL, (0, 50), obstacles=area).obstacles.total_bounds == pytest.approx([304.8, 0, 609.6, 304.8])


MARSH = [(1000, -5000), (2000, -5000), (2000, 5000), (1000, 5000)]


@pytest.mark.parametrize("drawn_as", ["polyline", "separate lines"])
@pytest.mark.parametrize(("buffer", "cost"), [(None, 5.0), (20, 5.08)])
def test_a_closed_outline_from_cad_is_an_area(drawn_as, buffer, cost):
    sides = zip(MARSH, np.roll(MARSH, 1, axis=0), strict=True)
    entities = {
        "polyline": "0 LWPOLYLINE 8 0 90 4 70 1 " + " ".join(f"10 {x} 20 {y}" for x, y in MARSH),
        "separate lines": " ".join(f"0 LINE 8 0 10 {a[0]} 20 {a[1]} 11 {b[0]} 21 {b[1]}" for a, b in sides),
    }
    marsh = gs.Obstacles(dxf(entities[drawn_as]), factor=3, buffer=buffer)
    assert gs.design(LOCAL, (3000, 0), obstacles=marsh, cost="length").total_cost == pytest.approx(cost)


def test_another_closed_line_is_an_area_unless_it_has_a_buffer():
    path = saved("marsh.csv", f'WKT\n"{shapely.LineString([*MARSH, MARSH[0]])}"\n')
    assert study(LOCAL, (3000, 0), obstacles=path).obstacles.area.tolist() == [1e7]
    assert "encloses nothing" in study(LOCAL, (3000, 0), obstacles=gs.Obstacles(path, buffer=20)).warnings[0]


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("kind NOT IN ('motorway', 'trunk')", [2, 3]),
        ("kind = 'trunk'", [1]),
        ("kind != 'lane'", [1, 2]),
        ("kind IN ('street')", [2, 3]),
        ("'trunk' = kind", [1]),
    ],
)
@pytest.mark.parametrize("form", ["text", "geojson", "parquet"])
def test_a_filter_sees_into_lists(where, rows, form):
    source = wells(kind=[["motorway", "trunk"], ["street"], ["street", "lane"]])
    if form == "text":
        source["kind"] = [str(kinds) if len(kinds) > 1 else kinds[0] for kinds in source["kind"]]
    elif form == "geojson":
        source = saved("a.geojson", source.to_crs(4326).to_json())
    else:
        source.to_parquet(source := "a.parquet")
    assert study(gs.Sites(source, where=where)).rows == rows


@pytest.mark.parametrize("other", ["Active", "active.", "activé"])
def test_a_value_that_a_filter_nearly_matches_is_called_out(other):
    source = wells(status=["active", other, "closed"])
    found = study(gs.Sites(source, where="status = 'active'"))
    assert found.rows == [1] and repr(other) in found.warnings[0]
    mended = study(gs.Sites(source, where=f"status IN ('active', '{other}')"))
    assert mended.rows == [1, 2] and mended.warnings == []


@pytest.mark.parametrize("last", ["Total,300,40", "Average,150,20"])
def test_a_row_that_sums_up_places_is_refused(last):
    assert "of the others" in refusal(LOCAL, saved("a.csv", f"name,x,y\nA,100,10\nB,200,30\n{last}\n"))
    assert len(study(LOCAL, saved("a.csv", "name,x,y\nShell,100,10\nTotal,200,30\n")).sinks) == 2


@pytest.mark.parametrize("code", ["32617", "32617.0", '"32,617"', "EPSG:32617"])
def test_a_column_gives_the_crs(code):
    assert study(saved("a.csv", f"x,y,epsg\n500100,4000200,{code}\n")).crs == UTM


def test_a_code_above_the_header_is_followed_unless_another_is_given():
    table = saved("a.csv", "# CRS: EPSG:32617\nx,y\n500100,4000200\n")
    assert study(table).crs == UTM and study(gs.Sites(table, assume_crs=UTM)).warnings == []
    assert "names EPSG:32617" in study(gs.Sites(table, assume_crs=26917)).warnings[0]


def test_columns_of_hemispheres_and_units():
    table = gs.Sites(saved("a.csv", "lat,lat_dir,lon,lon_dir\n36.1,N,81,W\n"), assume_crs=4326)
    assert study(table).terminals.to_crs(4326).total_bounds[:2] == pytest.approx([-81, 36.1])
    table = gs.Sites(saved("a.csv", "x,y,utm_zone,hemisphere\n500100,4000200,17,S\n"), assume_crs=UTM)
    assert "zone 17, south" in study(table).warnings[0]
    table = gs.Sites(saved("a.csv", "x,y,units\n1000,0,feet\n"), assume_crs="local")
    assert places(study(table, (0, 0))) == [[304.8, 0]]


def test_hidden_placemarks_and_unread_subfolders_are_called_out():
    assert "Pad 7" in study(kml(pin(0) + pin(1, "<visibility>0</visibility>"))).warnings[0]
    Path("sites/later").mkdir(parents=True)
    wells().to_file("sites/now.shp")
    wells().to_file("sites/later/more.shp")
    assert "more.shp" in study("sites").warnings[0]


@pytest.mark.parametrize(
    ("cell", "value"), [("{a,b}", "a"), ('["a", null]', "a"), ("(2:b,a)", "a"), ("[False, True]", "True")]
)
def test_lists_in_other_spellings(cell, value):
    source = wells(kind=[cell, "False", "False"])
    assert study(gs.Sites(source, where=f"kind != '{value}'")).rows == [2, 3]
