/* Draw the profile of the path that is chosen here or on the map. It needs no library, and so works offline. */
function showProfiles(section, data) {
    const choice = section.querySelector("select"), plots = section.querySelector(".plots"), fold = section.querySelector("details");
    const width = data.level ? 3 : 2, figure = (value, decimals) => value.toLocaleString("en", {minimumFractionDigits: decimals, maximumFractionDigits: decimals});
    const order = new Intl.Collator("en", {numeric: true});
    choice.append(...[...data.sites].sort((a, b) => order.compare(data.names[a], data.names[b])).map(i => new Option(data.names[i], i)));
    let rows = [], stops = [];

    function add(parent, tag, attributes, text) {
        const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
        Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
        element.textContent = text || "";
        return element;
    }
    /* Round values that span two others, and the decimals that tell them apart. */
    function ticks(low, high, most = 4) {
        const spread = high - low || Math.abs(high) / 10 || 1, decade = 10 ** Math.floor(Math.log10(spread / most));
        const step = [1, 2, 5, 10].map(size => size * decade).find(size => size >= spread / most), values = [];
        for (let i = Math.floor(low / step); i <= Math.max(Math.ceil(high / step), Math.floor(low / step) + 1); i++) values.push(i * step);
        return [values, Math.max(0, -Math.floor(Math.log10(step) + 1e-9))];
    }
    function plot(title, column, limits, own) {
        const values = rows.map(row => row[column]), total = rows[rows.length - 1][0], unit = total < 2000 ? 1 : 1000;
        const all = values.concat(limits, own ?? []), [levels, decimals] = ticks(all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b)));
        const up = value => 100 - 100 * (value - levels[0]) / (levels[levels.length - 1] - levels[0]), across = metres => 100 * metres / total;
        const chart = plots.appendChild(Object.assign(document.createElement("figure"), {className: "chart"}));
        const svg = add(chart, "svg", {role: "img", "aria-label": title + " along the path"});
        chart.append(Object.assign(document.createElement("figcaption"), {className: "title", textContent: title}));
        levels.forEach(function (level) {
            add(svg, "line", {class: "grid", x2: "100%", y1: up(level) + "%", y2: up(level) + "%"});
            add(svg, "text", {x: -8, y: up(level) + "%", dy: 4, "text-anchor": "end"}, figure(level, decimals));
        });
        const [marks, places] = ticks(0, total / unit, 7);
        marks.filter(mark => mark * unit <= total).forEach(mark => add(svg, "text", {x: across(mark * unit) + "%", y: "100%", dy: 18, "text-anchor": "middle"}, figure(mark, places)));
        add(svg, "text", {class: "title", x: "50%", y: "100%", dy: 36, "text-anchor": "middle"}, "Chainage, " + (unit > 1 ? "km" : "m"));
        const line = "M" + rows.map(row => across(row[0]).toFixed(2) + " " + up(row[column]).toFixed(2)).join(" ");
        const area = add(svg, "svg", {viewBox: "0 0 100 100", preserveAspectRatio: "none"});
        if (column === 1) add(area, "path", {d: line + "V100H0Z", class: "ground"});
        add(area, "path", {d: line, stroke: column === 1 ? "#87592b" : "{{ symbols.LINE }}"});
        stops.forEach(function ({node, row, level}) {
            const [shape, fill] = data.markers[node], place = add(svg, "svg", {class: "stop", x: across(row[0]) + "%", y: up(column === 1 ? row[1] : level) + "%"});
            add(add(place, "rect", {x: -4, y: -4, width: 8, height: 8, fill, stroke: "{{ symbols.INK }}", transform: `rotate(${shape === "diamond" ? 45 : 0})`}), "title", {}, data.names[node]);
        });
        const reading = add(svg, "g", {class: "reading"});
        chart.onpointerleave = event => event.pointerType === "touch" || reading.replaceChildren();
        chart.onpointermove = chart.onpointerdown = function (event) {
            const box = chart.getBoundingClientRect(), metres = Math.min(Math.max((event.clientX - box.left) / box.width, 0), 1) * total;
            const after = Math.max(rows.findIndex(row => row[0] >= metres), 1), [a, b] = [rows[after - 1], rows[after] || rows[0]];
            const value = a[column] + (b[column] - a[column]) * (metres - a[0]) / (b[0] - a[0] || 1), x = across(metres) + "%", isLeft = metres < total / 2;
            const text = `${figure(value, column === 1 ? 1 : data.level.decimals)} ${title.split(", ").pop()} at ${figure(metres / unit, unit > 1 ? 2 : 0)} ${unit > 1 ? "km" : "m"}`;
            reading.replaceChildren();
            add(reading, "line", {x1: x, x2: x, y2: "100%"});
            add(reading, "circle", {cx: x, cy: up(value) + "%", r: 3.5});
            add(reading, "text", {x, y: 12, dx: isLeft ? 6 : -6, "text-anchor": isLeft ? "start" : "end"}, text);
        };
        const red = "{{ symbols.GIVEN_UP }}";
        limits.forEach(function (limit) {
            add(svg, "line", {x2: "100%", y1: up(limit) + "%", y2: up(limit) + "%", stroke: red, "stroke-dasharray": "5 4"});
            add(svg, "text", {x: "100%", y: up(limit) + "%", dy: -5, "text-anchor": "end", fill: red}, "Limit");
        });
        if (own != null) {
            add(svg, "line", {x2: 36, y1: up(own) + "%", y2: up(own) + "%", stroke: red, "stroke-width": 2});
            add(svg, "text", {x: 40, y: up(own) + "%", dy: up(own) < 8 ? 0 : -3, fill: red}, "Limit at the site");
        }
    }
    function tabulate() {
        const table = fold.querySelector("table"), titles = ["Node", "Size", "Chainage, m", "Height, m", data.level && data.level.title];
        const used = at => (at !== 1 || data.sizes) && titles[at];
        table.className = data.sizes ? "text-2" : "text-1";
        table.replaceChildren();
        [titles, ...(fold.open ? rows : []).map(row => [row.name, row.size, figure(row[0], 0), figure(row[1], 1), data.level && figure(row[2], data.level.decimals)])].forEach(function (texts, r) {
            const cells = table.insertRow();
            texts.forEach((text, at) => used(at) && cells.append(Object.assign(document.createElement(r ? "td" : "th"), {textContent: text || ""})));
        });
    }
    function draw(site) {
        choice.value = site;
        rows = [];
        stops = [];
        const path = [site], atNodes = data.level && data.level.atNodes;
        while (data.next[path[path.length - 1]] >= 0 && path.length <= data.next.length) path.push(data.next[path[path.length - 1]]);
        const pointsOf = node => data.points[data.line[node]] || [], first = path.find(node => pointsOf(node).length), node = path[path.length - 1];
        plots.replaceChildren();
        if (first === undefined) return;
        for (const at of path) {
            // A node's row takes the place of the one before it, unless the pressure steps between them.
            const points = pointsOf(at), before = rows[rows.length - 1], start = before ? before[0] : 0;
            const size = data.sizes && (points.length || !before ? data.sizes[data.line[points.length ? at : first]] : before.size);
            const row = [start, ...(points.length ? points : before || pointsOf(first)).slice(1, width)];
            if (atNodes && !points.length) row[2] = atNodes[at];
            if (before && atNodes && Math.abs(row[2] - before[2]) > 0.001) before.name ||= data.markers[at] ? data.names[at] : "Valve";
            else rows.pop();
            if (data.markers[at]) stops.push({node: at, row, level: (row[2] + (before || row)[2]) / 2});
            rows.push(Object.assign(row, {name: data.names[rows.length ? at : site], size}));
            for (let i = width; i < points.length; i += width) rows.push(Object.assign([start + points[i], ...points.slice(i + 1, i + width)], {size}));
        }
        section.querySelector(".to").textContent = "to " + data.names[node];
        plot("Height, m", 1, []);
        if (data.level) {
            // A limit far from the path's own figures would flatten its curve.
            const values = rows.map(row => row[2]), low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
            const distance = limit => Math.max(low - limit, limit - high), nearest = Math.min(...data.level.limits.map(distance));
            const own = data.level.own && data.level.own[site];
            plot(data.level.title, 2, data.level.limits.filter(limit => distance(limit) <= Math.max(high - low, own == null ? nearest : 0)), own);
        }
        tabulate();
    }
    choice.onchange = () => draw(Number(choice.value));
    fold.ontoggle = tabulate;
    document.addEventListener("site", event => data.sites.includes(event.detail) && draw(event.detail));
    draw(data.first);
}
