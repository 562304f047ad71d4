"""The study's options, plan and tables."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs import strategy_file
from hcvjax.inputs.layers import assign
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes import goals
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import tabulate
from hcvjax.report import overview
from hcvjax.report.document import Report
from hcvjax.schema import lever_checks
from hcvjax.schema.config import Config, changed, checked
from hcvjax.schema.fields import Amount, CalendarYear, Count, Section, as_list, ascending, between
from hcvjax.schema.levers import Levers, Strategy
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.eliminate import page
from hcvjax.studies.eliminate.search import Position, Search
from hcvjax.studies.findings import FRESH, Findings, comparing
from hcvjax.studies.options import SCHEDULE_KEYS, Options, Several

FILE_NAME = "strategies.yaml"
_JUDGED = {"": "mean", "_ci_low": "ci_low", "_ci_high": "ci_high", "_verdict": "verdict"}
# What no programme could better: it shows whether the bounds or the disease set the limit.
_CURE_EVERYONE = Levers(direct_share_per_year=1, retreat=True, clinic_risk_reduction=1)


class FreeLever(Section):
    key: str
    bounds: Annotated[tuple[Amount, Amount], ascending]


class EliminateStudy(Options):
    ignores = ((*SCHEDULE_KEYS, "treatment.uptake"), "study.levers")
    takes_strategies = True

    name: Literal["eliminate"]
    goals: Annotated[tuple[Literal["infections", "liver_deaths", "both"], ...], as_list]
    year: CalendarYear
    other_years: Annotated[tuple[Annotated[int, between(-50, 50, whole=True)], ...], as_list]
    search_replications: Several
    max_trials: Count
    base: Levers
    levers: dict[str, FreeLever | None]

    @property
    def _free(self) -> dict[str, FreeLever]:
        return {name: x for name, x in self.levers.items() if x}

    @property
    def _wanted(self) -> list[str]:
        return [name for name in goals.FALLS if {name, "both"} & set(self.goals)]

    def plan(self, config: Config) -> list[Experiment]:
        """Each trial depends on the last, so only current care is known ahead."""
        if not (self._free and self._wanted):
            raise HcvjaxError(
                "study.levers, study.goals: there is nothing to search; give at least one of each"
            )
        fixed = {".".join(parts) for parts, _ in config.strategy.numbers()}
        for name, lever in self._free.items():
            if (key := lever.key.removeprefix("strategy.")) in fixed:
                raise HcvjaxError(
                    f"strategy.{key}: the search moves this lever; to hold it still, add "
                    f"study.levers.{name}=null"
                )
        self._check_calendar(config)
        for end in (0.0, 1.0):
            plan = self._plan_at(config, np.full(len(self._free), end))
            lever_checks.check_levers(config.setting, "study.base", plan)
        years = row_of(config, max(self._years(config)))
        current = comparing(self._with(config, {"plan": plan}, years), name="Current care")
        searched = range(FRESH, FRESH + self.search_replications)
        final = comparing(self._with(config, {"plan": plan}, max(years, config.programme_years)))
        return [
            replace(current, policies=current.policies[:1], replications=searched),
            replace(final, replications=range(0)),
        ]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        config = inputs.config
        search = Search(engine, results[0], lambda x: self._plan_at(config, x), len(self._free))
        most = search.at(search.most)
        rows_of = {year: row_of(config, year) for year in self._years(config)}
        aims = {
            year: [x for x in self._wanted if search.room(most, x, row, margin_se=0) >= 0]
            for year, row in rows_of.items()
        }
        found = search.cheapest({row: aims[year] for year, row in rows_of.items()}, self.max_trials)
        positions = {year: found[row] for year, row in rows_of.items()}

        plans = {
            page.name_of(x, aims[x]): self._plan_at(config, positions[x]) for x in sorted(positions)
        }
        years = max(results[0].experiment.config.programme_years, config.programme_years)
        others = {name: x for name, x in config.strategies.items() if name not in plans}
        confirmed = engine.simulate(
            comparing(self._with(config, plans | others, years), name="Confirmation")
        )
        lookup = tabulate(confirmed)
        rows = [
            {
                "strategy": name,
                "year": year,
                "aims": " and ".join(aims[year]),
                **_outcome(confirmed, column, year),
            }
            for column, (name, year) in enumerate(zip(plans, sorted(positions), strict=True), 1)
        ]
        lookup.tables["plans"] = pd.DataFrame(rows)
        lookup.tables["levers"], lookup.tables["limits"] = self._parts(
            config, engine, positions[self.year]
        )

        view = page.Plan(lookup, self.year, self._wanted, FILE_NAME)
        sections = [*view.sections(), *overview.sections(lookup, lookup.scenarios, view.scenario)]
        warnings = list(lever_checks.warnings_for(config.setting, plans))
        warnings += map(page.too_few, search.thin_goals(self._wanted))
        report = Report(
            "The cheapest way to WHO's goals", view.answer(), sections, view.glance(), warnings
        )
        return Findings(lookup, report, {FILE_NAME: strategy_file.as_text(plans)})

    def _parts(
        self, config: Config, engine: Engine, position: Position
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The plan with each lever at its lower bound in turn; and the most that could be done."""
        without = {
            f"without {number}": self._plan_at(
                config, np.where(np.arange(position.size) == number, 0, position)
            )
            for number in range(position.size)
        }
        limits = {
            "upper bounds": self._plan_at(config, np.ones_like(position)),
            "everyone cured": _CURE_EVERYONE,
        }
        years = row_of(config, self.year)
        results = engine.simulate(
            comparing(self._with(config, without | limits, years), name="Each lever")
        )
        found = [
            _outcome(results, column, self.year) for column in range(1, len(without | limits) + 1)
        ]
        chosen = [
            {
                "lever": name,
                "key": x.key,
                "low": x.bounds[0],
                "high": x.bounds[1],
                "chosen": _value(x, place),
            }
            for (name, x), place in zip(self._free.items(), position, strict=True)
        ]
        levers = pd.concat(
            [pd.DataFrame(chosen), pd.DataFrame(found[: len(without)]).add_suffix("_without")],
            axis=1,
        )
        return levers, pd.DataFrame(
            found[len(without) :], pd.Index(limits, name="limit")
        ).reset_index()

    def _check_calendar(self, config: Config) -> None:
        if config.first_calendar_year is None or not config.transmission:
            raise HcvjaxError(
                "study=eliminate: goals need transmission and a calendar; give a country, or a "
                "survey start with setting.survey.year"
            )
        if self.year <= config.first_calendar_year:
            raise HcvjaxError(
                f"study.year: {self.year} leaves no time after a start in "
                f"{config.first_calendar_year}; give a later year"
            )

    def _years(self, config: Config) -> list[int]:
        """The main one first."""
        others = (self.year + x for x in self.other_years)
        return list(dict.fromkeys([self.year, *(x for x in others if row_of(config, x) > 1)]))

    def _plan_at(self, config: Config, position: Position) -> Levers:
        values: dict[str, Any] = self.base.changed_by(config.strategy).model_dump(exclude_none=True)
        for lever, place in zip(self._free.values(), position, strict=True):
            assign(values, lever.key.removeprefix("strategy."), _value(lever, place))
        return checked(Levers, values, within="study.levers")

    def _with(self, config: Config, plans: dict[str, Levers], years: int) -> Config:
        changes = {
            "strategy": Strategy(),
            "strategies": plans,
            "programme_years": years,
            "goal_year": self.year,
        }
        return changed(config, changes, "study.year")


def _value(lever: FreeLever, place: float) -> float:
    low, high = lever.bounds
    return min(max(float(f"{low + place * (high - low):.3g}"), low), high)


def _outcome(results: Results, column: int, year: int) -> dict[str, Any]:
    """Extra programme spending until that year's end, and the two falls in it."""
    row = row_of(results.experiment.config, year)
    spent = results.programme_spending[..., : row + 1].mean(axis=0).sum(axis=-1)
    found = {"extra_spending": spent[column] - spent[0]}
    for name, judged in goals.falls_in(results, row).items():
        found |= {f"fall_in_{name}{suffix}": judged[key][column] for suffix, key in _JUDGED.items()}
    return found
