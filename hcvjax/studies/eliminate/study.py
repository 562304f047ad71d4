"""Declare the options of `study=eliminate`, plan its runs and draw its findings."""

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
from hcvjax.outcomes.real import RealOutcomes
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables
from hcvjax.outcomes.without_chance import without_chance
from hcvjax.report.lookup import TableNote
from hcvjax.schema.config import Config
from hcvjax.schema.fields import CalendarYear, Share, as_list
from hcvjax.schema.keys import with_values
from hcvjax.schema.levers import Levers
from hcvjax.schema.quantities import whole_years
from hcvjax.schema.validation import with_validated_values
from hcvjax.setup.experiment import Experiment
from hcvjax.studies import explain
from hcvjax.studies.draws.sampler import with_fewer
from hcvjax.studies.eliminate import cheapest, page
from hcvjax.studies.eliminate.goals import LASTING_YEARS, Goals
from hcvjax.studies.findings import Findings, InputFile, comparing_plans, tabulate
from hcvjax.studies.search import benches
from hcvjax.studies.search.benches import Bench
from hcvjax.studies.search.box import Box, Region
from hcvjax.studies.search.options import SearchStudy, refuse_absent_levers
from hcvjax.studies.search.phases import FILE_NAME, Phases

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
_MEANS = ("extra_spending", *(f"fall_in_{x}" for x in goals.FALLS))
# No programme could do better than this. It shows whether the bounds or the disease set the limit.
_CURE_EVERYONE = Levers(direct_share_per_year=1, retreat=True, clinic_risk_reduction=1)
_SUREST = 0.99  # The draws cannot tell a higher probability from certainty.
# The search may follow chance if a year that just meets a goal has fewer events than this, over all
# replications.
_FEWEST_EVENTS = 20
_EXACT_FACTOR = 8  # An exact trial has so many times the replications of a rough one.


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
        longest = self._for_every_year(config)
        region = self._region_for(longest, self.year)
        return self._experiments(self._for_trials(config), longest, self._box(longest), region)

    def conclude(self, inputs: Inputs, engine: Engine, results: list[Results]) -> Findings:
        """Search for each year's cheapest plan, and value the plans as any strategies are."""
        config = inputs.config
        longest = self._for_every_year(config)
        box = self._box(longest)
        refuse_absent_levers(inputs, box)
        years = len(self._years(config))
        exact = cheapest.EXACT_TRIALS_PER_AIM * years + cheapest.MORE_EXACT_TRIALS
        work = self._simulations(config, box, self._region_for(longest, self.year), 3 * years + 2)
        work += exact * _EXACT_FACTOR * self.search_replications
        work += len(box.moved) * min(config.replications, explain.SOME_REPLICATIONS)
        with engine.as_one_task(benches.NAME, work) as task:
            return self._findings(config, box, task)

    @property
    def _wanted(self) -> list[str]:
        """Return the goals that the user asks for, with "both" spelt out."""
        return [name for name in goals.FALLS if {name, "both"} & set(self.goals)]

    def _findings(self, config: Config, box: Box, engine: Engine) -> Findings:
        reported, short = self._for_report(config, self.year), self._for_trials(config)
        rows = {x: row_of(config, x) for x in self._years(config)}
        regions = {x: self._region_for(self._for_every_year(config), x) for x in rows}
        wanted = Goals(self._wanted, [*rows.values()], self.probability)
        search = self._search(engine, short, box, regions[self.year], wanted.roughly)
        many = benches.own_experiments(
            short, box, _EXACT_FACTOR * self.search_replications, "exact"
        )
        exact = benches.always_fresh(engine, many, box, wanted.exactly)
        fresh = Bench(engine, benches.reported_experiment(short, box), box, wanted.as_reported)

        at_most = [trial for x in (exact, fresh.try_out) for trial in x([box.highest])]
        reach = {year: wanted.met_by(row, *at_most) for year, row in rows.items()}
        aims = {year: wanted.aim(rows[year], x, regions[year]) for year, x in reach.items() if x}
        finder = cheapest.Cheapest(box, search, exact, fresh.try_out)
        found = finder.find([*aims.values()], self._rounds()) if aims else []
        positions = dict.fromkeys(sorted(rows), box.highest) | dict(zip(aims, found, strict=True))

        # Years that share a plan are no rivals, so it is valued once, under the main year's name.
        names = {positions[x]: page.name_of(x, reach[x]) for x in reversed(rows)}
        plans = {names[x]: box.plan_at(x) for x in positions.values()}
        valued = engine.simulate(benches.beside_the_users(reported, plans))
        lookup = tabulate(valued)
        span = config.first_calendar_year or 1, reported.programme_years
        phases = {year: Phases(box, x, *span) for year, x in positions.items()}
        real = RealOutcomes.of(valued)

        def row_for(year: int) -> dict[str, Any]:
            name, held = names[positions[year]], _held(rows[year])
            column = 1 + [*plans].index(name)
            # A later year's plan must be seen to last beyond the programme that the report values.
            is_later = held.stop - 1 > reported.programme_years
            lasting, own = (
                (fresh.results_at([positions[year]]), 1) if is_later else (valued, column)
            )
            holding = lasting.change(lasting.programme_spending)[:, own, held]
            return (
                {"strategy": name, "year": year, "aims": " and ".join(reach[year])}
                | _outcome(lasting, own, year)
                | phases[year].columns(real, column, holding)
            )

        lookup.tables["plans"] = pd.DataFrame(map(row_for, positions))
        saved = finder.saved_by_cutting if self.year in aims else None
        view = page.Plan(
            lookup, self.year, self._wanted, self.probability, phases[self.year], saved
        )
        highest = _outcome(fresh.results_at([box.highest]), 1, self.year)
        lookup.tables.update(self._levers_and_limits(short, engine, phases[self.year], highest))
        lookup.tables.update(explain.tables_of(engine, valued, view.scenario, rows[self.year]))

        warnings = [*box.notices(), *map(page.too_few, _thin_goals(valued, reach[self.year]))]
        years = reported.programme_years
        longer = (f"programme_years={years}",) if years > config.programme_years else ()
        if longer:
            warnings.append(
                f"The programme was lengthened to {years} years, to see the goals last."
            )
        file = InputFile("strategy_file", strategy_file.as_text(plans), longer)
        return Findings(lookup, view.report(warnings), {FILE_NAME: file}, _SHEETS)

    def _region_for(self, config: Config, year: int) -> Region:
        """Prevention acts at once, so its level in the goals' year need not be paid for before."""
        row = row_of(config, year)
        return self._region(config, row, prevention_years=row - 1)

    def _levers_and_limits(
        self, config: Config, engine: Engine, plan: Phases, highest: dict[str, Any]
    ) -> Tables:
        """Return the results with each lever unmoved, and the most that could be done.

        These are rough guides, so some of the replications are enough.
        """
        box = plan.box
        rows = box.rows_at(plan.position, may_cut=self.reallocate)
        lowered = {name: box.without(plan.position, name) for name in rows}
        places = list(dict.fromkeys([plan.position, *lowered.values()]))
        plans = {f"plan {k}": box.plan_at(x) for k, x in enumerate(places)}
        plans["everyone cured"] = _CURE_EVERYONE
        experiment = comparing_plans(config, plans, "Each lever")
        results = engine.simulate(with_fewer(experiment, explain.SOME_REPLICATIONS))
        outcome = partial(_outcome, results, year=self.year)
        whole = {f"{k}_with": x for k, x in outcome(1).items() if k.removeprefix("held_") in _MEANS}
        levers = [
            row
            | whole
            | {f"{k}_without": x for k, x in outcome(1 + places.index(lowered[name])).items()}
            for name, row in rows.items()
        ]
        limits = [
            {"limit": "upper bounds"} | highest,
            {"limit": "everyone cured"} | outcome(len(plans)),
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
        if not self._can_last(config, self.year):
            last = self.year + LASTING_YEARS
            raise KeyedError(
                "horizon_year",
                f"{config.horizon_year} is too near to see a goal of {self.year} last for "
                f"{LASTING_YEARS} years; give {last} or later, or an earlier study.year",
            )

    def _can_last(self, config: Config, year: int) -> bool:
        return config.horizon_year is None or year + LASTING_YEARS <= config.horizon_year

    def _years(self, config: Config) -> list[int]:
        """Return the calendar years to find a plan for, with the main one first."""
        others = (self.year + x for x in self.other_years)
        possible = (x for x in others if row_of(config, x) > 1 and self._can_last(config, x))
        return list(dict.fromkeys([self.year, *possible]))

    def _for_trials(self, config: Config) -> Config:
        """Return the configuration that ends with the last year in which a plan is judged."""
        ended = with_values(config, {"horizon_year": None, "economics.follow_up_years": 0})
        return self._lasting(ended, row_of(config, max(self._years(config))) + LASTING_YEARS)

    def _for_every_year(self, config: Config) -> Config:
        return self._for_report(config, max(self._years(config)))

    def _for_report(self, config: Config, year: int) -> Config:
        """Return the configuration whose programme is long enough to see a year's goals last."""
        years = row_of(config, year) + LASTING_YEARS
        return self._lasting(config, max(years, config.programme_years))

    def _lasting(self, config: Config, years: int) -> Config:
        values = {"programme_years": years, "goal_year": self.year}
        return with_validated_values(config, values, "study.year")


def _held(row: int) -> slice:
    """Return the programme's years in which the goals of an earlier one must still hold."""
    return slice(row + 1, row + LASTING_YEARS + 1)


def _thin_goals(results: Results, aims: list[str]) -> list[str]:
    """Return the goals whose events are so few that the search may have followed chance."""
    baseline = goals.baseline_of(results)
    return [
        x for x in aims if (1 - goals.FALLS[x].target) * baseline[x][:, 0].sum() < _FEWEST_EVENTS
    ]


def _outcome(results: Results, column: int, year: int) -> dict[str, Any]:
    """Return a plan's extra spending and falls by the end of a year, and once they have held."""
    row = row_of(results.experiment.config, year)
    held = _by_the_end(results, column, row + LASTING_YEARS)
    return _by_the_end(results, column, row) | {f"held_{name}": x for name, x in held.items()}


def _by_the_end(results: Results, column: int, row: int) -> dict[str, Any]:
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
