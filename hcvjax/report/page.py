"""This module renders a report as one HTML file that needs no network, or as parts of a page."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from hcvjax.report import stored_figures
from hcvjax.report.document import Report, Section
from hcvjax.report.drawing import draw_all

_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_templates.filters["figure_as_json"] = stored_figures.as_text


def render(
    report: Report, subtitle: str, command: str, facts: Mapping[str, str]
) -> dict[str, bytes]:
    """Return the files of a report, by their path in a run's folder."""
    drawn = draw_all(report.figures)
    files = {f"figures/{name}": content for name, content in drawn.items()}
    images = {x.name: base64.b64encode(drawn[f"{x.name}.svg"]).decode() for x in report.figures}
    page = _templates.get_template("page.html").render(
        report=report, subtitle=subtitle, command=command, facts=facts, images=images
    )
    return files | {
        stored_figures.FILE_NAME: stored_figures.as_json(report.figures),
        "report.html": page.encode(errors="replace"),
    }


def opening_of(report: Report) -> str:
    """Return the report's answer, its warnings and its short table, as part of a page."""
    return _templates.get_template("fragment.html").render(report=report, sections=None)


def fragment_of(sections: Sequence[Section], *, draw: bool) -> str:
    """Return these sections as part of a page, with their figures drawn or as data."""
    if not draw:
        return _templates.get_template("fragment.html").render(sections=sections, images=None)
    from hcvjax.report.figures import canvas_of, svg_of  # Matplotlib is slow to load.

    figures = [x.figure for x in sections if x.figure]
    images = {x.name: base64.b64encode(svg_of(canvas_of(x))).decode() for x in figures}
    return _templates.get_template("fragment.html").render(sections=sections, images=images)
