/* Each kind of layer has a pane of its own, so that switching one off and on leaves the order as it was.
   No layer takes clicks: `featuresAt` finds all that lies under one. */
function drawLayers(map, data) {
    const {nodes, lines} = data;
    ["ground", "tints", "areas", "lit", "casings", "lines", "marks", "stations", "nodes", "sinks", "labels"].forEach(function (name, level) {
        Object.assign(map.createPane(name).style, {zIndex: 300 + level, pointerEvents: "none"});
    });
    const control = L.control.layers(null, null, {position: "topright"}).addTo(map);
    function offer(name, layer, isOn = true) {
        control.addOverlay(layer, Object.assign(document.createElement("span"), {textContent: name}).innerHTML);
        return isOn ? layer.addTo(map) : layer;
    }
    function decoded(steps) {
        const points = [];
        for (let i = 0, y = 0, x = 0; i < steps.length; i += 2) points.push([(y += steps[i]) * data.unit, (x += steps[i + 1]) * data.unit]);
        return points;
    }

    // A tile server learns where the study is, so it is asked for nothing until the reader wants that.
    const background = data.background && offer("Background map", L.layerGroup(), false);
    if (background) background.once("add", () => loadBackground(map, data.background, background));
    if (data.ground) offer("Cost of the ground", L.imageOverlay(data.ground.image, data.ground.bounds, {pane: "ground"}));
    data.tints.forEach(({layer, image, bounds}) => offer(layer, L.imageOverlay(image, bounds, {pane: "tints", className: "tint"})));
    const areas = data.surroundings.map(function ({layer, shapes, paths, style}) {
        const options = {...style, pane: "areas", interactive: false};
        return offer(layer, paths ? L.polyline(paths.map(decoded), options) : L.geoJSON(shapes.filter(Boolean), options));
    });

    const paths = lines.paths.map(decoded);
    const stroke = (i, style) => L.polyline(paths[i], {interactive: false, ...style});
    const casings = paths.map((_, i) => stroke(i, {color: "#fff", opacity: 0.7, weight: lines.widths[i] + 2.5, pane: "casings"}));
    const strokes = paths.map((_, i) => stroke(i, {weight: lines.widths[i], dashArray: lines.dashed && lines.dashed[i] ? "6 5" : null, className: "network-line", pane: "lines"}));
    const lineLayer = offer("Lines", L.layerGroup(casings.concat(strokes)));

    const Square = L.CircleMarker.extend({
        _updatePath() {
            const r = this._radius, d = r * Math.SQRT2;
            const corners = this.options.shape === "diamond" ? [[0, -d], [d, 0], [0, d], [-d, 0]] : [[-r, -r], [r, -r], [r, r], [-r, r]];
            this._parts = [corners.map(corner => this._point.add(corner))];
            this._renderer._updatePoly(this, true);
        },
        _clickTolerance() { return this._radius; },  // widens what a canvas repaints to the corners
    });
    const dots = [], nodeLayers = [], groups = {};
    nodes.groups.forEach(function ({layer, style, members}) {
        const isStations = style.shape !== "circle", Dot = isStations ? Square : L.CircleMarker;
        const pane = isStations ? "stations" : layer === "Sinks" ? "sinks" : layer === "Junctions" ? "marks" : "nodes";
        const group = groups[layer] ||= Object.assign(offer(layer, L.layerGroup()), {isStations});
        members.forEach(i => group.addLayer(dots[i] = new Dot(nodes.at[i], {...style, pane, interactive: false, className: "network-node"})));
        members.forEach(i => nodeLayers[i] = Object.assign(group, {isSinks: layer === "Sinks", isJunctions: layer === "Junctions", fill: style.fillColor}));
    });
    const markLayers = data.marks.map(function ({layer, style, at, table}) {
        const options = {...style, pane: table === "problems" ? "sinks" : "marks", interactive: false};
        return offer(layer, L.layerGroup(at.map(place => L.circleMarker(place, options))), table !== "bends");
    });

    function colour(look) {
        strokes.forEach((line, i) => line.setStyle({color: look.lines[i]}));
        dots.forEach((dot, i) => dot.setStyle({fillColor: (look.sites && look.sites[i]) || nodeLayers[i].fill}));
    }
    colour(data.looks[0]);
    return {paths, strokes, lineLayer, dots, nodeLayers, markLayers, areas, background, colour, labels: offer("Labels", L.layerGroup())};
}

function loadBackground(map, {url, style, scripts, credit, zoom}, group) {
    if (url) return group.addLayer(L.tileLayer(url, {attribution: credit, maxNativeZoom: zoom, maxZoom: 22, className: "backdrop"}));
    const missing = () => map.attributionControl.addAttribution("The background map could not be loaded");
    const load = source => new Promise((onload, onerror) => {
        document.head.append(Object.assign(document.createElement("script"), {crossOrigin: "anonymous", referrerPolicy: "no-referrer", ...source, onload, onerror}));
    });
    const canvas = document.createElement("canvas");
    if (!(canvas.getContext("webgl2") || canvas.getContext("webgl"))) return missing();
    scripts.reduce((before, source) => before.then(() => load(source)), Promise.resolve())
        .then(function () {
            const layer = L.maplibreGL({style, attributionControl: {customAttribution: credit}});
            group.addLayer(layer.on("add", () => layer.getMaplibreMap().once("error", missing)));
        })
        .catch(missing);
}
