"""Which inputs move the net monetary benefit most, one at a time?"""

import re
from typing import Any

import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.engine.sizing import need_of
from hcvjax.inputs.compose import Job
from hcvjax.inputs.config import Config, changed, value_at
from hcvjax.inputs.study import Range, TornadoStudy
from hcvjax.report import overview
from hcvjax.report import tornado as page
from hcvjax.report.document import Report
from hcvjax.report.parameters import shown
from hcvjax.studies.findings import Findings, comparing, reading_of
from hcvjax.studies.tables import outcomes_of, tabulate

_ENDS = ("low", "high")
_SHARES = r"probability|share$|prevalence|utilities\.by_|uptake|coverage"
_STAGES = "setting.survey.stage_shares."


def _ranges(config: Config) -> dict[str, Range]:
    """Those that apply: a start from a survey has no burn-in, and no factor moves a 0."""
    assert isinstance(config.study, TornadoStudy)

    def applies(span: Range) -> bool:
        values = [value_at(config, key) for key in span.keys]
        unused = any(key.startswith(config.setting.unused_keys) for key in span.keys)
        return not unused and None not in values and (any(values) or not span.factors)

    return {name: span for name, span in config.study.ranges.items() if span and applies(span)}


def _moved(config: Config, span: Range, end: int) -> dict[str, Any]:
    def scaled(key: str, value: Any, factor: float) -> Any:
        if isinstance(value, tuple):
            return tuple(scaled(key, item, factor) for item in value)
        if not isinstance(value, int | float):
            raise HcvjaxError(f"study.ranges: {key} is not a number; choose a key that is")
        if isinstance(value, int):
            return round(value * factor)
        return min(value * factor, 1.0) if re.search(_SHARES, key) else value * factor

    if span.values:
        value = span.values[end]
        return dict.fromkeys(
            span.keys, value_at(config, value) if isinstance(value, str) else value
        )
    assert span.factors
    return {key: scaled(key, value_at(config, key), span.factors[end]) for key in span.keys}


def _variant(config: Config, name: str, span: Range, end: int) -> Experiment:
    moved, blame = _moved(config, span, end), f"study.ranges.{name}"
    if any(key.startswith(_STAGES) for key in moved):
        moved = {_STAGES + x: share for x, share in config.setting.survey.stage_shares} | moved
        stages = [key for key in moved if key.startswith(_STAGES)]
        total = sum(moved[key] for key in stages) or 1
        moved |= {key: moved[key] / total for key in stages}
    variant = comparing(changed(config, moved, blame), name=f"{name}, {_ENDS[end]}")
    try:
        need_of(variant)
    except HcvjaxError as error:
        raise HcvjaxError(f"{blame}: {error}; or narrow this range, or set it to null") from None
    return variant


def plan(config: Config) -> list[Experiment]:
    base = comparing(config, name="Base case")
    need_of(base)  # its faults are no range's
    ranges = _ranges(config).items()
    variants = [_variant(config, name, span, end) for name, span in ranges for end in (0, 1)]
    if not variants:
        raise HcvjaxError("study.ranges: no range applies to this setting; add one")
    return [base, *variants]


def conclude(job: Job, engine: Engine, results: list[Results]) -> Findings:
    config, variants = job.config, iter(results[1:])
    rows = []
    for name, span in _ranges(config).items():
        for end, side in enumerate(_ENDS):
            nmb = estimate(outcomes_of(next(variants), config.economics.accounting)["nmb"][:, -1])
            many = len(span.keys) > 1 or isinstance(value_at(config, span.keys[0]), tuple)
            value = (
                f"times {span.factors[end]:g}"
                if span.factors and many
                else shown(_moved(config, span, end)[span.keys[0]])
            )
            rows.append(
                {
                    "parameter": name,
                    "end": side,
                    "value": value,
                    **{k: float(x) for k, x in nmb._asdict().items()},
                }
            )
    tables = tabulate(results[0]) | {"tornado": pd.DataFrame(rows)}
    reading = reading_of(config, tables)
    labels = reading.scenarios["scenario"].tolist()
    section = page.section(reading, labels[-1])
    answer = [overview.verdict(reading, labels[-1])[0], *page.answer(reading)]
    assert section.table is not None
    sections = [section, *overview.sections(reading, labels, labels[-1])]
    return Findings(
        tables, Report("What moves the answer most?", answer, sections, section.table.head(8))
    )
