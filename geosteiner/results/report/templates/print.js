/* A table that paper needs is unfolded while the page is printed. */
addEventListener("beforeprint", () => document.querySelectorAll(".to-print:not([open])").forEach(function (fold) {
    fold.open = true;
    fold.classList.add("unfolded");
}));
addEventListener("afterprint", () => document.querySelectorAll(".unfolded").forEach(function (fold) {
    fold.open = false;
    fold.classList.remove("unfolded");
}));
