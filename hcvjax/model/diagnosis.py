"""This module decides who learns of their infection without a test."""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from hcvjax.model.luck import Draw
from hcvjax.model.machinery import NEVER
from hcvjax.model.machinery.draws import Luck, Streams
from hcvjax.model.parameters import Diagnosis, Stage
from hcvjax.model.progression import History
from hcvjax.model.state import Infections, Prognosis


def day_without_tests(
    rates: Diagnosis,
    streams: Streams,
    infection: Infections,
    history: History,
    prognosis: Prognosis,
) -> Int32[Array, " n"]:
    """Return the day on which each infection is diagnosed if nobody is tested, or NEVER.

    An infection may be known before the survey, or be found by its symptoms on entering DC or HCC.
    """
    luck = Luck(streams, infection.person, infection.ordinal)
    before, in_dc, in_hcc = luck.uniform([Draw.KNOWN_AT_SURVEY, Draw.DC_FOUND, Draw.HCC_FOUND])
    by_symptoms = rates.symptom_diagnosis_probability
    day = jnp.where(
        (history.uncured.hcc > 0) & (in_hcc < by_symptoms), prognosis.past_dc_day, NEVER
    )
    day = jnp.where((history.uncured.dc > 0) & (in_dc < by_symptoms), prognosis.dc_day, day)

    stage = infection.first_stage
    had_no_symptoms = (stage >= Stage.F0.value) & (stage <= Stage.F4.value)
    is_known = had_no_symptoms & (before < rates.diagnosed_share)
    return jnp.where(is_known | rates.everyone_knows, prognosis.chronic_day, day)
