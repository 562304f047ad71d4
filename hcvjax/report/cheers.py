"""Say where a run answers each of the 28 items of CHEERS 2022.

CHEERS is the checklist for reporting an economic evaluation in health.
"""

from collections.abc import Sequence

import pandas as pd

from hcvjax._errors import series_of
from hcvjax.report.document import Section
from hcvjax.report.parameters import TITLE as PARAMETERS
from hcvjax.schema.config import Config
from hcvjax.schema.policy import Scenario

_AUTHOR = "For the author"
_PUBLISHED = " Published accounting restarts the clock at each infection and treatment."


def section(
    configs: Sequence[Config],
    scenarios: Sequence[Scenario],
    titles: Sequence[str],
    uncertainty_titles: Sequence[str],
) -> Section:
    """Return the checklist. A sweep has a configuration for each job.

    `titles` are those of the report's other sections, and `uncertainty_titles` those among them
    that vary the inputs.
    """

    def see(*wanted: str) -> str:
        """Return a sentence that points to those of the wanted sections that the report has."""
        found = [f"\u201c{x}\u201d" for x in wanted if x in titles]
        return f"See {series_of(found)}." if found else "See summary.csv."

    each = [_facts(x) for x in configs]
    facts = {name: " Or: ".join(dict.fromkeys(x[name] for x in each)) for name in each[0]}
    sources = see(PARAMETERS)
    is_varied = bool(uncertainty_titles)
    bases = dict.fromkeys(x.policy.in_words for x in scenarios if x.policy.is_status_quo)
    is_published = any(x.accounting == "published" for x in scenarios)
    items = {
        "Title": f"{_AUTHOR}.",
        "Abstract": f"{_AUTHOR}. The brief gives the main results.",
        "Background and objectives": f"{_AUTHOR}.",
        "Health economic analysis plan": f"{_AUTHOR}: say whether there was one.",
        "Study population": f"{facts['population']} {sources}",
        "Setting and location": f"{facts['place']} {_AUTHOR}: describe its health system.",
        "Comparators": f"Against {' or '.join(bases)}. {_AUTHOR}: say why these were chosen.",
        "Perspective": "The health system's: antivirals, tests, prevention and the care of liver "
        "disease. Lost work counts only in the return, which stands apart.",
        "Time horizon": facts["horizon"],
        "Discount rate": facts["discounting"] + (_PUBLISHED if is_published else ""),
        "Selection of outcomes": "Infections, liver disease, deaths, life-years, QALYs and DALYs.",
        "Measurement of outcomes": "Counted for each simulated person, over their whole life.",
        "Valuation of outcomes": f"Utilities by age and stage, and disability weights. {sources}",
        "Measurement and valuation of resources and costs": "Simulated use, times unit prices. "
        + see("The costed plan", "Budget impact", PARAMETERS),
        "Currency, price date and conversion": f"{facts['money']} The model converts nothing.",
        "Rationale and description of the model": "An agent-based model of transmission at clinics "
        "and through needles, with a Markov chain of liver disease (Das et al., arXiv:2407.19229).",
        "Analytics and assumptions": f"{facts['analytics']} Assumptions are marked [A]. {sources}",
        "Characterising heterogeneity": "People differ in age, stage and injecting. "
        f"{_AUTHOR}: costs and QALYs are not split by subgroup.",
        "Characterising distributional effects": f"{_AUTHOR}: these are not modelled.",
        "Characterising uncertainty": f"The inputs are varied. {see(*uncertainty_titles)}"
        if is_varied
        else f"Intervals show chance alone. {_AUTHOR}: run study=psa and study=tornado.",
        "Engagement with patients and others affected": f"{_AUTHOR}.",
        "Study parameters": sources,
        "Summary of main results": see("Value for money", "Cost-effectiveness frontier"),
        "Effect of uncertainty": see(*uncertainty_titles)
        if is_varied
        else f"{_AUTHOR}, from those two studies.",
        "Effect of engagement with patients and others": f"{_AUTHOR}.",
        "Findings, limitations, generalisability and current knowledge": f"{_AUTHOR}. Start from "
        "the cautions at the top of this report. The model leaves out the sexes, infection from "
        "mother to child, unequal risk and relapse among people who inject, HIV, false positive "
        "tests, prisons and migration.",
        "Source of funding": f"{_AUTHOR}.",
        "Conflicts of interest": f"{_AUTHOR}.",
    }
    rows = [(f"{number}. {item}", x) for number, (item, x) in enumerate(items.items(), 1)]
    text = "Journals ask for this checklist. It says what this run answers, and what you must add."
    table = pd.DataFrame(rows, columns=["Item", "Where it is answered"])
    return Section("CHEERS 2022 checklist", [text], table=table, is_annex=True)


def _facts(config: Config) -> dict[str, str]:
    """Return the checklist's sentences that depend on the configuration."""
    setting = config.setting
    economics = config.economics
    years = config.programme_years + config.years_after_programme
    spread = f"simulated for {years} years from its start"
    if config.first_calendar_year:
        spread += f", to the end of {config.year_numbered(config.simulated_years)}"
    if not config.transmission:
        spread = "switched off"
    costs, health = (
        f"{100 * x:g}%"
        for x in (economics.cost_discount_rate_per_year, economics.health_discount_rate_per_year)
    )
    return {
        "population": f"A general population of {setting.real_population:,}, and those born later.",
        "place": f"{setting.name}.",
        "horizon": f"Lifetime, for a programme of {config.programme_years} years. Transmission is "
        f"{spread}.",
        "discounting": f"{costs} a year for costs and {health} for health.",
        "money": f"{setting.money}.",
        "analytics": f"Seed {config.seed}; strategies share their random numbers.",
    }
