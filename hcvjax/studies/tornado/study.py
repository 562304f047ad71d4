"""The study's options, plan and tables."""

import re
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.results import Results
from hcvjax.engine.scheduler import Engine
from hcvjax.engine.sizing import need_of
from hcvjax.inputs.compose import Inputs
from hcvjax.inputs.config import Config, changed, value_at
from hcvjax.inputs.fields import Amount, Number, Section, ascending
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.report.parameters import shown
from hcvjax.studies.findings import Findings, comparing
from hcvjax.studies.options import Names, Options
from hcvjax.studies.tables import outcomes_of, tabulate
from hcvjax.studies.tornado import page

_ENDS = ("low", "high")
_SHARES = r"probability|share$|prevalence|utilities\.by_|uptake|coverage"
_STAGES = "setting.survey.stage_shares."


NumberOrKey = Annotated[Number | str, Field(union_mode="left_to_right")]


class Range(Section):
    keys: Names
    values: tuple[NumberOrKey, NumberOrKey] | None = None
    factors: Annotated[tuple[Amount, Amount], ascending] | None = None

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.values is None) == (self.factors is None):
            raise ValueError("give either values or factors, and set the other to null")
        return self


def _ranges(config: Config, study: "TornadoStudy") -> dict[str, Range]:
    """Those that apply: a start from a survey has no burn-in, and no factor moves a 0."""

    def applies(span: Range) -> bool:
        values = [value_at(config, key) for key in span.keys]
        unused = any(key.startswith(config.setting.unused_keys) for key in span.keys)
        return not unused and None not in values and (any(values) or not span.factors)

    return {name: span for name, span in study.ranges.items() if span and applies(span)}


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


class TornadoStudy(Options):
    name: Literal["tornado"]
    ranges: dict[str, Range | None]

    def plan(self, config: Config) -> list[Experiment]:
        base = comparing(config, name="Base case")
        need_of(base)  # its faults are no range's
        ranges = _ranges(config, self).items()
        variants = [_variant(config, name, span, end) for name, span in ranges for end in (0, 1)]
        if not variants:
            raise HcvjaxError("study.ranges: no range applies to this setting; add one")
        return [base, *variants]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        config, variants = inputs.config, iter(results[1:])
        rows = []
        for name, span in _ranges(config, self).items():
            for end, side in enumerate(_ENDS):
                nmb = estimate(
                    outcomes_of(next(variants), config.economics.accounting)["nmb"][:, -1]
                )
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
        lookup = tabulate(results[0])
        lookup.tables.update({"tornado": pd.DataFrame(rows)})

        scenarios = lookup.scenarios
        section = page.section(lookup, scenarios[-1])
        answer = [overview.verdict(lookup, scenarios[-1])[0], *page.answer(lookup)]
        assert section.table is not None
        sections = [section, *overview.sections(lookup, scenarios, scenarios[-1])]
        return Findings(
            lookup, Report("What moves the answer most?", answer, sections, section.table.head(8))
        )
