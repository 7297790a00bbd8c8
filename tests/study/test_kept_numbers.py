"""An adapted design keeps the numbers of its unchanged lines and crossings."""

import openpyxl

from geosteiner.results.exports.headings import mark_numbers


def numbers(network):
    names, crossings = network.nodes.set_index("node_id")["name"], network.tables["crossings"]
    sites = dict(zip(network.lines["line_id"], network.lines["from_node"].map(names), strict=True))
    crossed = zip(crossings["line_id"].map(sites), crossings["name"], strict=True)
    return {site: line for line, site in sites.items()}, dict(
        zip(crossed, mark_numbers("crossings", crossings), strict=True)
    )


def test_lines_and_crossings_keep_their_numbers_when_an_earlier_one_goes(revised, tmp_path):
    (old_lines, old_crossings), (lines, crossings) = numbers(revised.old), numbers(revised.new)
    assert old_lines["Gone"] == 1 and lines == {site: line for site, line in old_lines.items() if site != "Gone"}
    assert len(crossings) == 2 and crossings.items() < old_crossings.items() and "C1" not in crossings.values()
    revised.new.to_file(tmp_path / "new.xlsx")
    listed = [row[0] for row in openpyxl.load_workbook(tmp_path / "new.xlsx")["Crossings"].values]
    assert listed[1:3] == sorted(crossings.values())
    assert revised.new.tables["new_obstacles"][["name", "no_go", "old_inside_m"]].values.tolist() == [
        ["Orchard", True, 600]
    ]
