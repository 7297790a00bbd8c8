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

    Use one as it is with --cost preset:NAME.
    """
    from ..costs import published

    chosen = published.presets if name is None else {name.strip().lower(): published.preset(name)}
    described = [{"name": key, **model.describe()} for key, model in chosen.items()]
    text = "\n\n".join(_text(one, with_sizes=name is not None) for one in described)
    if output is not None:
        from ..results.exports.tables import write_price_list

        if name is None:
            raise InputError(f"Name the preset to write: {', '.join(chosen)}.")
        if Path(output).suffix.lower() != ".csv":
            raise InputError(f'A price list is written as CSV, so its name must end in .csv, unlike "{output}".')
        check_destination(output, overwrite=overwrite)
        with replacing(output, overwrite=overwrite) as temporary:
            write_price_list(published.preset(name), temporary)
        text = f"Wrote {output}. Edit its prices and its source, and give it as {flagged('cost')}."
    console.result(text, described, as_json=json)


def _text(model: dict[str, Any], *, with_sizes: bool) -> str:
    charge = f", plus {model['per_line']:,.0f} for each line" if model["per_line"] else ""
    lines = [f"{model['text'][0].upper()}{model['text'][1:]}{charge}.", *textwrap.wrap(model["source"], 100)]
    if with_sizes:
        for size, most, price in model.get("sizes", []):
            lines.append(f"{size:<18}{'' if most is None else f'{most:.4g}':>10}{price:>14,.0f} per km")
    flow = f"flow in {model['flow_unit']}" if model["flow_unit"] else f"for {flagged('physics')}"
    return "\n  ".join([f"{model['name']} ({flow}, prices in {model['currency'] or 'no stated currency'})", *lines])
