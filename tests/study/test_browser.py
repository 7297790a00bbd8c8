"""The report in headless Chromium. Pages and Leaflet come from a server here; no other host can be reached."""

import functools
import http.server
import os
import re
import shutil
import threading
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
import staged
from selenium import webdriver
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import geosteiner as gs
from geosteiner.formats.crs import LOCAL
from geosteiner.model.symbols import STATIONS

LEAFLET = Path(os.environ.get("GEOSTEINER_TEST_LEAFLET", "/usr/share/javascript/leaflet"))


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver and LEAFLET.is_dir()):
        needs = "needs chromium, chromedriver and Leaflet: see .ci/browser"
        pytest.fail(needs) if "GEOSTEINER_TEST_LEAFLET" in os.environ else pytest.skip(needs)
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic disable-background-networking disable-component-update no-proxy-server"
    flags += " disable-3d-apis"
    for flag in [*flags.split(), "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "window-size=1280,1100"]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(params=["desktop", "phone"])
def screen(browser, request):
    """The browser at each width. The phone has a touch screen."""
    is_phone = request.param == "phone"
    size = {"width": 375, "height": 700} if is_phone else {"width": 1280, "height": 900}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {**size, "deviceScaleFactor": 1, "mobile": is_phone})
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": is_phone})
    yield size["width"]
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page with Leaflet served from here. It has the server's `address`, and the paths `asked` of it."""
    shutil.copytree(LEAFLET, tmp_path / "leaflet")

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            opened.asked.append(self.path)

    def opened(report, served=("js", "css"), is_trusted=True):
        """Debian's Leaflet is another build, so the page's hashes refuse it unless it `is_trusted`."""
        named = rf'https://[^"]+/(leaflet\.({"|".join(served)}))"' + r'(?: integrity="[^"]+")?' * is_trusted
        page = re.sub(named, r'leaflet/\1"', report.read_text("utf-8"))
        name = f"served-{len(opened.asked)}.html"
        (tmp_path / name).write_text(page, "utf-8")
        browser.get(f"{opened.address}/{name}")

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        opened.address, opened.asked = f"http://127.0.0.1:{server.server_port}", []
        yield opened
        server.shutdown()
    assert [one for one in browser.get_log("browser") if one["level"] == "SEVERE" and one["source"] != "network"] == []


def shown(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].filter(one => one.checkVisibility())"
    return browser.execute_script(script, selector)


def each(browser, selector, expression):
    """A JavaScript expression of each element, `it`, that is shown."""
    return browser.execute_script(f"return arguments[0].map(it => {expression})", shown(browser, selector))


def one(browser, selector):
    (element,) = shown(browser, selector)
    return element


def click(browser, element):
    """With the mouse, on whatever lies at an element's middle."""
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    ActionChains(browser, duration=0).move_to_element(element).click().perform()


def find(browser, words):
    box = one(browser, ".find input")
    box.clear()
    box.send_keys(words, Keys.ENTER)
    return one(browser, ".panel").get_property("textContent")


def box_of(browser, element):
    """Where an element is on the screen."""
    box = browser.execute_script("return arguments[0].getBoundingClientRect().toJSON()", element)
    return shapely.box(box["left"], box["top"], box["right"], box["bottom"])


def test_a_reader_finds_a_site_and_its_whole_path_lights_up(browser, screen, visit, marked):
    network = gs.read_network(marked / "network.gpkg")
    visit(marked / "network.html")
    assert len(shown(browser, ".network-line")) == len(network.lines) and not shown(browser, ".picture, .missing")
    assert {"Gas plant", "C1"} < set(each(browser, ".map-label", "it.textContent"))
    assert "Connected toGas plant" in find(browser, "well 16")

    graph, node = network.to_networkx(), network.nodes.set_index("name").loc["Well 16"]
    assert len(shown(browser, ".lit-line")) == nx.shortest_path_length(graph, node["node_id"], node["sink_id"]) > 5
    panel, free = box_of(browser, one(browser, ".panel")), box_of(browser, one(browser, ".map"))
    assert all(free.difference(panel).contains(box_of(browser, line)) for line in shown(browser, ".lit-line"))
    assert not any(
        panel.intersects(box_of(browser, button)) for button in shown(browser, ".leaflet-right .leaflet-bar")
    )
    assert one(browser, ".map-label.chosen").text == "Well 16"
    assert browser.execute_script("return document.documentElement.scrollWidth") <= screen


def test_a_crossings_row_leads_to_its_mark(browser, screen, visit, marked):
    crossing = gs.read_network(marked / "network.gpkg").tables["crossings"].to_crs(4326).iloc[0]
    longitude, latitude = crossing.geometry.coords[0]
    visit(marked / "network.html")
    click(browser, one(browser, '[data-show="crossings 0"]'))
    mark, height = box_of(browser, one(browser, ".lit-place")), browser.execute_script("return innerHeight")
    assert shapely.box(0, 0, screen, height).contains(mark) and box_of(browser, one(browser, ".map")).contains(mark)
    label, panel = one(browser, ".map-label.chosen"), one(browser, ".panel").text
    assert label.text == "C1" and box_of(browser, label).distance(mark) < 10
    assert f"C1: {crossing['name']}" in panel and "permits" in panel and f"{latitude:.5f}, {longitude:.5f}" in panel


def test_sites_at_one_place_all_open_after_the_layers_are_switched(browser, visit, tmp_path):
    wells = gpd.GeoDataFrame({"name": ["Pad A", "Pad B"]}, geometry=shapely.points([(503e3, 4e6)] * 2), crs=32617)
    field = gpd.GeoDataFrame({"factor": [2]}, geometry=[shapely.box(502e3, 3.999e6, 504e3, 4.001e6)], crs=32617)
    line = gpd.GeoSeries([shapely.LineString([(503e3, 4e6), (500e3, 4e6)])], crs=32617)
    gs.evaluate(line, wells, (500e3, 4e6), obstacles=field).to_file(tmp_path / "report.html", tiles="none")
    visit(tmp_path / "report.html")
    browser.execute_script(
        "for (const box of [...document.querySelectorAll('[type=checkbox]')].reverse()) box.click(), box.click()"
    )
    click(browser, shown(browser, ".leaflet-nodes-pane path")[0])
    assert one(browser, ".panel strong").text == "Pad A"
    shown(browser, ".panel .others button")[0].click()
    assert one(browser, ".panel strong").text == "Pad B" and len(shown(browser, ".lit-line")) == 1
    levels = [
        one(browser, f".leaflet-{pane}-pane").value_of_css_property("z-index") for pane in ("areas", "lines", "nodes")
    ]
    assert levels == sorted(set(levels))


def test_one_finger_scrolls_the_page_and_leaves_the_map_in_place(browser, screen, visit, marked):
    visit(marked / "network.html")
    chart, sink = one(browser, ".map"), one(browser, ".leaflet-sinks-pane path")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", chart)
    (x, y), before = box_of(browser, chart).centroid.coords[0], sink.rect
    if screen < 500:
        for kind, points in [("Start", [y]), *(("Move", [y - step]) for step in (30, 60, 90)), ("End", [])]:
            touches = [{"x": x, "y": at} for at in points]
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
        WebDriverWait(browser, 30, 0.05).until(lambda _: box_of(browser, chart).centroid.y < y - 20)
    else:
        ActionChains(browser, duration=0).click_and_hold(chart).move_by_offset(-9, 0).move_by_offset(-200, 0).pause(
            0.3
        ).release().perform()
        assert sink.rect["x"] < before["x"] - 100
        WebDriverWait(browser, 30, 0.05).until(lambda _: not shown(browser, ".leaflet-pan-anim"))
        one(browser, ".whole").click()
    assert sink.rect == pytest.approx(before, abs=1)


@pytest.mark.parametrize("crs", [32617, LOCAL])
def test_users_text_stays_text(browser, visit, drawn, awkward, tmp_path, crs):
    network = drawn(crs, [(awkward, 25, 130)], name=[awkward, "b"], **{awkward: [f"{awkward}!", ""]})
    network.summary["warnings"].append(awkward)
    network.to_file(tmp_path / "report.html", tiles="none", columns=awkward)
    network.to_map(tiles="none", columns=awkward).save(tmp_path / "folium.html")
    for page in ("folium.html", "report.html"):
        visit(tmp_path / page)
        assert find(browser, "bold").count(awkward) == 3 and len(shown(browser, ".lit-line")) == 2
        assert browser.find_elements("id", "bold") == []
    assert one(browser, ".warnings").text == awkward


def test_named_tiles_are_asked_for_only_on_request_and_no_closer_than_they_go(browser, visit, drawn, tmp_path):
    tiles = {"url": visit.address + "/tiles/{z}/{x}/{y}.png", "credit": "<i>Survey</i>", "max_zoom": 9}
    drawn().to_file(tmp_path / "report.html", tiles=tiles)
    visit(tmp_path / "report.html")
    assert shown(browser, ".network-line") and not browser.find_elements("class name", "leaflet-tile")
    one(browser, "button.background").click()
    asked = WebDriverWait(browser, 30, 0.05).until(lambda _: [path for path in visit.asked if "/tiles/" in path])
    assert {path.split("/")[2] for path in asked} == {"9"}
    assert "<i>Survey</i>" in one(browser, ".leaflet-control-attribution").text


def test_the_usual_background_is_not_fetched_until_it_is_turned_on(browser, visit, drawn, tmp_path):
    drawn().to_file(tmp_path / "report.html")
    visit(tmp_path / "report.html")
    browser.execute_script("HTMLCanvasElement.prototype.getContext = () => true")  # as with WebGL
    assert "could not be loaded" not in one(browser, ".leaflet-control-attribution").text
    assert browser.find_elements("css selector", "script[src*=maplibre]") == []
    one(browser, "button.background").click()
    assert browser.find_element("css selector", "script[src*=maplibre]").get_property("integrity").startswith("sha384-")
    assert one(browser, "button.background").get_attribute("aria-pressed") == "true"


def test_a_script_that_differs_from_its_hash_is_not_run(browser, visit, drawn, tmp_path):
    drawn().to_file(tmp_path / "report.html")
    visit(tmp_path / "report.html", is_trusted=False)
    assert browser.execute_script("return typeof L") == "undefined" and shown(browser, ".picture")
    assert any("integrity" in entry["message"] for entry in browser.get_log("browser"))


@pytest.mark.parametrize("served", ["js", "css"])
def test_without_all_of_leaflet_the_page_says_so_and_its_picture_has_names(browser, screen, visit, marked, served):
    visit(marked / "network.html", [served])
    assert "interactive map is missing" in one(browser, ".missing").text and not shown(browser, ".map, .whole")
    texts = each(browser, "#view .picture text", "[it.textContent, it.getBoundingClientRect().height]")
    texts = {text: height for text, height in texts if height}
    assert {"Gas plant", "C1"} < set(texts) and sum(text.startswith("Well") for text in texts) > 5
    assert texts["Gas plant"] >= 11


def test_print_has_the_picture_and_no_folded_table(browser, visit, marked):
    visit(marked / "network.html")
    find(browser, "Well 3")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert shown(browser, ".picture") and not shown(browser, ".map, .tools, .panel, details")
        assert "interactive map is missing" in one(browser, "#view .printed").text
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_a_sweeps_chart_can_be_read_at_any_width(browser, screen, visit, tmp_path):
    wells = gpd.GeoSeries.from_xy([501e3, 490e3], [4e6, 4e6], crs=32617)
    gs.sweep(wells, (500e3, 4e6), vary={"per_line": [1, 2, 3]}, cost="length", workers=1, output=tmp_path / "sweep")
    visit(tmp_path / "sweep" / "sweep.html")
    assert min(text.rect["height"] for text in shown(browser, ".chart > svg > text")) >= 11
    first, second = (picture.rect for picture in shown(browser, ".pictures .picture")[:2])
    assert (first["y"] == second["y"]) == (screen > 500)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= screen


def test_the_profile_follows_the_site_that_is_chosen(browser, screen, visit, marked):
    network = gs.read_network(marked / "network.gpkg")
    visit(marked / "network.html")
    find(browser, "Well 7")
    click(browser, one(browser, "#profile summary"))
    script = "return [...document.querySelectorAll('#profile tr')].slice(1)"
    script += ".map(row => [...row.cells].map(cell => cell.textContent))"
    rows, own = (
        WebDriverWait(browser, 30, 0.05).until(lambda _: browser.execute_script(script)),
        network.profile("Well 7"),
    )
    assert [row[0] for row in rows] == own["node"].fillna("").tolist() and rows[-1][0] == "Gas plant"
    for at, name in enumerate(("chainage_m", "height_m"), 2):
        assert [float(row[at].replace(",", "")) for row in rows] == pytest.approx(own[name].tolist(), abs=1)
    assert box_of(browser, one(browser, "#profile .ground")).bounds[2] <= screen


@pytest.mark.parametrize("make", [staged.pumped, staged.held_back])
def test_the_profile_steps_at_stations_and_valves(browser, visit, tmp_path, make):
    network = make(tmp_path)
    network.to_file(tmp_path / "main.html")
    visit(tmp_path / "main.html")
    script = "return [...document.querySelectorAll('#profile tr')].slice(1)"
    script += ".map(row => [...row.cells].map(cell => cell.textContent))"
    click(browser, one(browser, "#profile summary"))
    for site in ("Farm", "Town"):
        find(browser, site)
        rows, own = (
            WebDriverWait(browser, 30, 0.05).until(lambda _: browser.execute_script(script)),
            network.profile(site),
        )
        assert [row[0] for row in rows] == own["node"].fillna("").tolist()
        assert [float(row[4]) for row in rows] == pytest.approx(own["pressure_barg"].tolist(), abs=0.006)
    stations = network.nodes["kind"].isin(["booster", "regulator"]).sum()
    assert len(shown(browser, "#profile .stop")) == 2 * stations


def test_a_station_on_a_site_or_a_sink_shows_round_it_and_takes_a_click_there(browser, visit, tmp_path):
    staged.pumped(tmp_path).to_file(tmp_path / "main.html")
    visit(tmp_path / "main.html")
    boosters = shown(browser, f".network-node[fill='{STATIONS['booster'].fill}']")
    for booster, beneath, corner in zip(boosters, ("Works", "Farm"), (8, 5), strict=True):
        click(browser, booster)
        assert one(browser, ".panel strong").text == beneath
        click(browser, one(browser, ".panel .close"))
        ActionChains(browser, duration=0).move_to_element_with_offset(booster, corner, corner).click().perform()
        assert one(browser, ".panel strong").text.startswith("Booster")
        assert re.search(r"Inlet.*barg.*Outlet.*barg.*Power.*kW", one(browser, ".panel").get_property("textContent"))
        click(browser, one(browser, ".panel .close"))


def test_a_button_colours_the_map_by_pressure(browser, visit, example):
    visit(example / "network.html")
    before = each(browser, ".network-line", "it.getAttribute('stroke')")
    assert one(browser, "#view .key b").text == "Size"
    shown(browser, ".looks button")[1].click()
    assert one(browser, "#view .key b").text == "Pressure, barg"
    assert each(browser, ".network-line", "it.getAttribute('stroke')") != before
    assert "barg" in find(browser, "Well 16") and len(shown(browser, "#profile .chart")) == 2


@pytest.fixture(params=["online", "offline"])
def served(request):
    """The parts of Leaflet that arrive."""
    return ["js", "css"] if request.param == "online" else ["none"]


def on_screen(browser, element):
    return shapely.box(0, 0, *browser.execute_script("return [innerWidth, innerHeight]")).contains(
        box_of(browser, element)
    )


def test_an_adapted_design_says_what_became_of_each_line_and_site(browser, screen, served, visit, revised):
    visit(revised.page, served)
    resized = revised.new.tables["changes"].query("change == 'resized'")["line_id"].iloc[0]
    assert "Resized, was small" in find(browser, f"L{resized}")
    assert "Flow changed, was 4" in find(browser, "North") and "Moved 300 m" in find(browser, "East")
    assert "Earlier routes inside" in find(browser, "Orchard")
    legend, labels = one(browser, "#view .legend").text, each(browser, ".map-label, .picture text", "it.textContent")
    assert all(text in legend for text in ("Site with another flow", "Moved site", "Site gone", "New obstacle"))
    assert "New: Orchard" in labels
    assert one(browser, '[data-show="new_obstacles 0"]').text == "Orchard"


def test_rivers_and_roads_differ_and_have_names(browser, screen, visit, revised):
    visit(revised.page)
    assert len(set(each(browser, ".crossed-line", "it.getAttribute('stroke')"))) == 2
    assert "Priced to cross: rivers" in one(browser, "#view .legend").text
    (label,) = (label for label in shown(browser, ".map-label.crossed") if label.text == "Wye")
    click(browser, label)
    assert "Price per crossing" in one(browser, ".panel").text


def test_a_faulty_drawing_leads_with_its_cause_and_lights_it(browser, screen, served, visit, throttled):
    visit(throttled.page, served)
    first = shown(browser, ".alert")[0]
    assert first.text.startswith(f"Line {throttled.line} (") and "is the likely cause of" in first.text
    assert len(shown(browser, "#view .blamed")) == 1
    click(browser, first.find_element("tag name", "a"))
    assert one(browser, ".panel strong").text == f"Line {throttled.line}"


def test_any_site_is_found_on_the_screen_however_it_is_typed(browser, screen, served, visit, marked):
    visit(marked / "network.html", served)
    for typed in ("well21", "WELL-021"):
        browser.execute_script("scrollTo(0, 0)")
        one(browser, ".find input").clear()
        one(browser, ".find input").send_keys(typed)
        shown(browser, ".found button")[0].click()
        mark, panel = one(browser, ".lit-place"), one(browser, ".panel")
        assert one(browser, ".panel strong").text == "Well 21" and "Latitude" in panel.text
        assert on_screen(browser, mark) and not box_of(browser, mark).intersects(box_of(browser, panel))
    browser.execute_script("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert "Latitude, longitude" in each(browser, "details th", "it.textContent")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= screen


def test_the_panel_never_covers_the_site_that_was_clicked(browser, screen, visit, marked):
    visit(marked / "network.html")
    site = min(shown(browser, ".leaflet-nodes-pane path"), key=lambda site: site.rect["x"] + site.rect["y"])
    click(browser, site)
    mark = box_of(browser, one(browser, ".lit-place"))
    assert mark.intersects(box_of(browser, site)) and not mark.intersects(box_of(browser, one(browser, ".panel")))


def test_the_profile_gives_its_values_under_the_pointer(browser, screen, served, visit, marked):
    visit(marked / "network.html", served)
    click(browser, one(browser, "#profile .chart"))
    height, km = map(float, re.fullmatch(r"(.+) m at (.+) km", one(browser, ".reading text").text).groups())
    own = gs.read_network(marked / "network.gpkg").profile()
    assert km == pytest.approx(own["chainage_m"].max() / 2000, rel=0.02)
    assert height == pytest.approx(np.interp(1000 * km, own["chainage_m"], own["height_m"]), abs=3)


@pytest.mark.parametrize("paper", [(688, 1017), (1017, 688)], ids=["portrait", "landscape"])
def test_print_has_each_lines_number_and_cost_and_the_map_on_one_page(browser, served, visit, marked, paper):
    """The sizes are those of A4 within its margins."""
    lines = gs.read_network(marked / "network.gpkg").lines
    visit(marked / "network.html", served)
    size = {"width": paper[0], "height": paper[1], "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        browser.execute_script("dispatchEvent(new Event('beforeprint'))")
        assert one(browser, "#view").rect["height"] < paper[1]
        assert (
            sum(bool(re.match(r"L\d", text)) for text in each(browser, ".picture .for-wide text", "it.textContent")) > 5
        )
        rows = each(browser, ".to-print tbody tr", "[it.cells[0].textContent, it.lastElementChild.textContent]")
        assert rows[:-1] == [
            [f"Line {line}", f"{cost:,.0f}"] for line, cost in zip(lines["line_id"], lines["cost"], strict=True)
        ]
        assert browser.execute_script("return document.documentElement.scrollWidth") <= paper[0]
        browser.execute_script("dispatchEvent(new Event('afterprint'))")
        assert not shown(browser, "details")
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_sweep_says_which_limit_would_be_feasible(browser, screen, visit, tmp_path):
    well, limits = gpd.GeoSeries.from_xy([503e3], [4e6], crs=32617), {"max_path_length": ["1km", "5km"]}
    swept = gs.sweep(well, (500e3, 4e6), vary=limits, cost="length", workers=1, output=tmp_path / "sweep")
    visit(tmp_path / "sweep" / "sweep.html")
    assert swept._messages["1km"].remedy[-20:] in one(browser, ".results").text
    assert re.search(r"No design\..* 3(\.\d+)? km", one(browser, ".results").text)


def test_alternatives_have_their_own_colours_and_fit_the_screen(browser, screen, visit, tmp_path):
    corners = gpd.GeoSeries.from_xy([500e3, 501e3, 501e3], [4e6, 4e6, 4.001e6], crs=32617)
    gs.alternatives(corners, (500e3, 4.001e6), count=2, apart=100, cost="length", output=tmp_path / "both")
    visit(tmp_path / "both" / "sweep.html")
    assert {"A", "B"} < set(each(browser, ".picture text", "it.textContent"))
    assert len(set(each(browser, ".picture > use", "it.getAttribute('stroke')"))) == 2
    assert browser.execute_script("return document.documentElement.scrollWidth") <= screen
