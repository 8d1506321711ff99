"""A Report as one self-contained page, or as a fragment for a notebook."""

import base64
from functools import cache

import jinja2
from markupsafe import Markup

from .._wording import printable
from .blocks import SIMULATED_LABEL, Paragraph, Picture, Report


def _image_source(picture: Picture) -> str:
    from .canvas import rendered

    return "data:image/svg+xml;base64," + base64.b64encode(rendered(picture.draw, "svg")).decode()


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.filters.update(kind=lambda block: type(block).__name__, image=_image_source)
    environment.globals["simulated_label"] = SIMULATED_LABEL
    return environment


def as_page(report: Report) -> str:
    return _templates().get_template("page.html").render(report=report, sections=report.page)


def as_fragment(report: Report) -> str:
    sections = [
        section for section in report.summary if section.blocks != [Paragraph(report.finding)]
    ]
    return _templates().get_template("report.html").render(report=report, sections=sections)
