/* What lies within `reach` pixels of a place, the nearest first: points if there are any, else lines, else areas.
   With no reach, the points that stand at that very place. */
function featuresAt(map, data, drawn, place, reach, noAreas) {
    const zoom = reach ? map.getZoom() : map.getMaxZoom(), pixel = one => map.project(one, zoom), centre = pixel(place);
    let found = [];
    function consider(kind, i, pixels, handicap = 0) {
        if (pixels <= (reach || 2)) found.push([pixels + handicap, [kind, i]]);
    }
    data.nodes.at.forEach(function (at, i) {
        const layer = drawn.nodeLayers[i];
        if (!map.hasLayer(layer)) return;
        const pixels = pixel(at).distanceTo(centre), radius = drawn.dots[i].getRadius();
        // The middle of a station belongs to a site that stands on it, and its rim to the station.
        if (layer.isStations) consider("node", i, pixels - (reach ? Math.max(radius - 3, 0.1) : 0), pixels < 0.8 * radius ? radius : 0);
        else consider("node", i, pixels - (reach && layer.isSinks ? 4 : 0), layer.isJunctions ? 20 : 0);
    });
    data.marks.forEach(function (marks, m) {
        if (map.hasLayer(drawn.markLayers[m])) marks.at.forEach((at, i) => consider(marks.table, i, pixel(at).distanceTo(centre), marks.numbers.length ? 0.1 : 30));
    });
    const near = L.latLngBounds(map.unproject(centre.subtract([reach, reach])), map.unproject(centre.add([reach, reach])));
    function considerPath(kind, i, path, bounds) {
        if (!near.intersects(bounds)) return;
        const points = path.map(pixel);
        consider(kind, i, points.slice(1).reduce((least, end, k) => Math.min(least, L.LineUtil.pointToSegmentDistance(centre, points[k], end)), Infinity));
    }
    if (reach && !found.length && map.hasLayer(drawn.lineLayer)) drawn.paths.forEach((path, i) => considerPath("line", i, path, drawn.strokes[i].getBounds()));
    if (reach && !found.length) data.surroundings.forEach(function ({named}, a) {
        if (named && map.hasLayer(drawn.areas[a])) drawn.areas[a].getLatLngs().forEach((path, i) => considerPath("area" + a, i, path, L.latLngBounds(path)));
    });
    if (reach && !found.length && !noAreas) {
        const {lng: x, lat: y} = L.latLng(place);
        const crossings = ring => ring.slice(1).filter(([bx, by], k) => {
            const [ax, ay] = ring[k];
            return (ay > y) !== (by > y) && x < ax + (y - ay) * (bx - ax) / (by - ay);
        }).length;
        const rings = shape => shape.type === "Polygon" ? shape.coordinates : shape.type === "MultiPolygon" ? shape.coordinates.flat() : (shape.geometries || []).flatMap(rings);
        data.surroundings.forEach(({shapes, titles}, a) => shapes && titles && map.hasLayer(drawn.areas[a]) && shapes.forEach(function (shape, i) {
            if (shape && rings(shape).reduce((sum, ring) => sum + crossings(ring), 0) % 2) consider("area" + a, i, 0);
        }));
    }
    return found.sort((a, b) => a[0] - b[0]).map(one => one[1]).slice(0, reach ? 60 : undefined);
}

/* The search box. A name or a number comes first, then a match in any of a site's own columns. */
function offerSearch(box, sets, show) {
    const input = box.querySelector("input"), list = box.querySelector(".found"), MOST = 8;
    const folded = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
    const bare = text => text.replace(/[^\p{L}\p{N}]+/gu, "").replace(/(\D|^)0+(?=\d)/g, "$1");  // "Well-021" as "well21"
    let index;
    function matches(words) {
        index = index || Object.entries(sets).filter(([kind, set]) => kind === "line" || set.at).flatMap(([kind, set]) => set.titles.map((title, i) => ({
            feature: [kind, i], title, name: folded(title), short: bare(folded(title)), more: kind === "node" ? folded(set.details.map(one => one[1][i]).join("\n")) : "",
        })));
        const brief = bare(words) || words, line = brief.replace(/^l(?=\d+$)/, "line");
        const rank = ({name, short, more}) => [
            name === words, name.startsWith(words + ":"), short === brief, short === line,
            name.startsWith(words), name.includes(words), short.includes(brief), more.includes(words),
        ].indexOf(true);
        return index.map(one => [rank(one), one]).filter(([at]) => at >= 0).sort((a, b) => a[0] - b[0]).map(one => one[1]);
    }
    input.oninput = input.onfocus = function () {
        const words = folded(input.value), found = words ? matches(words) : [];
        list.replaceChildren(...found.slice(0, MOST).map(({title, feature}) => Object.assign(document.createElement("button"), {
            textContent: title,
            onclick() {
                input.value = title;
                input.blur();
                list.hidden = true;
                show(feature);
            },
        })));
        const note = !found.length ? "Nothing has that name" : found.length > MOST ? `And ${found.length - MOST} more` : "";
        if (note) addText(list, "p", note);
        list.hidden = !words;
    };
    box.onkeydown = function (event) {
        const steps = [input, ...list.querySelectorAll("button")], at = steps.indexOf(event.target);
        const next = steps[at + ({ArrowDown: 1, ArrowUp: -1}[event.key] || NaN)];
        if (next) (event.preventDefault(), next.focus());
        if (event.key === "Enter" && at === 0 && steps[1]) steps[1].click();
        if (event.key === "Escape") list.hidden = true;
    };
    document.addEventListener("click", event => box.contains(event.target) || (list.hidden = true));
}
