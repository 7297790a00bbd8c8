/* Put the map in the picture's place, if Leaflet's script and its stylesheet have both arrived. */
function startMap(data) {
    const page = document.documentElement, view = document.getElementById("view");
    const trial = document.body.appendChild(Object.assign(document.createElement("div"), {className: "leaflet-pane"}));
    const isStyled = getComputedStyle(trial).position === "absolute";
    trial.remove();
    page.className = "";
    if (!window.L || !isStyled) {
        page.className = "still";
        return followLinks(showOnPicture(data, view));
    }

    page.className = "live";
    // One finger, and the wheel until the map is clicked, scroll the page.
    const byTouch = matchMedia("(pointer: coarse)").matches;
    let map, show;
    try {
        map = L.map("map", {crs: data.onEarth ? L.CRS.EPSG3857 : L.CRS.Simple, zoomControl: false, scrollWheelZoom: false, dragging: !byTouch, tap: false});
        show = showNetwork(map, data, view);
    } catch (error) {
        page.className = "";
        throw error;
    }
    map.on("focus click", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
    const hint = view.querySelector(".hint"), surface = map.getContainer();
    surface.addEventListener("touchmove", event => hint.hidden = !byTouch || event.touches.length > 1, {passive: true});
    surface.addEventListener("touchend", () => setTimeout(() => hint.hidden = true, 900));
    followLinks(show);
}

function followLinks(show) {
    document.addEventListener("click", function (event) {
        const link = event.target.closest("[data-show]");
        if (!link) return;
        const [kind, at] = link.dataset.show.split(" ");
        show([kind, Number(at)]);  // the link itself scrolls to the map, and Back returns to the row
    });
}
