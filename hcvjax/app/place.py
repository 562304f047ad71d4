"""Give a place's inputs as the controls show them, before anything is simulated."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hcvjax.app import fields, money, numbers
from hcvjax.app.fields import Field
from hcvjax.countries import first_year
from hcvjax.countries.build import rounded
from hcvjax.countries.figures import names_by_code, with_an_estimate
from hcvjax.economics._intervals import spread
from hcvjax.inputs.country_layers import stages_of_all_ages
from hcvjax.inputs.python_data import PythonData
from hcvjax.inputs.resolve import Inputs
from hcvjax.inputs.stack import nested
from hcvjax.outcomes import changes
from hcvjax.running import job
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import value_at
from hcvjax.schema.levers import NO_CARE, Lever
from hcvjax.setup.experiment import first_attempts
from hcvjax.studies.draws.sampler import Sampler

_ANY_PREVALENCE = "setting.survey.rna_prevalence=0.01"
_FOR_INJECTORS = {"drives.injectors.injectors_only": True, "drives.injectors.repeat": True}
_OF_STAGES = "each draw has the stages that give its own deaths"


class ShownInput(NamedTuple):
    """One input in the units of its key, with where it and its range came from."""

    value: float | None
    ends: tuple[float, float] | None
    source: str
    source_of_ends: str


@dataclass(frozen=True)
class Place:
    source: "Source"
    inputs: Inputs
    _stage_ends: dict[str, tuple[float, float]] = dataclasses.field(default_factory=dict)

    @property
    def currency(self) -> str:
        return self.inputs.config.setting.currency

    @property
    def own_currency(self) -> str:
        """Return the currency that the place came with, which the user may have changed."""
        return self.source.unedited.currency

    def held_texts(self, field: Field, state: Mapping[str, str]) -> dict[str, str]:
        """Return an input's value and range, if it has them, as this state would hold them."""
        cited = self.cited(field)
        values = () if cited.value is None else (cited.value, *(cited.ends or ()))
        named = zip((field, *map(field.end, fields.ENDS)), values, strict=False)
        texts = {x.name: x.text(value, grouped=True) for x, value in named}
        return {k: money.as_held(state, x) if field.is_money else x for k, x in texts.items()}

    def moved(self, levers: Mapping[str, str]) -> dict[str, str]:
        """Return the levers' texts that differ from current care, which an edit may change."""
        return {
            name: text
            for name, text in levers.items()
            if fields.LEVERS[name].read(text) != self.current(fields.LEVERS[name])
        }

    def strategy(self, levers: Mapping[str, str]) -> dict[str, Any]:
        """Return what the levers' texts change, as a strategy file has it."""
        values: dict[str, Any] = {}
        for name, text in levers.items():
            lever = fields.LEVERS[name]
            values[lever.key] = lever.read(text) if lever.quantity else bool(lever.read(text))
        adults, age, injectors = (fields.LEVERS[x] for x in ("adults", "age", "injectors"))
        if adults.key in values:
            values.setdefault(age.key, self.current(age))
        elif not self.current(adults):  # Without a campaign, its age and repeating mean nothing.
            values = {key: x for key, x in values.items() if not key.startswith("drives.adults.")}
        if injectors.key in values:
            values |= _FOR_INJECTORS
        return nested(values)

    def cited(self, field: Field) -> ShownInput:
        setting = self.inputs.config.setting
        sources = self.inputs.sources
        key = field.key.removeprefix("setting.")
        source = sources.get(field.key, "")
        if field is fields.PREVALENCE:
            # A run holds the share's range as that of the count.
            exact = numbers.tidy if field.key in self.inputs.user_keys else rounded
            count = self.cited(fields.INFECTED)
            shares = [exact(x / setting.real_population) for x in count.ends or ()]
            ends = (shares[0], shares[1]) if shares else setting.intervals.get(key)
            return ShownInput(exact(first_year.prevalence_of(setting)), ends, source, "")
        if field in fields.STAGES and setting.survey.stage_shares_by_age:
            source = sources.get("setting.survey.stage_shares_by_age", "")
            return ShownInput(self._stages[key], self._stage_ends.get(key), source, _OF_STAGES)
        value = value_at(self.inputs.config, field.key)
        ends = setting.intervals.get(key)
        return ShownInput(
            value, ends, source, sources.get(f"{INTERVALS}.{key}", "") if ends else ""
        )

    def current(self, lever: Field) -> Lever:
        """Return where a lever stands under current care."""
        care = self.inputs.config.setting.current_care
        if not lever.key.startswith("drives."):
            value: Lever | None = getattr(care, lever.key)
            return value or 0
        _, name, key = lever.key.split(".")
        if name in care.running_drives:
            return getattr(care.running_drives[name], key) or 0
        return fields.DEFAULT_AGE_YEARS if key == "from_age_years" else 0

    def find_stage_ends(self) -> None:
        """Work out the ranges of fitted stages. That takes too long to do before a first answer."""
        config = self.inputs.config
        if self._stage_ends or not (
            config.setting.survey.stage_shares_by_age and config.draws_inputs
        ):
            return
        setting = Sampler(config).setting_of(first_attempts(range(config.replications)))
        for key, shares in stages_of_all_ages(setting).items():
            low, high = map(float, spread(np.atleast_1d(shares)))
            if low < high:
                self._stage_ends[key] = rounded(low), rounded(high)

    @property
    def care_without_levers(self) -> list[str]:
        """Return, in words, the parts of current care that the page has no lever for."""
        keys = [x.key for x in fields.LEVERS.values()]
        names = changes.names_of(self.inputs.config.setting.current_care, NO_CARE)
        return [
            changes.in_words(x)
            for x in names
            if x not in keys and f"{x}.share_per_year" not in keys
        ]

    @cached_property
    def _stages(self) -> dict[str, float]:
        return stages_of_all_ages(self.inputs.config.setting)


@dataclass(frozen=True)
class Source:
    """A source is a country, an uploaded setting, or the second laid over the first."""

    country: str | None
    upload: Path | None

    @property
    def overrides(self) -> tuple[str, ...]:
        return (f"country={self.country}",) if self.country else ()

    @property
    def has_no_estimate(self) -> bool:
        return self.upload is None and self.country not in with_an_estimate()

    @property
    def name(self) -> str:
        if self.country:
            return names_by_code()[self.country]
        return self.unedited.inputs.config.setting.name

    @cached_property
    def unedited(self) -> Place:
        """Return the place as it comes. With no estimate, only its prices and care are its own."""
        return self.with_file(
            self.upload, *self.overrides, *[_ANY_PREVALENCE] * self.has_no_estimate
        )

    def with_file(self, setting: Path | None, *overrides: str) -> Place:
        """Return the place with this setting file in place of any that was uploaded."""
        return _with_file(self, setting, *overrides)


@lru_cache(maxsize=16)  # A file of edits is named for its content, and outlasts many moves.
def _with_file(source: Source, setting: Path | None, *overrides: str) -> Place:
    inputs = job.load(*overrides, "strategy=current", data=PythonData(setting)).inputs
    return Place(source, inputs)
