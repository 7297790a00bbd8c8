/* Names, numbers and sizes, as many as have room at this zoom. Returns the function that places them afresh. */
function labelMap(map, data, drawn, state, panel) {
    const {nodes, lines} = data, pane = map.getPane("labels"), HEIGHT = 16;
    const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
    const ruler = Object.assign(document.createElement("canvas").getContext("2d"), {font: "600 12px system-ui, sans-serif"});
    const short = text => text.length > 26 ? text.slice(0, 25) + "…" : text;

    function* wishes() {
        const name = i => short(nodes.titles[i]) + (state.look.notes && state.look.notes[i] ? ": " + state.look.notes[i] : "");
        const site = i => ({text: name(i), at: nodes.at[i], feature: ["node", i], kind: drawn.nodeLayers[i].isSinks ? "sink" : "site"});
        const mark = (marks, i) => ({text: marks.numbers[i], at: marks.at[i], feature: [marks.table, i], kind: marks.table});
        const [kind, chosen] = state.chosen || [], own = data.marks.find(marks => marks.table === kind);
        if (kind === "node") yield {...site(chosen), chosen: true};
        if (own && own.numbers.length) yield {...mark(own, chosen), chosen: true};
        if (!map.hasLayer(drawn.labels)) return;
        const shown = nodes.labelled.filter(i => map.hasLayer(drawn.nodeLayers[i])), onPath = new Set(state.path);
        yield* shown.filter(i => drawn.nodeLayers[i].isSinks).map(site);
        const numbers = data.marks.flatMap((marks, m) => map.hasLayer(drawn.markLayers[m]) ? marks.numbers.map((_, i) => mark(marks, i)) : []);
        const view = map.getBounds(), near = numbers.filter(wish => view.contains(wish.at));
        const early = near.length > 25 ? 6 : 25;  // a crowd of numbers must not push out the names
        yield* near.slice(0, early);
        yield* shown.filter(i => onPath.has(i)).concat(shown).map(site);
        yield* near.slice(early);
        for (let i = 0; lines.sizes && map.hasLayer(drawn.lineLayer) && i < lines.sizes.length; i++) {
            const box = drawn.strokes[i].getBounds(), pixels = map.project(box.getNorthEast()).distanceTo(map.project(box.getSouthWest()));
            if (pixels > 70 && lines.sizes[i]) yield {text: short(lines.sizes[i]), at: middle(drawn.paths[i]), feature: ["line", i], kind: "size"};
        }
        for (const [a, {named, titles}] of data.surroundings.entries()) {
            const paths = named && map.hasLayer(drawn.areas[a]) && drawn.areas[a].getLatLngs(), seen = new Set();
            for (const i of paths ? named : []) {
                const at = seen.has(titles[i]) ? null : placeInView(paths[i], view);
                if (at) yield {text: short(titles[i]), at, feature: ["area" + a, i], kind: "crossed"};
                if (at) seen.add(titles[i]);
            }
        }
    }
    /* A place on a path that is in view, a third of the way along, where a name is unlikely to meet a line's. */
    function placeInView(path, view) {
        const between = (a, b, share) => L.latLng(a.lat + share * (b.lat - a.lat), a.lng + share * (b.lng - a.lng));
        const inner = view.pad(-0.08), places = path.slice(1).flatMap((end, k) => [0.1, 0.3, 0.5, 0.7, 0.9].map(share => between(path[k], end, share)));
        const shown = places.filter(place => inner.contains(place));
        return shown[Math.floor(shown.length / 3)];
    }
    function middle(path) {
        const points = path.map(point => map.project(point)), steps = points.slice(1).map((end, k) => end.distanceTo(points[k]));
        let left = steps.reduce((a, b) => a + b) / 2, k = 0;
        while (left > steps[k]) left -= steps[k++];
        return map.unproject(points[k].add(points[k + 1].subtract(points[k]).multiplyBy(left / (steps[k] || 1))));
    }

    function relabel() {
        const size = map.getSize(), inView = ({x, y}) => x >= 0 && y >= 0 && x <= size.x && y <= size.y;
        const dots = nodes.labelled.map(i => map.latLngToContainerPoint(nodes.at[i])).filter(inView);
        const taken = [[size.x - 58, 0, size.x, 135]], done = new Set(), most = size.x * size.y / 6000;  // the buttons
        const covered = panel.getBoundingClientRect(), frame = map.getContainer().getBoundingClientRect();
        taken.push([covered.left - frame.left, covered.top - frame.top, covered.right - frame.left, covered.bottom - frame.top]);
        pane.replaceChildren();
        for (const {text, at, feature, kind, chosen} of wishes()) {
            const point = map.latLngToContainerPoint(at), gap = chosen ? 15 : kind === "sink" ? 10 : 6;
            if (!inView(point) || done.has(String(feature))) continue;
            done.add(String(feature));
            const width = ruler.measureText(text).width * (kind === "sink" ? 1.15 : 1) + 8;
            const boxes = (kind === "size" ? [[0, 0]] : SIDES).map(function ([across, down]) {
                const left = point.x - width / 2 + across * (width / 2 + gap), top = point.y - HEIGHT / 2 + down * (HEIGHT / 2 + gap);
                return [left, top, left + width, top + HEIGHT];
            }).filter(([left, top, right, bottom]) => inView({x: left, y: top}) && inView({x: right, y: bottom})
                && !taken.some(other => other[0] < right && other[2] > left && other[1] < bottom && other[3] > top));
            const isClear = ([left, top, right, bottom]) => !dots.some(({x, y}) => x > left - 3 && x < right + 3 && y > top - 3 && y < bottom + 3);
            const box = boxes.find(isClear) || ((chosen || taken.length < 8 || !["site", "size", "crossed"].includes(kind)) && boxes[0]);
            if (!box) continue;
            const label = Object.assign(L.DomUtil.create("div", `map-label ${kind} ${chosen ? "chosen" : ""}`, pane), {textContent: text, feature});
            label.style.width = width + "px";
            L.DomUtil.setPosition(label, map.containerPointToLayerPoint([box[0], box[1]]).round());
            if (taken.push(box) > most) break;
        }
    }
    map.on("zoomstart", () => pane.replaceChildren()).on("moveend overlayadd overlayremove", relabel);
    relabel();
    return relabel;
}
