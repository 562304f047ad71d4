"""This module lists every trial: the released sources under the new rules, and the added ones."""

from collections.abc import Callable
from typing import Any

from hcvjax.schema.levers import CURRENT, Levers
from hcvjax.schema.setting import Setting
from hcvjax.studies.evidence import new_rules
from hcvjax.studies.evidence.ayoub import AYOUB
from hcvjax.studies.evidence.fraser import FRASER
from hcvjax.studies.evidence.georgia import SECOND_SURVEY, WALKER
from hcvjax.studies.evidence.places import PLACES
from hcvjax.studies.evidence.programmes import trial_of
from hcvjax.studies.evidence.ranges import Draw
from hcvjax.studies.evidence.sources import AGGARWAL, LIM_2018, LIM_2020, Source
from hcvjax.studies.evidence.trial import NEW_RULES, Design, Trial, of_setting


def _again(source: Source, rules: Callable[[Setting], dict[str, Any]]) -> Trial:
    """Return the trial that repeats a released source with these rules, and nothing drawn."""

    def design(setting: Setting, _: Draw) -> Design:
        strategies = {CURRENT: Levers()} | source.strategies
        return Design(of_setting(rules(setting)) | source.keys, strategies)

    return Trial(source.name, source.kind, source.setting, design, source.claims, NEW_RULES)


def _in_pakistan(setting: Setting) -> dict[str, Any]:
    return new_rules.for_a_country(setting, new_rules.PAKISTANS_PACE)


TRIALS = (
    _again(LIM_2018, _in_pakistan),
    _again(LIM_2020, _in_pakistan),
    SECOND_SURVEY,
    # This cohort has no injectors, and keeps its own stages and its source's pace.
    _again(AGGARWAL, lambda _: new_rules.cured_dc(Draw())),
    *map(trial_of, PLACES),
    AYOUB,
    WALKER,
    *FRASER,
)
