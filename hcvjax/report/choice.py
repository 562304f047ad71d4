"""Say which of several choices is best, and call a tie a tie."""

from collections.abc import Sequence
from typing import NamedTuple

from hcvjax._errors import series_of
from hcvjax.economics._intervals import estimate
from hcvjax.report import spending, words
from hcvjax.report.lookup import Lookup, summary_in
from hcvjax.schema.policy import Scenario

_MOST_NAMED = 3


class Ranking(NamedTuple):
    best: Scenario
    tied: list[Scenario]  # These have the same net benefit in every replication.
    close: list[Scenario]  # Chance in the replications could hide that these are better.


def ranking(lookup: Lookup, rivals: Sequence[Scenario]) -> Ranking:
    """Rank scenarios that ran in the same conditions. The status quo comes first in a tie."""
    best = max(rivals, key=lambda x: (lookup.mean(x, "nmb"), x.policy.is_status_quo))
    own = lookup.rows("replications", best)["nmb"].to_numpy()
    leads = {x: own - lookup.rows("replications", x)["nmb"].to_numpy() for x in rivals if x != best}
    tied = [x for x, lead in leads.items() if not lead.any()]
    close = [x for x, lead in leads.items() if lead.any() and estimate(lead).ci_low <= 0]
    return Ranking(best, tied, close)


def best_first(lookup: Lookup, rivals: Sequence[Scenario]) -> list[Scenario]:
    """Return the scenarios by falling net benefit, so that a table cut short loses the worst."""
    return sorted(rivals, key=lambda x: -lookup.mean(x, "nmb"))


def _names(scenarios: Sequence[Scenario]) -> str:
    others = len(scenarios) - _MOST_NAMED
    named = [x.policy.in_words for x in scenarios[:_MOST_NAMED]]
    return series_of([*named, f"{others} more"] if others > 0 else named)


def reservations(found: Ranking) -> str:
    """Return the sentences on the choices that the best one does not clearly beat."""
    sentences = (
        f"It ties with {_names(found.tied)}." if found.tied else "",
        f"Its lead over {_names(found.close)} could be chance." if found.close else "",
    )
    return " ".join(filter(None, sentences))


def _rivals(lookup: Lookup, scenario: Scenario) -> list[Scenario]:
    return [x for x in lookup.scenarios if x.conditions == scenario.conditions]


def verdict(lookup: Lookup, scenario: Scenario) -> str:
    """Return whether a scenario is cost-effective, as what follows "it"."""
    nmb = lookup.get(scenario, "nmb")
    if not nmb.mean:
        return "changes nothing"
    if not lookup.has_ranges and nmb.ci_low <= 0 <= nmb.ci_high:
        return f"cannot be told apart from {lookup.status_quo_of(scenario).policy.in_words}"
    return "is cost-effective" if nmb.mean > 0 else "is not cost-effective"


def is_recommended(lookup: Lookup, scenario: Scenario) -> bool:
    is_best = ranking(lookup, _rivals(lookup, scenario)).best == scenario
    return is_best and (lookup.has_ranges or not lookup.get(scenario, "nmb").ci_low <= 0)


def recommendation(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentence on what to do. It has the scenario's ask, even if another is better."""
    rivals = _rivals(lookup, scenario)
    best = ranking(lookup, rivals).best
    name = scenario.in_words
    ask = spending.cash_in_words(lookup, scenario)
    judged = verdict(lookup, scenario)
    if is_recommended(lookup, scenario):
        why = f"is the best value of {len(rivals)} choices" if rivals[2:] else judged
        if lookup.value_row(scenario)["ask"] > 0:
            return f"Invest {ask} in {name}: it {why}."
        return f"Adopt {name}, with {ask}: it {why}."
    if best.policy.is_status_quo:
        among = f", the best value of {len(rivals)} choices" if rivals[2:] else ""
        return f"Keep {best.policy.in_words}{among}: {name} would take {ask}, and {judged}."
    better = "" if best == scenario else f"; {best.policy.in_words} is better value"
    return f"For {ask}, {name} {judged}{better}."


def how_sure(lookup: Lookup, scenario: Scenario) -> str:
    """Return the sentences on how often a scenario is cost-effective, and on its near rivals."""
    rivals = _rivals(lookup, scenario)
    found = ranking(lookup, rivals)
    doubts = reservations(found) if rivals[2:] and found.best == scenario else ""
    row = lookup.value_row(scenario)
    if not row["draws"]:
        is_alone = len(lookup.rows("replications", scenario)) == 1
        basis = "One replication gives no interval" if is_alone else "The inputs were held still"
        benefit = lookup.priced(summary_in(row, "net_benefit"))
        return f"Its net monetary benefit is {benefit}. {basis}. {doubts}".strip()
    often = f"It is cost-effective in {words.in_draws(row['probability_worth_it'], row['draws'])}"
    if rivals[2:] and not found.tied:
        often += f", and the best choice in {words.part_of(row['probability_best'], row['draws'])}"
    return f"{often}. {doubts}".strip()
