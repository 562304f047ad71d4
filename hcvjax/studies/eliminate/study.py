"""This module holds the options of `study=eliminate`, plans its runs and draws its findings."""

from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.economics._intervals import spread
from hcvjax.engine.runner import Engine
from hcvjax.inputs import strategy_file
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes import goals
from hcvjax.outcomes.measures import row_of
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.report import overview, value
from hcvjax.report.document import Report
from hcvjax.report.lookup import Lookup, TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import CalendarYear, Share, as_list
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.quantities import whole_years
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.draws.sampler import with_fewer
from hcvjax.studies.eliminate import page
from hcvjax.studies.eliminate.goals import Goals
from hcvjax.studies.findings import Findings, InputFile, comparing_plans, tabulate
from hcvjax.studies.search import benches
from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.emulator import with_place
from hcvjax.studies.search.options import (
    FILE_NAME,
    SearchStudy,
    refuse_absent_levers,
)
from hcvjax.studies.search.search import Search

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
_SUREST = 0.99  # The draws cannot tell a higher probability from certainty.
# The search may follow chance if a year that just meets a goal has fewer events than this, over all
# replications.
_FEWEST_EVENTS = 20


class EliminateStudy(SearchStudy):
    name: Literal["eliminate"]
    goals: Annotated[tuple[Literal["infections", "liver_deaths", "both"], ...], as_list]
    year: CalendarYear
    other_years: Annotated[tuple[Annotated[int, whole_years(-50, 50)], ...], as_list]
    probability: Share | None = None

    def plan(self, config: Config) -> list[Experiment]:
        """Plan the first batch of trials, and make room for the rest, which depend on it."""
        if not self._wanted:
            raise KeyedError("study.goals", "there is nothing to search for; give at least one")
        if self.probability is not None and not 0 < self.probability <= _SUREST:
            raise KeyedError(
                "study.probability",
                f"no search can aim at {self.probability:g}; give more than 0, up to {_SUREST}",
            )
        self._check_calendar(config)
        return self._experiments(
            self._for_trials(config), self._for_report(config), self._box(config)
        )

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Search for each year's cheapest plan, and value the plans as any strategies are."""
        config = inputs.config
        box = self._box(config)
        refuse_absent_levers(inputs, box)
        plans = self._exact_trials(config) + len(self._years(config)) + 1
        with engine.as_one_task(benches.NAME, self._simulations(config, box, plans)) as task:
            return self._findings(config, box, task)

    @property
    def _wanted(self) -> list[str]:
        """Return the goals that the user asks for, with "both" spelt out."""
        return [name for name in goals.FALLS if {name, "both"} & set(self.goals)]

    def _findings(self, config: Config, box: Box, engine: Engine) -> Findings:
        wanted = Goals(
            self._wanted, {x: row_of(config, x) for x in self._years(config)}, self.probability
        )
        reported = self._for_report(config)
        search, exact = self._benches(
            engine, box, (self._for_trials(config), wanted.roughly), (reported, wanted.exactly)
        )
        aims, positions = self._cheapest(search, wanted, box, self._exact_trials(config))
        plans = {page.name_of(year, aims[year]): box.plan_at(x) for year, x in positions.items()}
        valued = exact.results_of(benches.beside_the_users(reported, plans))
        lookup = tabulate(valued)
        rows = [
            {"strategy": name, "year": year, "aims": " and ".join(aims[year])}
            | _outcome(valued, column, year)
            for column, (name, year) in enumerate(zip(plans, positions, strict=True), 1)
        ]
        lookup.tables["plans"] = pd.DataFrame(rows)
        view = page.Plan(lookup, self.year, self._wanted, self.probability, FILE_NAME)
        tables = self._levers_and_limits(config, engine, box, positions[self.year])
        if box.highest in search.exact:  # The aims rest on this trial, so the report must agree.
            highest = _outcome(exact.results_at([box.highest]), 1, self.year)
            tables["limits"].loc[0, list(highest)] = list(highest.values())
        lookup.tables.update(tables)
        lookup.tables.update(
            explain.tables_of(engine, valued, view.scenario, wanted.rows[self.year])
        )

        warnings = [*box.notices(), *map(page.too_few, _thin_goals(valued, aims[self.year]))]
        years = valued.experiment.config.programme_years
        longer = (f"programme_years={years}",) if years > config.programme_years else ()
        if longer:
            warnings.append(
                f"The programme was lengthened to {years} years, to reach the goals' year."
            )
        file = InputFile("strategy_file", strategy_file.as_text(plans), longer)
        return Findings(lookup, _report(lookup, view, warnings), {FILE_NAME: file}, _SHEETS)

    def _cheapest(
        self, search: Search, wanted: Goals, box: Box, trials: int
    ) -> tuple[dict[int, list[str]], dict[int, Position]]:
        """Return the goals within each year's reach, and that year's plan, from the earliest on.

        The rough trials say which goals to aim at. If any seems out of reach, exact ones decide.
        """
        reach = {year: wanted.within_reach(year, search.rough) for year in wanted.rows}
        in_doubt = any(x != self._wanted for x in reach.values())
        self._refine(search, wanted.aims(reach), [box.highest] * in_doubt)
        search.settle(wanted.aims(reach), trials)
        met = {year: wanted.within_reach(year, search.exact) for year in reach}
        if any(x != self._wanted for x in met.values()):
            search.try_exactly([box.highest])
        confirmed = {year: wanted.within_reach(year, search.exact) for year in reach}
        if not confirmed == met == reach:
            search.settle(wanted.aims(confirmed), trials)
        positions = {
            year: (x and search.best(wanted.aim(year, x))) or box.highest
            for year, x in sorted(confirmed.items())
        }
        return confirmed, positions

    def _levers_and_limits(
        self, config: Config, engine: Engine, box: Box, position: Position
    ) -> Tables:
        """Return the results with each lever at its lower bound, and the most that could be done.

        These are rough guides, so some of the replications are enough.
        """
        lowered = {name: with_place(position, k, 0) for k, name in enumerate(box.axes)}
        places = list(dict.fromkeys([box.highest, *(lowered.get(x, position) for x in box.levers)]))
        plans = {f"plan {k}": box.plan_at(x) for k, x in enumerate(places)}
        short = self._lasting(self._for_trials(config), row_of(config, self.year))
        experiment = comparing_plans(
            short, plans | {"everyone cured": _CURE_EVERYONE}, "Each lever"
        )
        results = engine.simulate(with_fewer(experiment, explain.SOME_REPLICATIONS))
        outcome = partial(_outcome, results, year=self.year)
        levers = []
        for name, row in box.rows_at(position).items():
            without = outcome(1 + places.index(lowered.get(name, position)))
            levers.append(row | {f"{key}_without": x for key, x in without.items()})
        limits = [
            {"limit": "upper bounds"} | outcome(1),
            {"limit": "everyone cured"} | outcome(len(plans) + 1),
        ]
        return {"levers": pd.DataFrame(levers), "limits": pd.DataFrame(limits)}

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

    def _for_trials(self, config: Config) -> Config:
        """Return the configuration that ends with the last year in which a plan is judged."""
        ended = with_values(config, {"horizon_year": None, "economics.follow_up_years": 0})
        return self._lasting(ended, row_of(config, max(self._years(config))))

    def _for_report(self, config: Config) -> Config:
        years = row_of(config, max(self._years(config)))
        return self._lasting(config, max(years, config.programme_years))

    def _lasting(self, config: Config, years: int) -> Config:
        values = {"programme_years": years, "goal_year": self.year}
        return with_validated_values(config, values, "study.year")


def _report(lookup: Lookup, view: page.Plan, warnings: list[str]) -> Report:
    plan = view.scenario
    after = (
        value.impact(lookup, plan),
        value.cost(lookup, plan),
        value.worth(lookup, plan),
        value.why(lookup, plan),
    )
    sections = [*view.sections(), *overview.sections(lookup, lookup.scenarios, plan)]
    answer = [*view.answer(), *filter(None, (view.imposed(), *after))]
    return Report("The cheapest way to WHO's goals", answer, sections, view.glance(), warnings)


def _thin_goals(results: Results, aims: list[str]) -> list[str]:
    """Return the goals whose events are so few that the search may have followed chance."""
    baseline = goals.baseline_of(results)
    return [
        x for x in aims if (1 - goals.FALLS[x].target) * baseline[x][:, 0].sum() < _FEWEST_EVENTS
    ]


def _outcome(results: Results, column: int, year: int) -> dict[str, Any]:
    """Return a plan's extra spending until the end of a year, and the two falls in that year."""
    row = row_of(results.experiment.config, year)
    extra, true = (
        results.change(x.programme_spending[..., : row + 1].sum(axis=-1))[:, column]
        for x in (results, without_chance(results))
    )
    found = {"extra_spending": extra.mean()}
    falls = goals.falls_in(results, row)
    for name, judged in falls.items():
        found |= {f"fall_in_{name}{suffix}": judged[key][column] for suffix, key in _JUDGED.items()}
    if results.experiment.draw:
        found["extra_spending_ui_low"], found["extra_spending_ui_high"] = map(float, spread(true))
        for name, judged in falls.items():
            found[f"fall_in_{name}_probability"] = judged["probability_met"][column]
    return found
