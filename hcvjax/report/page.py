"""One HTML file that needs no network, and its figures as files."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from hcvjax.report.document import Report
from hcvjax.report.drawing import draw_all


def render(
    report: Report, subtitle: str, command: str, facts: Mapping[str, str]
) -> dict[str, bytes]:
    """The files of a report, by their path in a run's folder."""
    figures = [section.figure for section in report.sections if section.figure]
    drawn = draw_all(figures)
    files = {f"figures/{name}": content for name, content in drawn.items()}
    images = {x.name: base64.b64encode(drawn[f"{x.name}.svg"]).decode() for x in figures}
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    template = environment.from_string(
        Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    )
    page = template.render(
        report=report, subtitle=subtitle, command=command, facts=facts, images=images
    )
    return files | {"report.html": page.encode(errors="replace")}
