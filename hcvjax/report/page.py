"""One HTML file that needs no network, and its figures as files."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from hcvjax.report import figures
from hcvjax.report.document import Report


def render(
    report: Report, subtitle: str, command: str, facts: Mapping[str, str]
) -> dict[str, bytes]:
    """The files of a report, by their path in a run's folder."""
    files: dict[str, bytes] = {}
    images = {}
    for figure in filter(None, (section.figure for section in report.sections)):
        drawn = figures.draw(figure)
        files |= {f"figures/{figure.name}.{suffix}": content for suffix, content in drawn.items()}
        images[figure.name] = base64.b64encode(drawn["svg"]).decode()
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
