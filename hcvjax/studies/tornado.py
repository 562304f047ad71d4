"""Which inputs move the net monetary benefit most, one at a time?"""

from typing import Any

import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.runner import Engine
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


def _ranges(config: Config) -> dict[str, Range]:
    """Those that apply: a start from a survey has no burn-in, for one."""
    assert isinstance(config.study, TornadoStudy)

    def applies(key: str) -> bool:
        return value_at(config, key) is not None and not key.startswith(config.setting.unused_keys)

    return {name: x for name, x in config.study.ranges.items() if x and all(map(applies, x.keys))}


def _moved(config: Config, span: Range, end: int) -> dict[str, Any]:
    def scaled(value: Any, factor: float) -> Any:
        if isinstance(value, tuple):
            return tuple(scaled(item, factor) for item in value)
        if not isinstance(value, int | float):
            raise HcvjaxError(f"study.ranges: {span.keys[0]} is not a number; choose a key that is")
        return round(value * factor) if isinstance(value, int) else value * factor

    if span.values:
        value = span.values[end]
        return dict.fromkeys(
            span.keys, value_at(config, value) if isinstance(value, str) else value
        )
    assert span.factors
    return {key: scaled(value_at(config, key), span.factors[end]) for key in span.keys}


def plan(config: Config) -> list[Experiment]:
    variants = [
        comparing(
            changed(config, _moved(config, span, end), f"study.ranges.{name}"),
            name=f"{name}, {side}",
        )
        for name, span in _ranges(config).items()
        for end, side in enumerate(_ENDS)
    ]
    if not variants:
        raise HcvjaxError("study.ranges: no range applies to this setting; add one")
    return [comparing(config, name="Base case"), *variants]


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
