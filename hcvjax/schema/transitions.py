"""Keys that give the yearly probability of each step in the chain of liver disease."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated, Self

from pydantic import model_validator

from hcvjax.schema.declarations import declaration_of
from hcvjax.schema.fields import KeyGroup, Share, part

# These ways out of a stage share one probability, so they may add to at most 1.
COMPETING_TRANSITIONS = (
    ("f4_to_dc", "f4_to_hcc"),
    ("dc_to_hcc", "dc_to_lt", "dc_to_death_first_year"),
    ("dc_to_hcc", "dc_to_lt", "dc_to_death_later"),
    ("hcc_to_lt", "hcc_to_death"),
    ("svr2_to_dc", "svr2_to_hcc"),
)
FIBROSIS_STEPS = ("f0_to_f1", "f1_to_f2", "f2_to_f3", "f3_to_f4")
_ROUNDING_OF_FLOATS = 1e-12


class Timing(Enum):
    """A step may apply only in the first year of a stage, or only after it."""

    ALWAYS = auto()
    FIRST_YEAR = auto()
    LATER = auto()


@dataclass(frozen=True)
class Transition:
    """An annotation that says between which stages a probability applies, and when."""

    source: str
    target: str
    timing: Timing = Timing.ALWAYS


class Transitions(KeyGroup):
    f0_to_f1: Annotated[Share, Transition("f0", "f1"), part("F0 to F1")]
    f1_to_f2: Annotated[Share, Transition("f1", "f2"), part("F1 to F2")]
    f2_to_f3: Annotated[Share, Transition("f2", "f3"), part("F2 to F3")]
    f3_to_f4: Annotated[Share, Transition("f3", "f4"), part("F3 to cirrhosis")]
    f4_to_dc: Annotated[Share, Transition("f4", "dc"), part("cirrhosis to decompensation")]
    f4_to_hcc: Annotated[Share, Transition("f4", "hcc"), part("cirrhosis to liver cancer")]
    dc_to_hcc: Annotated[Share, Transition("dc", "hcc"), part("decompensation to liver cancer")]
    dc_to_lt: Annotated[Share, Transition("dc", "lt"), part("decompensation to a transplant")]
    dc_to_death_first_year: Annotated[
        Share,
        Transition("dc", "death", Timing.FIRST_YEAR),
        part("decompensation to death, in its first year"),
    ]
    dc_to_death_later: Annotated[
        Share, Transition("dc", "death", Timing.LATER), part("decompensation to death, later")
    ]
    hcc_to_lt: Annotated[Share, Transition("hcc", "lt"), part("liver cancer to a transplant")]
    hcc_to_death: Annotated[Share, Transition("hcc", "death"), part("liver cancer to death")]
    lt_to_death_first_year: Annotated[
        Share,
        Transition("lt", "death", Timing.FIRST_YEAR),
        part("a transplant to death, in its first year"),
    ]
    lt_to_death_later: Annotated[
        Share, Transition("lt", "death", Timing.LATER), part("a transplant to death, later")
    ]
    svr2_to_dc: Annotated[
        Share, Transition("svr2", "dc"), part("cured cirrhosis to decompensation")
    ]
    svr2_to_hcc: Annotated[
        Share, Transition("svr2", "hcc"), part("cured cirrhosis to liver cancer")
    ]

    def steps(self, timing: Timing) -> Iterator[tuple[Transition, float]]:
        """Yield each step that applies in a stage's first year, or later, with its probability."""
        for name, probability in self:
            step = _STEPS[name]
            if step.timing in (Timing.ALWAYS, timing):
                yield step, probability

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        for names in COMPETING_TRANSITIONS:
            total = sum(getattr(self, name) for name in names)
            if total > 1 + _ROUNDING_OF_FLOATS:
                raise ValueError(f"{' + '.join(names)} = {total:g}; lower them to add to at most 1")
        return self


_STEPS = {
    name: step
    for name, x in declaration_of(Transitions).every_key()
    if (step := x.mark(Transition))
}
