"""Take from a run's result what the page shows of it. The first screen is the report's brief."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import yaml

from hcvjax import Result
from hcvjax.app import fields, messages
from hcvjax.report import costs
from hcvjax.report.page import brief_of
from hcvjax.schema.config import UNNAMED_STRATEGY
from hcvjax.schema.levers import Lever
from hcvjax.studies.draws.intervals import group_of

_COSTED_PLAN = costs.PLAN_TITLE, costs.TARGETS_TITLE
_SECTIONS = (
    "The epidemic over time",
    *_COSTED_PLAN,
    "The cascade of care",
    "Value for money",
    "Budget impact",
    "WHO's goals for elimination",
)
_ROUGH = "A first look, from a few simulations with every input held still. It will move."
_LEAST_VARIANCE = 0.02  # With 200 draws, chance alone would often explain as much as this.


class Answer(NamedTuple):
    """The parts in HTML have their figures as data, which the browser draws."""

    result: Result
    is_rough: bool
    subject: str
    opening: str
    sections: str = ""


def rough(result: Result) -> Answer:
    """Return the brief without its ranges and its sentences, which could be quoted unmarked."""
    brief = result.brief
    figures = [x._replace(bounds="") for x in brief.figures]
    bare = replace(brief, headline=_ROUGH, figures=figures, notes=(), checks=(), small_print=())
    return Answer(result, True, _subject(result), brief_of(bare))


def settled(result: Result) -> Answer:
    return _answer(result, _SECTIONS)


def of_a_search(result: Result) -> Answer:
    return _answer(result, _COSTED_PLAN)


def _answer(result: Result, wanted: Sequence[str]) -> Answer:
    titles = [x for x in wanted if x in result.section_titles]
    opening = messages.in_html(result.to_html(draw=False))
    sections = result.to_html(*titles, draw=False) if titles else ""
    return Answer(result, False, _subject(result), opening, sections)


def _subject(result: Result) -> str:
    config = result.config
    own = config["strategies"].get(UNNAMED_STRATEGY)
    subject = f"{own['title']}, against current care" if own else "Under current care"
    return f"{config['setting']['name']}: {subject}"


def levers_of(search: Result) -> dict[fields.Field, Lever]:
    """Return each lever that a search's plan moves, with its value."""
    if "changes" not in search.tables:
        return {}
    values = dict(search.tables["changes"][["key", "value"]].to_numpy())
    # The other keys say whom a drive is for, which its slider implies.
    return {x: yaml.safe_load(values[x.key]) for x in fields.LEVERS.values() if x.key in values}


def ranked_inputs(result: Result) -> list[str]:
    """Return the groups of drawn inputs that matter, from the most to the least.

    With strategies, those that most decide the choice come first. Under current care alone, those
    do that best explain the health lost.
    """
    if "evppi" in result.tables:
        table = result.tables["evppi"].sort_values(["evppi", "share_of_variance"], ascending=False)
        matters = (table["evppi"] > 0) | (table["share_of_variance"] > 0)
        return list(table.loc[matters, "parameters"])
    if "parameters" not in result.tables:
        return []
    draws = result.tables["parameters"].rank()
    outcomes = result.replications[: len(draws)]
    dalys = outcomes["dalys_discounted"] - outcomes["injecting_dalys_discounted"]
    burden = dalys * outcomes["real_people_per_simulated"]
    explained = (draws.corrwith(burden.rank()) ** 2).sort_values(ascending=False)
    return list(dict.fromkeys(map(group_of, explained[explained > _LEAST_VARIANCE].index)))
