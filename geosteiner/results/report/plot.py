"""The design on matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...model import symbols
from . import wording
from .looks import Look, looks_of
from .scene import Scene, radius, scale_bar_m
from .shading import palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...model.network import Network

SHAPES = {"circle": "o", "square": "s", "diamond": "D"}
POINTS_PER_PX = 0.75
DASHED = (0, (3, 3))


def new_axes(inches: tuple[float, float]) -> Axes:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError('Plots need matplotlib. Install it with: pip install "geosteiner[plot]"') from error
    return plt.subplots(figsize=inches, layout="constrained")[1]


def plot_network(network: Network, ax: Axes | None = None) -> Axes:
    """Draw a network in its own CRS. See `Network.plot`."""
    ax = ax or new_axes((9, 7))
    from matplotlib.collections import LineCollection

    scene = Scene.of(network)
    west, south, east, north = scene.box
    _draw_surroundings(ax, scene)
    if len(given_up := scene.given_up()):
        given_up.plot(ax=ax, color=symbols.GIVEN_UP, linestyle=":", linewidth=1.3)
    if len(unpriced := scene.unpriced()):
        unpriced.plot(ax=ax, color=symbols.PROBLEM.fill, linestyle="--", linewidth=1.8)
    ends: dict[str, Any] = {"capstyle": "round", "joinstyle": "round"}
    paths, look = [shapely.get_coordinates(line) for line in network.lines.geometry], looks_of(network)[0]
    for _, colour, shapes in scene.trenches():
        bands = [shapely.get_coordinates(shape) for shape in shapes]
        ax.add_collection(
            LineCollection(bands, linewidths=scene.trench_px * POINTS_PER_PX, colors=colour, zorder=1, **ends)
        )
    dashes: Any = [DASHED if is_open else "solid" for is_open in scene.dashed()] if any(scene.dashed()) else "solid"
    for tint, extra_px, level, style in (("#ffffffc0", 2.0, 2, "solid"), (look.line_colours, 0.0, 3, dashes)):
        sizes = (np.array(scene.widths()) + extra_px) * POINTS_PER_PX
        ax.add_collection(LineCollection(paths, linewidths=sizes, colors=tint, linestyles=style, zorder=level, **ends))
    if len(arrows := scene.arrows()):
        arrows.plot(ax=ax, color=symbols.INK, linewidth=1.3, zorder=3.5)
    for marker, xy in scene.markers():
        area = (2 * radius(marker, scene.symbol_scale) * POINTS_PER_PX) ** 2
        edge: dict[str, Any] = {"edgecolors": marker.edge, "linewidths": scene.symbol_scale}
        ax.scatter(
            xy[:, 0], xy[:, 1], area, marker.fill, marker=SHAPES[marker.shape], label=marker.label, zorder=4, **edge
        )
    ax.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[], xlabel="", ylabel="")
    ax.spines[:].set_color("#b9c2cb")
    _draw_scale_bar(ax, east - west)
    _draw_legend(ax, scene, look)
    return ax


def _draw_surroundings(ax: Axes, scene: Scene) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, LogNorm

    west, south, east, north = scene.box
    if ground := scene.ground:
        image = ground.image(scene.network.nodes.crs, scene.box, 1600)
        ax.imshow(palette()[image], extent=(west, east, south, north))
        if ground.low < ground.high:
            ramp = ScalarMappable(LogNorm(ground.low, ground.high), ListedColormap(palette()[: ground.shades] / 255))
            bar = ax.figure.colorbar(ramp, cax=ax.inset_axes((1.02, 0, 0.02, 0.35)), label="Cost of the ground")
            ticks = np.geomspace(ground.low, ground.high, 3).tolist()
            bar.set_ticks(ticks, labels=[f"×{wording.number(tick, 2)}" for tick in ticks])
            bar.minorticks_off()
    for area in scene.areas:
        area.features.plot(ax=ax, facecolor=f"{area.colour}59", edgecolor=area.colour, linewidth=0.5)
    if len(scene.corridors):
        scene.corridors.plot(ax=ax, color=symbols.NO_GO, linewidth=0.6, alpha=0.5)
    for crossed in scene.crossed_lines:
        crossed.features.plot(ax=ax, color=crossed.colour, linewidth=0.9, alpha=0.7)
    if len(scene.existing):
        scene.existing.plot(ax=ax, color=symbols.NO_GO, linewidth=1.1)
    if len(scene.trunks):
        scene.trunks.plot(ax=ax, facecolor="none", edgecolor=symbols.SINK, linewidth=2.2)


def _draw_scale_bar(ax: Axes, width_m: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    bar_m = scale_bar_m(width_m)
    bar = AnchoredSizeBar(
        ax.transData, bar_m, wording.round_distance(bar_m), "lower left", 0.4, 0.6, 3, label_top=True, color=symbols.INK
    )
    bar.patch.set(alpha=0.85, linewidth=0)
    ax.add_artist(bar)


def _draw_legend(ax: Axes, scene: Scene, look: Look) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    unit = wording.flow_unit(scene.network).replace("$", r"\$")
    drawn, labels = ax.get_legend_handles_labels()
    handles = list(dict(zip(labels, drawn, strict=True)).values())[::-1]
    for flow, width in scene.flow_key():
        label = f"{flow} {unit}" if unit else f"Flow {flow}"
        handles.append(
            Line2D([], [], lw=width * POINTS_PER_PX, color=symbols.LINE, solid_capstyle="round", label=label)
        )
    handles += [Line2D([], [], lw=3, color=colour, label=label.replace("$", r"\$")) for label, colour in look.key]
    if any(scene.dashed()):
        handles.append(Line2D([], [], color=symbols.OPEN, linestyle=DASHED, label="Normally open line"))
    handles += [Line2D([], [], lw=6, color=colour, label=label) for label, colour, _ in scene.trenches()]
    if len(scene.given_up()):
        handles.append(Line2D([], [], color=symbols.GIVEN_UP, linestyle=":", label="Earlier route"))
    if len(scene.unpriced()):
        handles.append(Line2D([], [], color=symbols.PROBLEM.fill, linestyle="--", label=symbols.UNPRICED))
    handles += [
        Patch(facecolor=f"{a.colour}59", edgecolor=a.colour, label=a.label.replace("$", r"\$")) for a in scene.areas
    ]
    handles += [Line2D([], [], lw=0.9, color=c.colour, label=c.label.replace("$", r"\$")) for c in scene.crossed_lines]
    if len(scene.trunks):
        handles.append(Line2D([], [], lw=2.2, color=symbols.SINK, label="Existing network"))
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
