"""This module says which of several choices is best, and calls a tie a tie."""

from collections.abc import Sequence
from typing import NamedTuple

from hcvjax._errors import series_of
from hcvjax.economics._intervals import estimate
from hcvjax.report import certainty
from hcvjax.report.lookup import Lookup
from hcvjax.schema.scenario import Scenario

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


def answer(lookup: Lookup, focus: Scenario) -> str:
    """Return the sentences on the best choice, or nothing if there are only two."""
    rivals = [x for x in lookup.scenarios if x.conditions == focus.conditions]
    if len(rivals) <= 2:
        return ""
    found = ranking(lookup, rivals)
    best = found.best
    name = "this one" if best == focus else best.policy.in_words
    on_average = " on average" if lookup.has_ranges else ""
    verdict = f"{name} has the highest net benefit{on_average}"
    if best.policy.is_status_quo:
        verdict = f"{name} is best{on_average}: no change is worth its cost"
    sentences = [f"Of the {len(rivals)} choices, {verdict}.", reservations(found)]
    if lookup.has_ranges and not found.tied:
        shares = {x: lookup.value_row(x)["probability_best"] for x in rivals}
        other = max((x for x in rivals if x != best), key=shares.__getitem__)
        sentences.append(
            f"It is the best in {certainty.in_draws(shares[best])} of the draws, and "
            f"{other.policy.in_words} in {certainty.in_draws(shares[other])}."
        )
    return " ".join(filter(None, sentences))
