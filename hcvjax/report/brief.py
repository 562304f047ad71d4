"""Build the brief of one strategy from a run's tables: what to do, at what cost, for what gain."""

from hcvjax.report import certainty, choice, goals, levers, spending, timeline, words
from hcvjax.report.document import Brief, KeyFigure, Note
from hcvjax.report.lookup import Lookup, Summary
from hcvjax.schema.policy import Scenario

_SLIGHT_SHARE = 0.05  # They go unnamed under this share of the liver deaths averted.
_TERMS = (
    "A DALY is a year of healthy life lost, and a QALY a year in full health. A strategy is "
    "cost-effective if the QALYs that it gains, valued at the threshold, exceed its net cost."
)
_ON_THE_RETURN = (
    "The return picks no strategy. It is an upper figure: it values work by the human-capital "
    "method, and a cure by what patients in rich countries reported."
)


def _beyond_the_liver(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on the deaths from injecting that are averted, or "" if they are few."""
    if not lookup.has_injecting_deaths:
        return ""
    liver, own = (
        abs(lookup.scaled(scenario, f"{x}_deaths_averted").mean) for x in ("liver", "injecting")
    )
    if own <= max(_SLIGHT_SHARE * liver, words.LEAST_COUNT):
        return ""
    row = lookup.value_row(scenario)
    most = ", which give most of its DALYs" if row["injecting_dalys"] > row["dalys"] / 2 > 0 else ""
    return f"It also leads to {lookup.fewer(scenario, 'injecting_deaths')}{most}."


def of(lookup: Lookup, scenario: Scenario) -> Brief:
    """Return the brief of a scenario against its status quo. It simulates and draws nothing.

    Give it to `Report` as the answer. A study with a question of its own changes the parts:

        found = replace(brief.of(lookup, plan), headline="Spend ...")
        Report(title, found.led_by(Note("The budget", "It keeps to ...")), sections, glance)

    `spending.ask_in_words` gives the ask for such a headline, and `Section.is_annex` folds a
    section away. `Result.brief` is a finished run's, and `page.brief_of` renders any.
    """
    if scenario.policy.is_status_quo:
        return _of_status_quo(lookup, scenario)
    deaths, infections = (
        lookup.scaled(scenario, f"{x}_averted") for x in ("liver_deaths", "infections")
    )
    years = spending.years_in_words(lookup, scenario)
    figures = [
        spending.ask(lookup, scenario),
        lives_saved(deaths, is_range=lookup.has_ranges),
        spending.cost_per_daly(lookup, scenario),
        spending.return_on_investment(lookup, scenario)
        or infections_averted(infections, years, is_range=lookup.has_ranges),
    ]
    notes = [
        Note("How sure", choice.how_sure(lookup, scenario), is_vital=True),
        Note("Beside the ask", spending.beside_the_ask(lookup, scenario), is_vital=True),
        Note("Measure first", certainty.measure_first(lookup)),
        Note("Beyond the liver", _beyond_the_liver(lookup, scenario)),
    ]
    checks_title, checks = goals.checks(lookup, scenario)
    return Brief(
        choice.recommendation(lookup, scenario),
        figures,
        [x for x in notes if x.text],
        levers.actions(lookup, scenario),
        [spending.ask_by_year(lookup, scenario), timeline.gain(lookup, scenario)],
        checks_title,
        checks,
        [_on_ranges(lookup, scenario), _TERMS, *(_ON_THE_RETURN for x in figures if x.is_apart)],
    )


def _on_ranges(lookup: Lookup, scenario: Scenario) -> str:
    money = f"Money is in {lookup.money}."
    if draws := lookup.value_row(scenario)["draws"]:
        return (
            f"{money} Each figure is the mean of {draws:,} draws of the uncertain inputs (a "
            "probabilistic sensitivity analysis), and its range holds 95% of them."
        )
    return f"{money} Each range is a 95% interval for chance in the simulation alone."


def lives_saved(found: Summary, *, is_range: bool) -> KeyFigure:
    unit = "from liver disease, over whole lives"
    return _people("Lives saved", "Lives lost", found, unit, is_range)


def infections_averted(found: Summary, years: str, *, is_range: bool) -> KeyFigure:
    return _people("Infections averted", "Infections added", found, f"in {years}", is_range)


def _people(gain: str, loss: str, found: Summary, unit: str, is_range: bool) -> KeyFigure:
    """Return a count of people under the label that its sign calls for."""
    label, size = (loss, found.negated()) if found.mean <= -words.LEAST_COUNT else (gain, found)
    return KeyFigure(label, *words.people(size, is_range=is_range), unit)


def _of_status_quo(lookup: Lookup, scenario: Scenario) -> Brief:
    """Return the brief on how the epidemic goes if nothing changes."""
    rows = lookup.rows("real", scenario)
    years = spending.years_in_words(lookup, scenario)
    each = lookup.rows("replications", scenario)
    infections = each["new_infections"] + each["follow_up_infections"]
    counts: dict[tuple[str, str], Summary] = {
        ("New infections", f"in {years}"): lookup.over_draws(scenario, infections),
        ("Liver deaths", "over whole lives"): lookup.scaled(scenario, "liver_deaths"),
        ("Courses of treatment", f"in {years}"): lookup.scaled(scenario, "treatments"),
    }
    if lookup.has_injecting_deaths:
        deaths = lookup.scaled(scenario, "injecting_deaths")
        counts["Deaths from injecting", "over whole lives"] = deaths
    chronic = rows["cascade_infected"] - rows["cascade_cured"]
    first, last = (words.number(x, lookup.digits) for x in chronic.iloc[[0, -1]])
    checks_title, checks = goals.checks(lookup, scenario)
    return Brief(
        f"Under {scenario.in_words}, the number with a chronic infection goes from {first} to "
        f"{last} over {years}.",
        [KeyFigure(label, *lookup.people(x), unit) for (label, unit), x in counts.items()],
        charts=timeline.burden(lookup, scenario),
        checks_title=checks_title,
        checks=checks,
        small_print=[_on_ranges(lookup, scenario)],
    )
