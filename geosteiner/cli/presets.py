"""`geosteiner presets`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..model.values import flagged
from ..results.exports.output import check_destination, replacing
from . import console
from .flags import Json, Overwrite


def presets(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The preset to show or to write.")] = None,
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FILE", help="A CSV to write it to, which --cost reads.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """List the published cost models, or write one as a price list to edit.

    Use one as it is with --cost preset:NAME. One of stations serves as the stations of --upper-level.
    """
    from ..costs.published import preset, presets
    from ..costs.published_stations import STATION_PRESETS

    key = None if name is None else name.strip().lower().removeprefix("preset:")
    stations = {own: one for own, one in STATION_PRESETS.items() if key in (None, own)}
    models = presets if name is None else {} if stations else {name.strip().lower(): preset(name)}
    described = [{"name": own, **model.describe()} for own, model in models.items()]
    texts = [_text(one, with_sizes=name is not None) for one in described]
    described += [{"name": own, "kind": "stations", **one._asdict()} for own, one in stations.items()]
    text = "\n\n".join([*texts, *(_of_stations(one, with_sizes=name is not None) for one in described[len(texts) :])])
    if output is not None:
        from ..results.exports.tables import write_price_list, write_rows

        if name is None:
            raise InputError(f"Name the preset to write: {', '.join([*models, *stations])}.")
        if Path(output).suffix.lower() != ".csv":
            raise InputError(f'A price list is written as CSV, so its name must end in .csv, unlike "{output}".')
        check_destination(output, overwrite=overwrite)
        with replacing(output, overwrite=overwrite) as temporary:
            if stations:
                write_rows(stations[str(key)].rows(), temporary)
            else:
                write_price_list(preset(name), temporary)
        use = f"the stations of {flagged('upper_level')}" if stations else flagged("cost")
        text = f"Wrote {output}. Edit its prices and its source, and give it as {use}."
    console.result(text, described, as_json=json)


def _of_stations(preset: dict[str, Any], *, with_sizes: bool) -> str:
    lines = [f"A price list of {len(preset['sizes'])} stations.", *textwrap.wrap(preset["source"], 100)]
    row = "{name:<12}uk {uk_percent}%{load_loss_kw:>8.2f} kW lost at full load{cost:>10,.0f} each"
    lines += [row.format(**size) for size in preset["sizes"] if with_sizes]
    return "\n  ".join([f"{preset['name']} (for {flagged('upper_level')}, prices in {preset['currency']})", *lines])


def _text(model: dict[str, Any], *, with_sizes: bool) -> str:
    charge = f", plus {model['per_line']:,.0f} for each line" if model["per_line"] else ""
    lines = [f"{model['text'][0].upper()}{model['text'][1:]}{charge}.", *textwrap.wrap(model["source"], 100)]
    if with_sizes:
        for size, most, price in model.get("sizes", []):
            lines.append(f"{size:<18}{'' if most is None else f'{most:.4g}':>10}{price:>14,.0f} per km")
    flow = f"flow in {model['flow_unit']}" if model["flow_unit"] else f"for {flagged('physics')}"
    return "\n  ".join([f"{model['name']} ({flow}, prices in {model['currency'] or 'no stated currency'})", *lines])
