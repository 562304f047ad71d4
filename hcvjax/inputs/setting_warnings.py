"""Warn of inputs that are valid, but hardly what their author meant."""

from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from hcvjax._errors import listed
from hcvjax.countries.estimates import about
from hcvjax.inputs.stack import Origin, Sourced, Stack
from hcvjax.schema.config import Config
from hcvjax.schema.setting import Setting
from hcvjax.schema.study import Traits
from hcvjax.setup import cured

# A region can least afford to borrow these. Each comes with the key whose source tells.
_LOCAL = {
    "willingness_to_pay_per_qaly": "willingness_to_pay_per_qaly",
    "real_population": "real_population",
    "people.births_per_1000_per_year": "people.births_per_1000_per_year",
    "people.life_table": "people.life_table.hazard_per_year",
    "people.age_table": "people.age_table.shares",
    "survey.stage_shares": "survey.stage_shares.f0",
    "costs.per_course": "costs.per_course",
}


def warnings_for(config: Config, stack: Stack, traits: Traits) -> Iterator[str]:
    """Yield every warning that is not about a lever."""
    yield from _replaced_by_the_country(stack)
    yield from _keys_of_the_other_start(config.setting, stack)
    yield from _horizon_outlasted(config)
    yield from _about_deaths_from_injecting(config.setting)
    if config.setting.start == "survey":
        yield from _one_prevalence_beside_a_list(config.setting)
        yield from _no_room_for_the_cured(config.setting)
        if any(x.origin is Origin.FILE for _, x in stack.leaves("setting.survey")):
            yield from _borrowed(config.setting, stack, traits)


def _replaced_by_the_country(stack: Stack) -> Iterator[str]:
    """Warn where the user's config is a whole setting, and so lies under the country."""
    keys = [
        key
        for key, leaf in stack.leaves("setting")
        if not leaf.is_users and any(x.is_users for x in _under_the_country(leaf))
    ]
    if keys:
        yield (
            f"Your config is a whole setting, so the country replaces its {listed(keys, 3)}; to "
            "keep a value, give it in a setting file."
        )


def _under_the_country(leaf: Sourced) -> Iterator[Sourced]:
    return dropwhile(lambda x: x.origin is not Origin.COUNTRY, leaf.history())


def _keys_of_the_other_start(setting: Setting, stack: Stack) -> Iterator[str]:
    start = stack.sourced("setting.start")
    # A file that names its start may describe both kinds, as a calibrated one does.
    describing_both = {x.height for x in start.history()} if start else set()
    idle = [
        key
        for key, leaf in stack.leaves(setting.unused_start)
        if leaf.is_users and leaf.height not in describing_both
    ]
    if idle:
        other = "survey" if setting.start == "burn_in" else "burn_in"
        yield (
            f"{idle[0]} has no effect, as setting.start is {setting.start}; set that to {other} "
            "to use it."
        )


def _horizon_outlasted(config: Config) -> Iterator[str]:
    last_year = config.year_numbered(config.simulated_years)
    if config.horizon_year and last_year > config.horizon_year:
        yield (
            f"horizon_year is {config.horizon_year}, but the programme and any follow-up last "
            f"longer, so the run goes on to the end of {last_year}."
        )


def _about_deaths_from_injecting(setting: Setting) -> Iterator[str]:
    injecting, group = setting.injecting, "setting.injecting"
    if not injecting.extra_deaths_per_year and injecting.opioid_therapy_death_ratio != 1:
        yield (
            f"{group}.opioid_therapy_death_ratio has no effect, as nobody dies of injecting; "
            f"give {group}.extra_deaths_per_year too."
        )


def _one_prevalence_beside_a_list(setting: Setting) -> Iterator[str]:
    """Warn where `setup.start` has to spread a single figure unevenly over the ages."""
    rna = setting.survey.rna_prevalence
    antibody = setting.survey.antibody_prevalence
    if (len(rna) == 1) != (len(antibody) == 1) and np.greater(rna, antibody).any():
        single, by_age = ("rna", "antibody") if len(rna) == 1 else ("antibody", "rna")
        yield (
            f"setting.survey.{single}_prevalence is taken as the mean over all ages, and follows "
            f"the pattern of {by_age}_prevalence, since at some age more people would have RNA "
            "than antibodies; give a list to set it by age."
        )


def _no_room_for_the_cured(setting: Setting) -> Iterator[str]:
    treated = setting.figures.treated_before or 0
    followed = float(cured.share_cured(setting)) * setting.real_population
    if followed < 0.99 * cured.cures_before(setting):
        yield (
            f"The figures disagree: {about(treated)} were treated before, but your antibodies "
            f"leave room for {about(followed)} cured, and the run has so many. If your "
            "antibodies leave them out, add setting.survey.adds_cured=true to the command."
        )


def _borrowed(setting: Setting, stack: Stack, traits: Traits) -> Iterator[str]:
    def is_borrowed(key: str) -> bool:
        leaf: Sourced | None = stack.sourced(key)
        return leaf is not None and leaf.is_borrowed

    local = dict(_LOCAL)
    if setting.survey.stage_shares_by_age:
        del local["survey.stage_shares"]
    if names := [name for name, key in local.items() if is_borrowed(f"setting.{key}")]:
        yield f"Still borrowed, and worth replacing: {', '.join(names)}."
    if not traits.fits_transmission and all(map(is_borrowed, setting.calibration.free)):
        yield (
            "Transmission is borrowed, and not fitted to this survey; run study=calibrate first, "
            "and use its calibrated.yaml."
        )
