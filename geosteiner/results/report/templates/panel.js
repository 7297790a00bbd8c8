/* The panel that gives a feature's figures. It needs no map. A feature is its kind and its position in the data. */
function setsOf(data) {
    const sets = {node: data.nodes, line: data.lines};
    data.marks.forEach(marks => sets[marks.table] = marks);
    data.surroundings.forEach((areas, i) => sets["area" + i] = areas);
    return sets;
}

function addText(parent, tag, textContent, className = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), {textContent, className}));
}

function pathFrom(nodes, node) {
    const path = [];
    for (; node >= 0 && path.length < nodes.at.length; node = nodes.next[node]) path.push(node);
    return path;
}

/* Scroll to the top of `root`, unless all of its map or picture is on the screen. */
function reveal(root, view) {
    const {top, bottom} = view.getBoundingClientRect();
    if (top < 0 || bottom > innerHeight - (innerWidth <= 720 ? 120 : 0)) root.scrollIntoView({block: "start"});
}

/* `here` lists all that lies at the same place. */
function describe(panel, sets, feature, here, show) {
    const [kind, i] = feature, set = sets[kind], title = ([kind, i]) => sets[kind].titles[i];
    const button = (parent, other, others) => addText(parent, "button", title(other), "link").onclick = () => show(other, !others, others);
    panel.replaceChildren();
    const close = addText(panel, "button", "×", "close");
    close.setAttribute("aria-label", "Close");
    close.onclick = () => show(null);
    addText(panel, "strong", title(feature));
    const others = here.filter(other => other[0] !== kind || other[1] !== i);
    if (others.length) {
        const list = addText(panel, "p", "Also here: ", "others");
        others.forEach(other => button(list, other, here));
    }
    const table = addText(panel, "table", "");
    function row(label) {
        const cells = table.insertRow();
        if (!label) return Object.assign(cells.insertCell(), {colSpan: 2, className: "text"});
        cells.insertCell().textContent = label;
        return cells.insertCell();
    }
    if (kind === "line") {
        if (set.from[i] >= 0) button(row("From"), ["node", set.from[i]]);
        if (set.to[i] >= 0) button(row("To"), ["node", set.to[i]]);
    } else if (kind === "node") {
        if (set.next[i] >= 0) button(row("Connected to"), ["node", pathFrom(set, i).pop()]);
    } else if (set.line && set.line[i] >= 0) {
        button(row("On"), ["line", set.line[i]]);
    } else if (set.named && set.layer !== title(feature)) {
        row("").textContent = set.layer;
    }
    set.details.forEach(([label, texts]) => texts[i] && texts[i] !== title(feature) && (row(label).textContent = texts[i]));
}
