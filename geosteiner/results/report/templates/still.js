/* With no map, the search and the tables mark a feature on the picture. Returns the function that does so. */
function showOnPicture(data, root) {
    const picture = root.querySelector(".picture"), panel = root.querySelector(".panel"), sets = setsOf(data);
    const ring = picture.appendChild(document.createElementNS(picture.namespaceURI, "circle"));
    const set = attributes => Object.entries(attributes).forEach(([name, value]) => ring.setAttribute(name, value));
    set({class: "lit-place", stroke: "{{ symbols.INK }}", "stroke-width": 2.5, "vector-effect": "non-scaling-stroke", fill: data.lit, "fill-opacity": 0.6});
    function show(feature) {
        const place = feature && data.picture[feature[0]][feature[1]], {width} = picture.viewBox.baseVal;
        panel.hidden = !place;
        if (!place) return set({r: 0});
        set({cx: place[0], cy: place[1], r: 12 * width / picture.getBoundingClientRect().width});
        panel.classList.toggle("aside", place[0] < width / 2);
        describe(panel, sets, feature, [], show);
        if (feature[0] === "node") root.dispatchEvent(new CustomEvent("site", {detail: feature[1], bubbles: true}));
    }
    offerSearch(root.querySelector(".find"), sets, feature => (show(feature), reveal(root, picture)));
    return show;
}
