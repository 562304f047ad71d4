"""Declare the options of `study=tornado`, plan its runs and draw its findings."""

from functools import partial
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, StrictBool, model_validator

from hcvjax._errors import HcvjaxError
from hcvjax.economics._intervals import estimate
from hcvjax.engine.runner import Engine
from hcvjax.engine.sizing import need_of
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.results import Results
from hcvjax.report import overview, value
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.report.parameters import shown
from hcvjax.schema.config import SCHEMA, Config
from hcvjax.schema.fields import KeyGroup, Number, Ratio, ascending
from hcvjax.schema.keys import value_at
from hcvjax.schema.quantities import Kind
from hcvjax.schema.setting import StageShares
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.findings import Findings, comparing, require_a_strategy, tabulate
from hcvjax.studies.options import LEVERS, Names, check_lever, is_switched_on, matters, with_lever
from hcvjax.studies.tornado import page

_ENDS = ("low", "high")
_SHEET = TableNote("Net benefit a person, in {nmb_unit}.")
_STAGES = "setting.survey.stage_shares"
_STAGES_BY_AGE = "setting.survey.stage_shares_by_age"


NumberOrKey = Annotated[StrictBool | Number | str, Field(union_mode="left_to_right")]
_ROWS_AT_A_GLANCE = 8  # The report's summary shows this many of the widest swings.


class OneWayRange(KeyGroup):
    keys: Names
    values: tuple[NumberOrKey, NumberOrKey] | None = None
    factors: Annotated[tuple[Ratio, Ratio], ascending] | None = None
    # If this names a key, the range applies only where that key is not at its default.
    only_with: str | None = None

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.values is None) == (self.factors is None):
            raise ValueError("give either values or factors, and set the other to null")
        return self


def _ranges(config: Config, study: "TornadoStudy") -> dict[str, OneWayRange]:
    """Return the ranges that apply to this run.

    For example, a start from a survey has no burn-in to vary, and no factor moves a 0.
    """

    def applies(name: str, span: OneWayRange) -> bool:
        blame = f"study.ranges.{name}"
        if not is_switched_on(config, span.only_with, blame):
            return False
        levers = [x for x in span.keys if x.startswith(LEVERS)]
        if levers:
            if not span.factors or len(levers) < len(span.keys):
                raise HcvjaxError(
                    f"{blame}: levers move by factors, and with no other keys; split it"
                )
            for key in levers:
                check_lever(key, blame)
            return any(matters(config, key) for key in levers)
        values = [value_at(config, key) for key in span.keys]
        is_used = all(matters(config, key) for key in span.keys)
        return is_used and (not span.factors or (None not in values and any(values)))

    spans = {name: _in_every_band(config, span) for name, span in study.ranges.items() if span}
    return {name: span for name, span in spans.items() if applies(name, span)}


def _in_every_band(config: Config, span: OneWayRange) -> OneWayRange:
    """Return the range with each stage's share moved at every age, where stages are by age."""
    bands = config.setting.survey.stage_shares_by_age
    keys = []
    for key in span.keys:
        group, _, stage = key.rpartition(".")
        by_age = [f"{_STAGES_BY_AGE}.{band}.{stage}" for band in range(len(bands or ()))]
        keys += by_age if by_age and group == _STAGES else [key]
    return span.model_copy(update={"keys": tuple(keys)})


def _is_a_stage(key: str) -> bool:
    """Say whether a key is one stage's share of the survey's infections."""
    group = SCHEMA.at(key.rpartition(".")[0])
    return group is not None and group.section is StageShares


def _adding_to_one(config: Config, moved: dict[str, Any]) -> dict[str, Any]:
    """Return the moved values, with each set of stages among them scaled to add to 1 again."""
    scaled: dict[str, float] = {}
    for group in dict.fromkeys(key.rpartition(".")[0] for key in moved if _is_a_stage(key)):
        shares = {f"{group}.{stage}": share for stage, share in value_at(config, group)}
        shares = {key: moved.get(key, share) for key, share in shares.items()}
        total = sum(shares.values()) or 1
        scaled |= {key: share / total for key, share in shares.items()}
    return moved | scaled


def _times(factor: float, value: float, is_share: bool) -> float:
    """Return the value times the factor, keeping a share at or below 1."""
    return min(value * factor, 1.0) if is_share else value * factor


def _moved(config: Config, span: OneWayRange, end: int) -> dict[str, Any]:
    """Return the value of each of a range's keys at its low end (0) or its high end (1)."""

    def scaled(key: str, value: Any, factor: float) -> Any:
        """Return a number, or each number in a list or by year, times the factor."""
        if isinstance(value, tuple):
            return tuple(scaled(key, item, factor) for item in value)
        if isinstance(value, dict):
            return {year: scaled(key, item, factor) for year, item in value.items()}
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise HcvjaxError(f"study.ranges: {key} is not a number; choose a key that is")
        if isinstance(value, int):
            return round(value * factor)
        if _is_a_stage(key):
            return value * factor  # The stages are weights here, and are later scaled to add to 1.
        declared = SCHEMA.at(key)
        quantity = declared.quantity if declared else None
        if quantity and quantity.kind in (Kind.RATE, Kind.RATIO):
            return min(value * factor, quantity.high)
        return _times(factor, value, quantity is not None and quantity.is_capped_at_one(value))

    if span.values:
        given = span.values[end]
        return dict.fromkeys(
            span.keys, value_at(config, given) if isinstance(given, str) else given
        )
    assert span.factors
    return {key: scaled(key, value_at(config, key), span.factors[end]) for key in span.keys}


def _variant(config: Config, name: str, span: OneWayRange, end: int) -> Experiment:
    """Return the experiment at one end of a range, or raise if it cannot be run."""
    if span.factors and span.keys[0].startswith(LEVERS):
        for key in span.keys:
            config = with_lever(config, key, partial(_times, span.factors[end]))
        return comparing(config, name=f"{name}, {_ENDS[end]}")
    moved = _adding_to_one(config, _moved(config, span, end))
    blame = f"study.ranges.{name}"
    variant = comparing(with_validated_values(config, moved, blame), name=f"{name}, {_ENDS[end]}")
    try:
        need_of(variant)
    except HcvjaxError as error:
        raise HcvjaxError(f"{blame}: {error}; or narrow this range, or set it to null") from None
    return variant


class TornadoStudy(KeyGroup):
    name: Literal["tornado"]
    ranges: dict[str, OneWayRange | None]

    def plan(self, config: Config) -> list[Experiment]:
        """Return the base case, and then the low and the high end of each range."""
        if config.compares_strategies:
            require_a_strategy(config, self.name)
        base = comparing(config, name="Base case")
        need_of(base)  # Check the base case first, so that its faults are not blamed on a range.
        ranges = _ranges(config, self).items()
        variants = [_variant(config, name, span, end) for name, span in ranges for end in (0, 1)]
        if not variants:
            raise HcvjaxError("study.ranges: no range applies to this setting; add one")
        return [base, *variants]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        config = inputs.config
        variants = iter(results[1:])
        lookup = tabulate(results[0])
        scenarios = lookup.scenarios
        rows = []
        for name, span in _ranges(config, self).items():
            for end, side in enumerate(_ENDS):
                nmb = estimate(outcomes_of(next(variants), config.economics.accounting)["nmb"])
                for column in range(len(scenarios))[1:] or [0]:
                    # Rounds that equal the status quo are run as it, so theirs is always the last
                    # column, whether or not the base case and this end have as many.
                    own = column if config.compares_strategies else -1
                    row = {"parameter": name, "end": side, "value": _in_words(config, span, end)}
                    found = {key: float(x[own]) for key, x in nmb._asdict().items()}
                    rows.append(row | found | {"strategy": scenarios[column].label})
        lookup.tables.update({"tornado": pd.DataFrame(rows)})

        best = overview.best_of(lookup, scenarios)
        lookup.tables.update(explain.tables_of(engine, results[0], best))
        section = page.section(lookup, best)
        answer = [value.impact(lookup, best), value.worth(lookup, best), *page.answer(lookup, best)]
        assert section.table is not None
        sections = [section, *overview.sections(lookup, scenarios, best)]
        report = Report(
            "What moves the answer most?", answer, sections, section.table.head(_ROWS_AT_A_GLANCE)
        )
        return Findings(
            lookup, report, sheets={"tornado": _SHEET}, uncertainty_titles=(section.title,)
        )


def _in_words(config: Config, span: OneWayRange, end: int) -> str:
    """Return one end of a range as text: its value, or its factor if it has no one value."""
    key = span.keys[0]
    if span.factors and (
        len(span.keys) > 1
        or key.startswith(LEVERS)
        or isinstance(value_at(config, key), tuple | dict)
    ):
        return f"times {span.factors[end]:g}"
    return shown(_moved(config, span, end)[key])
