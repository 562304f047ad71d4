"""This module holds the options of `study=eliminate`, plans its runs and draws its findings."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.economics._intervals import spread
from hcvjax.engine.scheduler import Engine
from hcvjax.inputs import strategy_file
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes import goals
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.report import overview, value
from hcvjax.report.document import Report
from hcvjax.report.lookup import TableNote
from hcvjax.schema import lever_checks
from hcvjax.schema.config import Config
from hcvjax.schema.fields import (
    CalendarYear,
    HowMany,
    Ratio,
    Section,
    as_list,
    ascending,
)
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.quantities import whole_years
from hcvjax.schema.validation import validated, with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies.draws.sampler import held_still
from hcvjax.studies.eliminate import page
from hcvjax.studies.eliminate.search import Position, Search
from hcvjax.studies.findings import (
    FRESH,
    Findings,
    InputFile,
    comparing_plans,
    require_standard_accounting,
    tabulate,
)
from hcvjax.studies.options import Several

FILE_NAME = "strategies.yaml"
_SHEETS = {
    "plans": TableNote(
        "Spending is real and undiscounted, in {money}. Falls are fractions.", ("year",)
    ),
    "levers": TableNote(
        "Spending is real and undiscounted, in {money}. Levers and falls are fractions."
    ),
}
# Each suffix of a column in the study's tables stands for this field of a judged goal.
_JUDGED = {"": "mean", "_ci_low": "ci_low", "_ci_high": "ci_high", "_verdict": "verdict"}
# No programme could do better than this. It shows whether the bounds or the disease set the limit.
_CURE_EVERYONE = Levers(direct_share_per_year=1, retreat=True, clinic_risk_reduction=1)


class FreeLever(Section):
    key: str
    bounds: Annotated[tuple[Ratio, Ratio], ascending]


class EliminateStudy(Section):
    name: Literal["eliminate"]
    goals: Annotated[tuple[Literal["infections", "liver_deaths", "both"], ...], as_list]
    year: CalendarYear
    other_years: Annotated[tuple[Annotated[int, whole_years(-50, 50)], ...], as_list]
    search_replications: Several
    max_trials: HowMany
    base: Levers
    levers: dict[str, FreeLever | None]

    @property
    def _free(self) -> dict[str, FreeLever]:
        """Return the levers that the search may move, by name."""
        return {name: x for name, x in self.levers.items() if x}

    @property
    def _wanted(self) -> list[str]:
        """Return the goals that the user asks for, with "both" spelt out."""
        return [name for name in goals.FALLS if {name, "both"} & set(self.goals)]

    def plan(self, config: Config) -> list[Experiment]:
        """Plan current care, and make room for the rest. Each trial depends on the one before."""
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
        require_standard_accounting(config)
        for end in (0.0, 1.0):
            plan = self._plan_at(config, np.full(len(self._free), end))
            lever_checks.check_levers(config.setting, "study.base", plan)
        years = row_of(config, max(self._years(config)))
        current = self._experiment(
            held_still(_for_trials(config)), {"plan": plan}, years, "Current care"
        )
        searched = range(FRESH, FRESH + self.search_replications)
        final = self._experiment(
            config, {"plan": plan}, max(years, config.programme_years), "Confirmation"
        )
        return [
            replace(current, policies=current.policies[:1], replications=searched),
            replace(final, replications=range(0)),
        ]

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Search for each year's cheapest plan, and value the plans on other replications."""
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
            self._experiment(config, {**plans, **others}, years, "Confirmation")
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
        warnings = [page.too_few(goal) for goal in search.thin_goals(self._wanted)]
        longer = (f"programme_years={years}",) if years > config.programme_years else ()
        if longer:
            warnings.append(
                f"The programme was lengthened to {years} years, to reach the goals' year."
            )
        answer = view.answer()
        if lookup.has_later_horizon or lookup.has_injecting_deaths:
            answer.append(value.impact(lookup, view.scenario))
        report = Report(
            "The cheapest way to WHO's goals", answer, sections, view.glance(), warnings
        )
        file = InputFile("strategy_file", strategy_file.as_text(plans), longer)
        return Findings(lookup, report, {FILE_NAME: file}, _SHEETS)

    def _parts(
        self, config: Config, engine: Engine, position: Position
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return two tables: what each lever adds to the plan, and the most that could be done.

        The first comes from running the plan with each lever at its lower bound in turn.
        """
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
        experiment = self._experiment(_for_trials(config), without | limits, years, "Each lever")
        results = engine.simulate(experiment)
        found = [
            _outcome(results, column, self.year) for column in range(1, len(without | limits) + 1)
        ]
        plan = self._plan_at(config, position)
        chosen = [
            {
                "lever": name,
                "key": x.key,
                "low": x.bounds[0],
                "high": x.bounds[1],
                "chosen": value_at(plan, x.key.removeprefix("strategy.")),
            }
            for name, x in self._free.items()
        ]
        levers = pd.concat(
            [pd.DataFrame(chosen), pd.DataFrame(found[: len(without)]).add_suffix("_without")],
            axis=1,
        )
        return levers, pd.DataFrame(
            found[len(without) :], pd.Index(limits, name="limit")
        ).reset_index()

    def _check_calendar(self, config: Config) -> None:
        """Raise unless the run has transmission, and a calendar that starts before the goals."""
        if config.first_calendar_year is None or not config.transmission:
            raise HcvjaxError(
                "study=eliminate: goals need transmission and a calendar; give a country, or a "
                "survey start with setting.survey.year"
            )
        if self.year <= config.first_calendar_year:
            raise KeyedError(
                "study.year",
                f"{self.year} leaves no time after a start in "
                f"{config.first_calendar_year}; give a later year",
            )

    def _years(self, config: Config) -> list[int]:
        """Return the calendar years to find a plan for, with the main one first."""
        others = (self.year + x for x in self.other_years)
        return list(dict.fromkeys([self.year, *(x for x in others if row_of(config, x) > 1)]))

    def _plan_at(self, config: Config, position: Position) -> Levers:
        """Return the base, with the user's strategy and then the search's levers laid over it."""
        values: dict[str, Any] = self.base.changed_by(config.strategy).model_dump(exclude_none=True)
        for lever, place in zip(self._free.values(), position, strict=True):
            *parents, name = lever.key.removeprefix("strategy.").split(".")
            group = values
            for parent in parents:
                if not isinstance(group.get(parent), dict):
                    group[parent] = {}
                group = group[parent]
            group[name] = _value(lever, place)
        plan = validated(Levers, values, within="study.levers")
        if not config.setting.is_fitted_to_figures:
            return plan
        # A country has care of its own, which only the user's strategy may cut.
        care = config.setting.current_care
        own = config.strategy.shortfalls(care, None)
        return plan.with_numbers(
            {k: x for k, x in plan.shortfalls(care, None).items() if k not in own}
        )

    def _experiment(
        self, config: Config, plans: dict[str, Levers], years: int, name: str
    ) -> Experiment:
        """Return current care beside the plans, in a programme of so many years."""
        changes = {"programme_years": years, "goal_year": self.year}
        return comparing_plans(with_validated_values(config, changes, "study.year"), plans, name)


def _for_trials(config: Config) -> Config:
    """Return the configuration without its horizon, since a trial is judged in the goals' year."""
    return with_values(config, {"horizon_year": None})


def _value(lever: FreeLever, place: float) -> float:
    """Return a lever's value at a place from 0 to 1 between its bounds, to three digits."""
    low, high = lever.bounds
    return min(max(float(f"{low + place * (high - low):.3g}"), low), high)


def _outcome(results: Results, column: int, year: int) -> dict[str, Any]:
    """Return a plan's extra spending until the end of a year, and the two falls in that year."""
    row = row_of(results.experiment.config, year)
    spent = results.programme_spending[..., : row + 1].sum(axis=-1)
    extra = spent[:, column] - spent[:, 0]
    found = {"extra_spending": extra.mean()}
    falls = goals.falls_in(results, row)
    for name, judged in falls.items():
        found |= {f"fall_in_{name}{suffix}": judged[key][column] for suffix, key in _JUDGED.items()}
    if results.experiment.draw:
        found["extra_spending_ui_low"], found["extra_spending_ui_high"] = map(float, spread(extra))
        for name, judged in falls.items():
            found[f"fall_in_{name}_probability"] = judged["probability_met"][column]
    return found
