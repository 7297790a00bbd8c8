"""The one-page report, for a reader with no GIS."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from ...errors import first_few
from ...formats.geopackage import refuse_edited
from ..exports.output import replacing
from . import headline
from .attributes import Columns, shown_columns
from .backgrounds import LEAFLET_SCRIPT, LEAFLET_STYLES, Tiles, background
from .looks import looks_of
from .mapdata import MAP_MARGIN, map_data, script_value
from .markup import render
from .picture import framed, picture, places_in
from .profile import profile_data
from .scene import Scene
from .sections import sections
from .sections.assumptions import assumptions, for_engineers, search
from .sections.table import MOST_PRINTED, MOST_UNFOLDED
from .surroundings import missing_files
from .tints import detour_bands

if TYPE_CHECKING:
    from ...model.network import Network

MOST_WARNINGS = 8  # at the top; the engineers' section has them all


def write_report(
    network: Network,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    tiles: Tiles = None,
    columns: Columns = None,
    overwrite: bool = True,
) -> None:
    """Write the report as one HTML file, whole or not at all."""
    refuse_edited(network)
    page = report_page(network, title, tiles, columns)
    with replacing(path, overwrite=overwrite) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def report_page(network: Network, title: str | None = None, tiles: Tiles = None, columns: Columns = None) -> str:
    beneath, summary, looks = background(tiles), network.summary, looks_of(network)
    scene, frame = Scene.of(network, margin=MAP_MARGIN), framed(network)
    scene.tints = frame.tints = detour_bands(network)
    levels = [look for look in looks[1:] if look.site_notes]
    profiles = profile_data(network)
    return render(
        "page.html",
        title=title
        or ("Priced drawing" if "valid" in summary else "Adapted design" if "changes" in summary else "Network design"),
        subtitle=headline.subtitle(network),
        alerts=list(headline.alerts(network)),
        headlines=headline.headlines(network),
        checks=headline.checks(network),
        warnings=[*_missing(network), *headline.warnings(network)],
        most_warnings=MOST_WARNINGS,
        most_printed=MOST_PRINTED,
        most_unfolded=MOST_UNFOLDED,
        causes=[(network.lines["line_id"].iloc[cause.line], cause) for cause in scene.causes],
        picture=picture(frame, looks[0]),
        further=[(look, picture(frame, look, "levels", pixels=0)) for look in levels],
        scene=scene,
        looks=looks,
        sections=sections(network),
        profiles=profiles and script_value(profiles),
        assumptions=assumptions(network),
        for_engineers=for_engineers(network),
        search=list(search(network)),
        all_warnings=summary.get("warnings", []),
        version=summary.get("version", ""),
        data=script_value(
            map_data(scene, looks, beneath, shown_columns(network, columns)) | {"picture": places_in(frame)}
        ),
        leaflet_script=LEAFLET_SCRIPT,
        leaflet_styles=LEAFLET_STYLES,
    )


def _missing(network: Network) -> list[str]:
    files = missing_files(network)
    return (
        [f"The map lacks {first_few(files)}, which could not be found. The figures are as designed."] if files else []
    )
