"""Render a report as one HTML file that needs no network, or as parts of a page."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from hcvjax.report.chart import FIGURES_FILE, Figure, as_json, as_text
from hcvjax.report.document import Brief, Report, Section
from hcvjax.report.drawing import draw_all

_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    auto_reload=False,
)
_templates.filters["figure_as_json"] = as_text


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
        FIGURES_FILE: as_json(report.figures),
        "report.html": page.encode(errors="replace"),
    }


def brief_of(brief: Brief) -> str:
    """Return a brief as part of a page, with each chart's numbers in `data-figure`."""
    return opening_of(Report("", brief, []), draw=False)


def opening_of(report: Report, *, draw: bool = True) -> str:
    """Return the report's brief, its warnings and its short table, as part of a page."""
    return _fragment(report.brief.charts, draw, report=report, sections=None)


def fragment_of(sections: Sequence[Section], *, draw: bool) -> str:
    """Return these sections as part of a page, with their figures drawn or as data."""
    return _fragment([x.figure for x in sections if x.figure], draw, sections=sections)


def _fragment(figures: Sequence[Figure], draw: bool, **parts: Any) -> str:
    images = None
    if draw and figures:
        from hcvjax.report.figures import canvas_of, svg_of  # Matplotlib is slow to load.

        images = {x.name: base64.b64encode(svg_of(canvas_of(x))).decode() for x in figures}
    return _templates.get_template("fragment.html").render(images=images, **parts)
