"""Sample the liver's yearly Markov chain as whole stays.

Each stay is a geometric wait, followed by a draw of the way out.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int32

from hcvjax.model.machinery.arrays import stored
from hcvjax.model.machinery.draws import RandomNumbers, Streams, hazard, mean_wait
from hcvjax.model.state.clock import DAYS_PER_YEAR
from hcvjax.model.state.parameters import DiseaseRates, Route, Stage
from hcvjax.model.state.random_numbers import Draw
from hcvjax.model.state.records import Infections

_LONGEST_STAY_YEARS = 200.0  # This outlasts any life, and keeps a history's days within 32 bits.
FIBROSIS = (Stage.F0, Stage.F1, Stage.F2, Stage.F3, Stage.F4)
# This maps each draw of a stay's length to the stage whose probabilities it uses.
_STAYS = {
    **{Draw[f"YEARS_IN_{x.name}"]: x for x in (*FIBROSIS, Stage.DC, Stage.HCC, Stage.LT)},
    Draw.YEARS_IN_SVR2: Stage.SVR2,
    Draw.YEARS_IN_DC_AFTER_CURE: Stage.DC_AFTER_CURE,
    Draw.LATER_YEARS_IN_DC_AFTER_CURE: Stage.DC_AFTER_CURE,
    Draw.YEARS_IN_HCC_AFTER_CURE: Stage.HCC,
    Draw.YEARS_IN_LT_AFTER_CURE: Stage.LT,
}
_FORKS = [Draw.CLEARANCE, *(x for x in Draw if x.name.startswith("WAY_OUT_OF_"))]
_Drawn = dict[Draw, Array]


class EndStages(NamedTuple):
    """The years in each stage on the way to a liver death; 0 skips a stage."""

    dc: Int32[Array, " n"]
    hcc: Int32[Array, " n"]
    lt: Int32[Array, " n"]

    @property
    def total(self) -> Int32[Array, " n"]:
        return self.dc + self.hcc + self.lt


class History(NamedTuple):
    """A history is an infection's whole years in each stage, if nothing else caused death."""

    clears: Bool[Array, " n"]  # If it clears when the acute stage ends, the other fields are void.
    fibrosis: list[Int32[Array, " n"]]  # The list runs from F0 to F4.
    uncured: EndStages
    svr2: Int32[Array, " n"]  # This and the next apply after a cure that leads to SVR2.
    after_svr2: EndStages
    # These follow a cure in DC's first year, or in a later one, and count from that year's start.
    # They are all 0 where such a cure leads to SVR2.
    from_first_dc_year: EndStages
    from_later_dc_year: EndStages


def draw_history(disease: DiseaseRates, streams: Streams, infections: Infections) -> History:
    """Return the history of each infection.

    A person's k-th infection has the same history under every policy, and every time it is drawn.
    """
    rng = RandomNumbers(streams, infections.person, infections.ordinal)
    first_stage = infections.first_stage
    # Only a survey finds someone who has outlived a year of their stage, and only in DC.
    outlived_a_year = infections.day + disease.acute_days < -DAYS_PER_YEAR
    drawn = dict(zip(_STAYS, _years(disease, rng, outlived_a_year), strict=True))
    drawn |= dict(zip(_FORKS, rng.uniform(_FORKS), strict=True))

    is_acute = first_stage == Stage.ACUTE.value
    clears = is_acute & (drawn[Draw.CLEARANCE] < disease.clearance_probability)
    fibrosis = [
        jnp.where(first_stage <= stage.value, drawn[Draw[f"YEARS_IN_{stage.name}"]], 0)
        for stage in FIBROSIS
    ]
    leaving = disease.leaving_later
    after_f4 = _dc_or_hcc(drawn[Draw.WAY_OUT_OF_F4] * leaving[Stage.F4] < disease.f4_to_dc)
    after_svr2 = _dc_or_hcc(drawn[Draw.WAY_OUT_OF_SVR2] * leaving[Stage.SVR2] < disease.svr2_to_dc)
    entry = jnp.where(first_stage <= Stage.F4.value, after_f4, first_stage)
    # An entry at DEAD skips every stage.
    cured_entry = jnp.where(disease.cured_stay_in_dc, Stage.DC.value, Stage.DEAD.value)
    return History(
        clears=clears | (infections.route == Route.INITIAL_RESOLVED.value),
        fibrosis=fibrosis,
        uncured=_end_stages(disease, drawn, entry, suffix=""),
        svr2=drawn[Draw.YEARS_IN_SVR2],
        after_svr2=_end_stages(disease, drawn, after_svr2, suffix="_AFTER_CURE"),
        from_first_dc_year=_end_stages(disease, drawn, cured_entry, suffix="_AFTER_CURE"),
        from_later_dc_year=_end_stages(
            disease, drawn, cured_entry, suffix="_AFTER_CURE", in_later_year=True
        ),
    )


def _dc_or_hcc(to_dc: Bool[Array, " n"]) -> Int32[Array, " n"]:
    """Return the stage DC where `to_dc` is true, and HCC elsewhere."""
    return jnp.where(to_dc, Stage.DC.value, Stage.HCC.value)


def _end_stages(
    disease: DiseaseRates,
    drawn: _Drawn,
    entry: Int32[Array, "*n"],
    suffix: str,
    *,
    in_later_year: bool = False,
) -> EndStages:
    """Return the years in DC, HCC and LT of someone who enters them at stage `entry`.

    `suffix` picks the draws: those for the uncured, or those for after a cure. With
    `in_later_year`, DC's first year is already past. A cure scales all the ways out of DC alike,
    and so changes only the length of the stay.
    """

    def draw(name: str) -> Float32[Array, " n"] | Int32[Array, " n"]:
        return drawn[Draw[name + suffix]]

    first = disease.leaving_in_first_year
    later = disease.leaving_later
    in_dc = entry == Stage.DC.value
    years_in_dc = draw("LATER_YEARS_IN_DC" if in_later_year else "YEARS_IN_DC")
    leaves_in_first_year = (years_in_dc == 1) & (not in_later_year)
    leaving_dc = jnp.where(leaves_in_first_year, first[Stage.DC], later[Stage.DC])
    way_out = draw("WAY_OUT_OF_DC") * leaving_dc
    dc_to_hcc = in_dc & (way_out < disease.dc_to_hcc)
    dc_to_lt = in_dc & ~dc_to_hcc & (way_out < disease.dc_to_hcc + disease.dc_to_lt)
    in_hcc = dc_to_hcc | (entry == Stage.HCC.value)
    hcc_to_lt = in_hcc & (draw("WAY_OUT_OF_HCC") * later[Stage.HCC] < disease.hcc_to_lt)
    return EndStages(
        dc=jnp.where(in_dc, years_in_dc, 0),
        hcc=jnp.where(in_hcc, draw("YEARS_IN_HCC"), 0),
        lt=jnp.where(dc_to_lt | hcc_to_lt, draw("YEARS_IN_LT"), 0),
    )


@stored
def _years(
    disease: DiseaseRates, rng: RandomNumbers, outlived_a_year: Bool[Array, " n"]
) -> Int32[Array, "stays n"]:
    """Return the anniversary on which each stay of `_STAYS` would end.

    An exponential draw is spent on the first year's hazard, and what is spare on the later years'.
    """
    stages = np.array(list(_STAYS.values()))[:, None]
    is_under_way = np.array([x is Draw.LATER_YEARS_IN_DC_AFTER_CURE for x in _STAYS])[:, None]
    later = disease.leaving_later[stages]
    first = jnp.where(is_under_way, later, disease.leaving_in_first_year[stages])
    is_dc = np.array([x is Draw.YEARS_IN_DC for x in _STAYS])[:, None]
    spent = jnp.where(is_dc & outlived_a_year[None], 0.0, hazard(first))
    spare = rng.exponential(list(_STAYS)) - spent
    more = jnp.minimum(spare * mean_wait(hazard(later)), _LONGEST_STAY_YEARS)
    return jnp.where(spare < 0, 1, 2 + more.astype(jnp.int32))
