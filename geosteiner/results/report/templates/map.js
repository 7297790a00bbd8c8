{% include "layers.js" %}
{% include "labels.js" %}
{% include "finding.js" %}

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
    const sets = {node: nodes, line: lines};
    data.marks.forEach(marks => sets[marks.table] = marks);
    data.surroundings.forEach((areas, i) => sets["area" + i] = areas);
    const relabel = labelMap(map, data, drawn, state, panel);
    const title = ([kind, i]) => sets[kind].titles[i];

    function add(parent, tag, text, className) {
        const element = L.DomUtil.create(tag, className || "", parent);
        element.textContent = text;
        return element;
    }
    function button(parent, feature, others) {
        add(parent, "button", title(feature), "link").onclick = () => show(feature, !others, others);
    }
    function pathFrom(node) {
        const path = [];
        for (; node >= 0 && path.length < nodes.at.length; node = nodes.next[node]) path.push(node);
        return path;
    }

    function describe(feature, here) {
        const [kind, i] = feature, set = sets[kind];
        panel.replaceChildren();
        const close = add(panel, "button", "×", "close");
        close.setAttribute("aria-label", "Close");
        close.onclick = () => show(null);
        add(panel, "strong", title(feature));
        const others = here.filter(other => other[0] !== kind || other[1] !== i);
        if (others.length) {
            const list = add(panel, "p", "Also here: ", "others");
            others.forEach(other => button(list, other, here));
        }
        const table = add(panel, "table", "");
        function row(label) {
            const cells = table.insertRow();
            if (!label) return Object.assign(cells.insertCell(), {colSpan: 2, className: "text"});
            cells.insertCell().textContent = label;
            return cells.insertCell();
        }
        if (kind === "line") {
            if (lines.from[i] >= 0) button(row("From"), ["node", lines.from[i]]);
            if (lines.to[i] >= 0) button(row("To"), ["node", lines.to[i]]);
        } else if (kind === "node" && state.path.length > 1) {
            button(row("Connected to"), ["node", state.path[state.path.length - 1]]);
        } else if (kind !== "node" && set.line && set.line[i] >= 0) {
            button(row("On"), ["line", set.line[i]]);
        }
        set.details.forEach(([label, texts]) => texts[i] && texts[i] !== title(feature) && (row(label).textContent = texts[i]));
    }

    /* Light a feature, and a site's whole path. `here` lists all that lies at the place that was clicked. */
    function show(feature, move, here) {
        lit.clearLayers();
        state.chosen = feature;
        state.path = feature && feature[0] === "node" ? pathFrom(feature[1]) : [];
        panel.hidden = !feature;
        if (feature) {
            const [kind, i] = feature, place = sets[kind].at && sets[kind].at[i];
            const own = kind === "line" ? [i] : state.path.map(node => nodes.line[node]).filter(line => line >= 0);
            const style = {color: data.lit, opacity: 1, interactive: false, pane: "lit"};
            own.forEach(line => L.polyline(drawn.paths[line], {...style, weight: lines.widths[line] + 9, className: "lit-line"}).addTo(lit));
            if (place) L.circleMarker(place, {...style, radius: 13, fillOpacity: 1, className: "lit-place"}).addTo(lit);
            describe(feature, here || (place ? featuresAt(map, data, drawn, place, 0) : []));
            if (move) {
                const bounds = L.latLngBounds(own.flatMap(line => drawn.paths[line]).concat(place ? [place] : []));
                const isBeside = panel.getBoundingClientRect().top < map.getContainer().getBoundingClientRect().bottom - 2;
                const covered = isBeside ? panel.offsetWidth : 0, line = kind !== "node" && sets[kind].line && drawn.strokes[sets[kind].line[i]];
                const near = Math.max(map.getBoundsZoom(data.bounds) + 3, line ? map.getBoundsZoom(line.getBounds()) - 1 : -99);
                const maxZoom = own.length ? closest : Math.min(closest, near);
                map.fitBounds(bounds, {paddingTopLeft: [covered + 45, 45], paddingBottomRight: [55, 45], maxZoom, animate: false});
            }
            if (kind === "node") root.dispatchEvent(new CustomEvent("site", {detail: i, bubbles: true}));
        }
        relabel();
    }

    const reach = matchMedia("(pointer: coarse)").matches ? 16 : 7;
    map.on("click", function (event) {
        const label = event.originalEvent.target.feature;
        const here = label ? null : featuresAt(map, data, drawn, event.latlng, reach);
        show(label || here[0] || null, false, here);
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
    offerSearch(root.querySelector(".find"), sets, feature => show(feature, true));
    return feature => sets[feature[0]].titles[feature[1]] && show(feature, true);
}
