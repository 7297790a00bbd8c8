"""The templates of the page. They escape every value that is put into them."""

from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from ...model import symbols
from . import wording


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("geosteiner.results.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(symbols=symbols, wording=wording)
    return templates


def render(template: str, **values: Any) -> Markup:
    return Markup(_templates().get_template(template).render(values))
