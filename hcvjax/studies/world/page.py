"""Write the report on many countries."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hcvjax._errors import series_of
from hcvjax.countries.figures import REGIONS, YEAR, names_by_code
from hcvjax.economics._intervals import coverage_of_few, spread
from hcvjax.inputs.resolve import Inputs
from hcvjax.outcomes.tables import Tables
from hcvjax.report import brief, maps, parameters, spending, words
from hcvjax.report.chart import Figure
from hcvjax.report.document import (
    MOST_OPEN_ROWS,
    Brief,
    Check,
    KeyFigure,
    Note,
    Report,
    Section,
    in_annex,
)
from hcvjax.report.lookup import Summary
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import is_under, leaves
from hcvjax.studies.world import charts
from hcvjax.studies.world.country import CORRELATION_OF_OWN_ERRORS, TREATED_SHARE_PER_YEAR
from hcvjax.studies.world.tables import LOSS, UNCLEAR, WORLD, WorldResults, best_column, steps_to

_DRAWN_COUNTRIES = 30
_NAMED_COUNTRIES = 3
_FIRST_SPENDING = 0.1  # The brief describes the steps that fit in this share of all spending.
_SHARES_OF_HEALTH = (0.1, 0.25, 0.5, 0.75, 0.9, 1)  # The funder's table has a row for each.
_RUN_KEYS = ("seed", "replications", "programme_years", "start_year", "horizon_year", "economics")


def _ranged(row: pd.Series, name: str) -> Summary:
    return Summary(row[name], 0.0, row[f"{name}_ui_low"], row[f"{name}_ui_high"])


def _shown(row: pd.Series, name: str) -> words.Shown:
    return words.shown(_ranged(row, name), is_range=True)


def _cost_per_daly(row: pd.Series) -> words.Shown:
    if row["health"] == LOSS:
        return words.Shown("a loss of health")
    return spending.cost_per_over_draws(_ranged(row, "cost_per_daly"))


def _share(row: pd.Series) -> str | words.Shown:
    if math.isnan(row["share_missed"]):
        return "too few draws to tell"
    return words.shown((row["share_missed"], 0, row["ci_low"], row["ci_high"]), percent=True)


def _group_name(group: str) -> str:
    return words.capitalised(REGIONS.get(group, group))


def _counted(count: int) -> str:
    return f"{count} countr{'y' if count == 1 else 'ies'}"


def _folded(
    title: str, text: list[str], rows: Sequence[Mapping[str, object]], figure: Figure | None = None
) -> Section:
    return Section(title, text, figure, pd.DataFrame(rows), folded=len(rows) > MOST_OPEN_ROWS)


class Page:
    """The map, the ranking and the groups' tables all describe one strategy, the focus."""

    def __init__(
        self, world: WorldResults, tables: Tables, inputs: Inputs, focus: str | None
    ) -> None:
        self._world = world
        self._tables = tables
        self._inputs = inputs
        config = inputs.config
        self._money = config.setting.money
        self._last_year = config.year_numbered(config.simulated_years)
        self._range = f"{coverage_of_few(config.replications):.0%} range"
        self._titles = {x.treatment: x.title for x in world.policies}
        self._wholes = tables["totals"][tables["totals"]["grouping"] == WORLD]
        others = self._wholes.iloc[1:].set_index("treatment", drop=False)
        self._is_chosen = focus is not None or len(others) == 1
        self._whole = others.loc[focus or others["net_benefit"].idxmax()]
        self._title = self._titles[self._whole["treatment"]]
        self._rows = self._in_focus(tables["countries"])

    @property
    def subtitle(self) -> str:
        config = self._inputs.config
        parts = (
            f"A {config.programme_years}-year programme from {self._world.first_year}",
            f"simulated to the end of {self._last_year}",
            f"{config.replications:,} draws of the inputs",
        )
        return " \N{MIDDLE DOT} ".join(parts)

    def report(self, warnings: list[str]) -> Report:
        glance = self._glance()
        years = charts.epidemic(self._tables["years"], self._world.policies)
        sections = [
            Section("At a glance", [self._own_choices()], table=glance),
            Section("The epidemic over time", figure=years),
            self._by_group("who_region", "By WHO region"),
            self._by_group("income_group", "By income group"),
            self._ranking(),
            self._funding(),
            *in_annex(self._transmission(), self._trust(), self._parameters()),
        ]
        title = f"Hepatitis C in {_counted(len(self._rows))}"
        return Report(title, self._brief(), sections, glance, warnings)

    def _in_focus(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["treatment"] == self._whole["treatment"]]

    def _brief(self) -> Brief:
        whole = self._whole
        count = len(self._rows)
        first = self._world.first_year
        years = words.years(first, self._last_year)
        during = words.years(first, first + self._inputs.config.programme_years - 1)
        later, care = (
            spending.more_or_less(whole[x] - whole[y], self._money)
            for x, y in (
                ("extra_programme_spending", "ask"),
                ("budget_change", "extra_programme_spending"),
            )
        )
        spent, cost = _shown(whole, "ask"), _cost_per_daly(whole)
        spent, cost = (x._replace(mean=words.priced(x.mean, self._money)) for x in (spent, cost))
        figures = [
            KeyFigure("The ask", *spent, f"over {during}"),
            brief.lives_saved(_ranged(whole, "liver_deaths_averted"), is_range=True),
            brief.infections_averted(_ranged(whole, "infections_averted"), years, is_range=True),
            KeyFigure("Cost per DALY averted", *cost, "net of care"),
        ]
        ratios = self._rows["cost_per_daly_over_threshold"]
        verdicts = {
            "Gains health and saves money": ratios <= 0,
            "Averts a DALY for under the threshold": ratios.between(0, 1, "right"),
            "Costs more than the threshold": ratios > 1,
            "Loses health": self._rows["health"] == LOSS,
            "Has no clear effect on health": self._rows["health"] == UNCLEAR,
        }
        why = "" if self._is_chosen else ", the strategy with the highest net benefit in all,"
        often = words.in_draws(whole["probability_worth_it"], whole["draws"])
        notes = [
            Note("How sure", f"Over all countries together, it is cost-effective in {often}."),
            Note("", "This is a first estimate, from second-hand figures and assumed prices."),
            Note(
                "Beside the ask",
                f"By {self._last_year}, liver care costs {care}, and later services {later}.",
            ),
            Note("For a funder", self._first_dollars()),
        ]
        return Brief(
            f"For {spent.mean} over {during}, \u201c{self._title}\u201d{why} averts a DALY for "
            f"less than the threshold in {(ratios <= 1).sum()} of {_counted(count)}.",
            figures,
            [x for x in notes if x.text],
            charts=[charts.map_of_costs(self._rows, self._title)],
            checks_title="Countries, each against its own threshold",
            checks=[Check(k, str(x.sum()), x.mean()) for k, x in verdicts.items() if x.any()],
            small_print=[
                f"These countries had {_shown(whole, 'infected')} people infected in {YEAR}. Money "
                f"is in {self._money}. Each result is the mean of {whole['draws']:,} draws of the "
                f"uncertain inputs, with their {self._range}. A DALY is a year of healthy life "
                "lost. A threshold is what a year of health costs elsewhere in a country's care.",
                maps.CREDIT,
            ],
        )

    def _own_choices(self) -> str:
        """Return the sentences on what is gained if each country takes its own best choice."""
        best = [(x.outcomes, best_column(x.outcomes)) for x in self._world.countries]
        if not any(column for _, column in best):
            return "In every country, current care has the highest net benefit."
        sums = {}
        for name in ("liver_deaths_averted", "extra_programme_spending"):
            draws = np.sum([outcomes[name][:, column] for outcomes, column in best], axis=0)
            sums[name] = Summary(draws.mean(), 0.0, *map(float, spread(draws, for_few=True)))
        deaths, spent = sums.values()
        counts = Counter(self._world.policies[column] for _, column in best).most_common()
        choices = series_of(f"{policy.in_words} in {count}" for policy, count in counts)
        return (
            f"The choice with the highest net benefit is {choices}. If each country took its own, "
            f"there would be {words.signed(deaths, 'fewer', 'more', 'liver deaths', is_range=True)}"
            f", for {words.signed(spent, 'more', 'less', 'spending', is_range=True)}."
        )

    def _first_dollars(self) -> str:
        """Return the sentence on the health that comes cheapest, or "" if none is on offer."""
        steps = self._tables["funding"]
        if steps.empty:
            return ""
        last = steps.iloc[-1]
        cheap = (steps["spending_so_far"] <= _FIRST_SPENDING * last["spending_so_far"]).sum()
        steps = steps[: max(cheap, 1)]
        reached = steps.iloc[-1]
        if reached["spending_so_far"] <= 0:
            return f"The cheapest gains, above all in {_largest(steps)}, need no extra spending."
        spent = words.priced(words.number(reached["spending_so_far"], 2), self._money)
        share = words.number(reached["dalys_so_far"] / last["dalys_so_far"], 2, percent=True)
        where = _largest(steps)
        return f"The first {spent} buys {share} of the health on offer, above all in {where}."

    def _cells(self, row: pd.Series) -> dict[str, words.Shown]:
        return {
            f"The ask ({self._money})": _shown(row, "ask"),
            "Lives saved": _shown(row, "liver_deaths_averted"),
            "Cost per DALY": _cost_per_daly(row),
        }

    def _glance(self) -> pd.DataFrame:
        countries = self._tables["countries"]
        is_within = countries["cost_per_daly_over_threshold"] <= 1
        within = is_within.groupby(countries["treatment"]).sum()
        rows = [
            {
                "Strategy": self._titles[row["treatment"]],
                **self._cells(row),
                "Net benefit": _shown(row, "net_benefit"),
                "Countries under threshold": str(within[row["treatment"]]),
            }
            for _, row in self._wholes.iloc[1:].iterrows()
        ]
        return pd.DataFrame(rows)

    def _by_group(self, grouping: str, title: str) -> Section:
        totals = self._in_focus(self._tables["totals"])
        rows = [
            {
                "Group": _group_name(row["group"]),
                "Countries": str(row["countries"]),
                f"Infected in {YEAR}": _shown(row, "infected"),
                **self._cells(row),
                "Infections averted": _shown(row, "infections_averted"),
                "DALYs averted": _shown(row, "dalys"),
            }
            for _, row in totals[totals["grouping"] == grouping].iterrows()
        ]
        return _folded(title, [f"Under \u201c{self._title}\u201d. totals.csv has all."], rows)

    def _ranking(self) -> Section:
        ranked = self._rows.sort_values("cost_per_daly_over_threshold", kind="stable")
        countries = self._tables["countries"]
        best = countries[countries["is_best"]].set_index("iso3")["treatment"]
        rows = [
            {
                "Country": row["country"],
                f"Infected in {YEAR}": words.number(row["infected"], 2),
                "DALYs averted": _shown(row, "dalys"),
                "Cost per DALY": _cost_per_daly(row),
                "Threshold": words.number(row["threshold"], 2),
                "Cost over threshold": words.number(row["cost_per_daly_over_threshold"], 2),
                "Its best choice": self._titles[best[row["iso3"]]],
            }
            for _, row in ranked.iterrows()
        ]
        text = (
            f"Under \u201c{self._title}\u201d, in {self._money}. A threshold is what the same "
            "money would buy elsewhere in that country's health care, for a QALY. The best choice "
            "has the highest net benefit, which counts QALYs and not DALYs, so the two can "
            "disagree. Where ranges overlap, the order is rough."
        )
        clear = ranked.dropna(subset="cost_per_daly_over_threshold")
        drawn = clear[clear.index.isin(clear["infected"].nlargest(_DRAWN_COUNTRIES).index)]
        caption = f"The {_counted(len(drawn))} with a clear gain and the most infected."
        figure = charts.ranking(drawn, caption) if len(drawn) else None
        return _folded("Countries ranked", [text], rows, figure)

    def _funding(self) -> Section:
        title = "Where the next dollar does most"
        steps = self._tables["funding"]
        if steps.empty:
            return Section(title, ["No strategy has a clear gain in health in any country."])
        rows = []
        funded = 0
        for share in _SHARES_OF_HEALTH:
            taken = steps_to(steps, share)
            if len(taken) > funded:
                last = taken.iloc[-1]
                rows.append(
                    {
                        f"Spending so far ({self._money})": _shown(last, "spending_so_far"),
                        "DALYs averted so far": _shown(last, "dalys_so_far"),
                        "The last DALY cost": words.number(last["spending_per_added_daly"], 2),
                        "Countries funded": str(taken["iso3"].nunique()),
                        "The largest gains are in": _largest(taken[funded:]),
                    }
                )
            funded = len(taken)
        text = (
            "Each step starts a strategy in one country, or replaces it with one that averts more. "
            "Steps are taken in order of extra programme spending for each added DALY, whatever "
            "the country's threshold. Savings in care are left out, as they do not come back to a "
            "funder. Only the strategies of this run are on offer, and study=budget can find a "
            "country better ones. funding.csv has every step."
        )
        figure = charts.funding(steps, self._money, self._range)
        return Section(title, [text], figure, pd.DataFrame(rows))

    def _transmission(self) -> Section:
        table = self._tables["transmission"]
        is_country = table["grouping"] == "country"
        alone = table[is_country].sort_values("share_missed", ascending=False)
        names = names_by_code()
        rows = [
            {
                "Place": names[x["group"]]
                if x["grouping"] == "country"
                else _group_name(x["group"]),
                "DALYs that treatment averts": words.number(x["with_transmission"], 2),
                "Share in transmission": _share(x),
            }
            for _, x in pd.concat([table[~is_country], alone]).iterrows()
        ]
        text = (
            "Das et al. ask how much of treatment's value is missed when transmission is ignored. "
            f"Whatever the strategies, each country also treats {TREATED_SHARE_PER_YEAR:.0%} of "
            "its infected a year at random, beyond current care, both with transmission and with "
            "nobody infected after the programme's start. A negative share means that the cured "
            "are infected again more than they spare others. Infections are counted only to "
            f"{self._last_year}, which understates the share. Brackets here are 95% intervals for "
            f"the mean of {table['draws'].iloc[0]} draws, so a country's colour is rough."
        )
        return _folded(
            "If transmission were ignored", [text], rows, charts.map_of_transmission(alone)
        )

    def _trust(self) -> Section:
        cautions = self._tables["cautions"]
        text = [
            "In each draw, all countries share the disease's rates, the effect of each service, "
            "and the error in our assumed prices. Each has its own error in its counts, its "
            "current care and its threshold, with an assumed correlation of "
            f"{CORRELATION_OF_OWN_ERRORS} between countries. If the sources err more alike than "
            "that, the totals' ranges are too narrow. No range covers the model's own form.",
            f"With {self._whole['draws']:,} draws, a bracket is a {self._range}: so often, one "
            "more draw would fall inside it. Unless replications says how many, a run has more "
            "draws on a GPU than on a CPU, and so steadier means. Before advising one country, run "
            "it alone with country=, and give it your own figures.",
        ]
        if cautions.empty:
            return Section("How far to trust it", text)
        text.append(f"These cautions apply to {_counted(cautions['iso3'].nunique())}.")
        rows = [{"Country": x.country, "Caution": x.caution} for x in cautions.itertuples()]
        return _folded("How far to trust it", text, rows)

    def _parameters(self) -> Section:
        """Return the table of the keys that every country was given."""
        inputs = self._inputs
        own = [x for x in inputs.user_keys if is_under(x, ["setting"])]
        every = leaves(inputs.config.model_dump(mode="json"), declared=SCHEMA)
        shown = (*_RUN_KEYS, "strategy", "strategies", *own)
        values = {key: x for key, x in every if is_under(key, shown)}
        note = (
            "A preset's lever is left out where a country already does more. For the rest of a "
            "country's inputs and their sources, run hcvjax country=NAME --cfg."
        )
        return parameters.section(values, inputs.sources, [note], self._money)


def _largest(steps: pd.DataFrame) -> str:
    """Return the names of the countries where these steps avert the most DALYs."""
    return series_of(steps.groupby("country")["added_dalys"].sum().nlargest(_NAMED_COUNTRIES).index)
