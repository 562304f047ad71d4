"""The liver's yearly Markov chain, sampled as whole stays: a geometric wait, then a fork."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32, UInt32

from hcvjax.model import draws
from hcvjax.model.arrays import apart
from hcvjax.model.parameters import Disease, Stage

NATURAL_DRAWS = 12
AFTER_CURE_DRAWS = 7
_LONGEST_STAY_YEARS = 200.0


class Stays(NamedTuple):
    """Whole years from the first stage to a liver death, if nothing intervenes. 0 skips a stage."""

    f0_to_f4: Int32[Array, "5 n"]
    dc: Int32[Array, " n"]
    hcc: Int32[Array, " n"]
    lt: Int32[Array, " n"]


def untreated(
    disease: Disease, words: UInt32[Array, "12 n"], first_stage: Int32[Array, " n"]
) -> Stays:
    """The stays of a chronic infection that is in, or before, `first_stage`."""
    leave_f4 = disease.f4_to_dc + disease.f4_to_hcc
    leave = jnp.append(disease.fibrosis, leave_f4)[:, None]
    ahead = jnp.arange(Stage.F0.value, Stage.DC.value)[:, None] >= first_stage[None, :]
    f0_to_f4 = jnp.where(ahead, _years(words[:5], leave, leave), 0)
    to_dc = draws.uniform(words[5]) * leave_f4 < disease.f4_to_dc
    after_f4 = jnp.where(to_dc, Stage.DC.value, Stage.HCC.value)
    entry = jnp.where(ahead[-1], after_f4, first_stage)
    return apart(Stays(f0_to_f4, *_end_stages(disease, words[6:11], entry)))


def clears(disease: Disease, words: UInt32[Array, "12 n"]) -> Bool[Array, " n"]:
    """Whether an acute infection ends by itself."""
    return draws.uniform(words[11]) < disease.clearance_probability


def after_cure(disease: Disease, words: UInt32[Array, "7 n"]) -> list[Int32[Array, " n"]]:
    """Years in SVR2, DC, HCC and LT of someone cured with cirrhosis."""
    leave = disease.svr2_to_dc + disease.svr2_to_hcc
    to_dc = draws.uniform(words[1]) * leave < disease.svr2_to_dc
    entry = jnp.where(to_dc, Stage.DC.value, Stage.HCC.value)
    return [_years(words[0], leave, leave), *_end_stages(disease, words[2:], entry)]


def _end_stages(
    disease: Disease, words: UInt32[Array, "5 n"], entry: Int32[Array, " n"]
) -> tuple[Int32[Array, " n"], Int32[Array, " n"], Int32[Array, " n"]]:
    """Years in DC, HCC and LT, for someone who enters at stage `entry`."""
    leave_dc = disease.dc_to_hcc + disease.dc_to_lt + disease.dc_to_death
    dc_years = _years(words[0], leave_dc[0], leave_dc[1])
    fork = draws.uniform(words[1]) * jnp.where(dc_years == 1, leave_dc[0], leave_dc[1])
    in_dc = entry == Stage.DC.value
    dc_to_hcc = in_dc & (fork < disease.dc_to_hcc)
    dc_to_lt = in_dc & ~dc_to_hcc & (fork < disease.dc_to_hcc + disease.dc_to_lt)

    leave_hcc = disease.hcc_to_lt + disease.hcc_to_death
    in_hcc = dc_to_hcc | (entry == Stage.HCC.value)
    hcc_to_lt = in_hcc & (draws.uniform(words[3]) * leave_hcc < disease.hcc_to_lt)
    in_lt = dc_to_lt | hcc_to_lt | (entry == Stage.LT.value)
    return (
        jnp.where(in_dc, dc_years, 0),
        jnp.where(in_hcc, _years(words[2], leave_hcc, leave_hcc), 0),
        jnp.where(in_lt, _years(words[4], disease.lt_to_death[0], disease.lt_to_death[1]), 0),
    )


def _years(
    words: UInt32[Array, "*n"],
    first_year: Float32[Array, "..."],
    later_years: Float32[Array, "..."],
) -> Int32[Array, "*n"]:
    """The anniversary on which a stage is left, given the yearly probabilities of leaving."""
    first, later = apart((draws.hazard(first_year), draws.mean_wait(draws.hazard(later_years))))
    spare = draws.exponential(words) - first
    more = jnp.minimum(spare * later, _LONGEST_STAY_YEARS)
    return apart(jnp.where(spare < 0, 1, 2 + more.astype(jnp.int32)))
