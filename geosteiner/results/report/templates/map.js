{% include "layers.js" %}
{% include "labels.js" %}
{% include "finding.js" %}
{% include "panel.js" %}

/* Draw a network on a Leaflet map, and work the tools, the panel and the legend that `root` holds.
   Returns the function that shows a feature by its kind and its position in the data. */
function showNetwork(map, data, root) {
    const {nodes, lines} = data, panel = root.querySelector(".panel");
    const state = {look: data.looks[0], chosen: null, path: []};
    map.options.zoomSnap = 0.25;
    map.options.preferCanvas = nodes.at.length + data.marks.reduce((sum, marks) => sum + marks.at.length, 0) > 1500;
    map.setMinZoom(data.onEarth ? 1 : -14).setMaxZoom(data.onEarth ? 21 : 6);
    const closest = data.onEarth ? 18 : 2;
    const whole = () => map.fitBounds(data.bounds, {padding: [28, 28], maxZoom: closest, animate: false});
    whole();
    L.control.zoom({position: "topright"}).addTo(map);
    L.control.scale({imperial: false}).addTo(map);
    const drawn = drawLayers(map, data), lit = L.layerGroup().addTo(map);
    const sets = setsOf(data);
    const relabel = labelMap(map, data, drawn, state, panel);
    const title = ([kind, i]) => sets[kind].titles[i];

    /* Move the map aside if the panel has opened over a place. */
    function uncover(place) {
        const frame = map.getContainer().getBoundingClientRect(), box = panel.getBoundingClientRect(), {x, y} = map.latLngToContainerPoint(place);
        const short = box.right - frame.left + 30 - x;
        if (short > 0 && box.top < frame.bottom - 2 && y < box.bottom - frame.top + 20) map.panBy([-short - 30, 0], {animate: false});
    }

    /* Light a feature, and a site's whole path. `here` lists all that lies at the place that was clicked. */
    function show(feature, move, here, clicked) {
        lit.clearLayers();
        state.chosen = feature;
        state.path = feature && feature[0] === "node" ? pathFrom(nodes, feature[1]) : [];
        panel.hidden = !feature;
        if (feature) {
            const [kind, i] = feature, place = sets[kind].at && sets[kind].at[i];
            const own = kind === "line" ? [i] : state.path.map(node => nodes.line[node]).filter(line => line >= 0);
            const style = {color: data.lit, opacity: 1, interactive: false, pane: "lit"};
            own.forEach(line => L.polyline(drawn.paths[line], {...style, weight: lines.widths[line] + 9, className: "lit-line"}).addTo(lit));
            if (place) L.circleMarker(place, {...style, radius: 13, fillOpacity: 1, className: "lit-place"}).addTo(lit);
            describe(panel, sets, feature, here || (place ? featuresAt(map, data, drawn, place, 0) : []), show);
            if (move) {
                const bounds = L.latLngBounds(own.flatMap(line => drawn.paths[line]).concat(place ? [place] : []));
                const isBeside = panel.getBoundingClientRect().top < map.getContainer().getBoundingClientRect().bottom - 2;
                const covered = isBeside ? panel.offsetWidth : 0, line = kind !== "node" && sets[kind].line && drawn.strokes[sets[kind].line[i]];
                const near = Math.max(map.getBoundsZoom(data.bounds) + 3, line ? map.getBoundsZoom(line.getBounds()) - 1 : -99);
                const maxZoom = own.length ? closest : Math.min(closest, near);
                map.fitBounds(bounds, {paddingTopLeft: [covered + 45, 45], paddingBottomRight: [55, 45], maxZoom, animate: false});
            } else if (place || clicked) uncover(place || clicked);
            if (kind === "node") root.dispatchEvent(new CustomEvent("site", {detail: i, bubbles: true}));
        }
        relabel();
    }

    const reach = matchMedia("(pointer: coarse)").matches ? 16 : 7;
    map.on("click", function (event) {
        const label = event.originalEvent.target.feature;
        const here = label ? null : featuresAt(map, data, drawn, event.latlng, reach);
        show(label || here[0] || null, false, here, event.latlng);
    });
    map.on("mousemove", L.Util.throttle(function (event) {
        const [first] = featuresAt(map, data, drawn, event.latlng, reach, true);
        map.getContainer().style.cursor = first ? "pointer" : "";
        map.getContainer().title = first ? title(first) : "";
    }, 120));

    const buttons = [...root.querySelectorAll(".looks button")];
    buttons.forEach((one, at) => one.onclick = function () {
        state.look = data.looks[at];
        buttons.forEach(other => other.setAttribute("aria-pressed", other === one));
        root.querySelectorAll(".legend .key").forEach((key, i) => key.classList.toggle("other", i !== at));
        drawn.colour(state.look);
        relabel();
    });
    root.querySelector(".whole").onclick = whole;
    if (drawn.background) {
        const toggle = Object.assign(root.querySelector(".background"), {hidden: false});
        toggle.onclick = () => map.hasLayer(drawn.background) ? drawn.background.remove() : drawn.background.addTo(map);
        drawn.background.on("add remove", event => toggle.setAttribute("aria-pressed", event.type === "add"));
    }
    offerSearch(root.querySelector(".find"), sets, feature => (show(feature, true), reveal(root, map.getContainer())));
    return feature => sets[feature[0]].titles[feature[1]] && show(feature, true);
}
