"""The schema of care and prevention: what a region does now, and what a strategy changes."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from jaxtyping import Float
from pydantic import AfterValidator, BeforeValidator

from hcvjax.model.clock import OLDEST_AGE_YEARS
from hcvjax.schema.fields import Section, Text, as_list, between, or_path, share

CURRENT = "current"  # the name of a setting's own care
Lever = float | dict[int, float]  # one value, or a path over calendar years
# The levers that a sensitivity analysis can vary, and whether each is a share.
MOVABLE = {
    "tests_per_person_year": False,
    "share_per_year": True,  # of each drive
    "confirmation_probability": True,
    "start_probability": True,
    "return_per_year": False,
    "direct_share_per_year": True,
    "direct_courses_per_year": False,
    "clinic_risk_reduction": True,
    "needle_programme_coverage": True,
    "opioid_therapy_coverage": True,
}


def _up_to(most: float) -> BeforeValidator:
    check: Any = between(0, most).func
    return or_path(check)


def _each_once(groups: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(groups)) < len(groups):
        raise ValueError(f"{list(groups)} repeats a group; list each once")
    return groups


Share = Annotated[Lever, or_path(share)]
Rate = Annotated[Lever, _up_to(52)]
Age = Annotated[Lever, _up_to(OLDEST_AGE_YEARS)]
Priority = Annotated[
    tuple[Literal["cirrhosis", "injectors"], ...], as_list, AfterValidator(_each_once)
]


class _Layer(Section):
    """A key that is None keeps the value of the layer below."""

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}

    def _moved(self, name: str, move: Callable[[float, bool], float]) -> Self:
        lever, is_share = getattr(self, name), MOVABLE[name]
        if isinstance(lever, dict):
            lever = {year: move(x, is_share) for year, x in lever.items()}
        elif lever is not None:
            lever = move(lever, is_share)
        return self.model_copy(update={name: lever})


class Drive(_Layer):
    share_per_year: Share | None = None
    from_age_years: Age | None = None
    to_age_years: Age | None = None  # exclusive
    injectors_only: bool | None = None
    repeat: bool | None = None


class Levers(_Layer):
    tests_per_person_year: Rate | None = None
    drives: dict[Text, Drive | None] | None = None  # None stops the drive of that name
    confirmation_probability: Share | None = None
    start_probability: Share | None = None
    return_per_year: Rate | None = None
    retreat: bool | None = None
    direct_share_per_year: Share | None = None
    direct_courses_per_year: Annotated[Lever, _up_to(1e11)] | None = None
    direct_priority: Priority | None = None
    clinic_risk_reduction: Share | None = None
    needle_programme_coverage: Share | None = None
    opioid_therapy_coverage: Share | None = None

    @property
    def running_drives(self) -> dict[str, Drive]:
        return {name: x for name, x in (self.drives or {}).items() if x is not None}

    @property
    def screens(self) -> bool:
        return is_used(self.tests_per_person_year) or self.has_drives

    @property
    def has_drives(self) -> bool:
        return any(is_used(x.share_per_year) for x in self.running_drives.values())

    @property
    def treats_directly(self) -> bool:
        return is_used(self.direct_share_per_year) or is_used(self.direct_courses_per_year)

    def changed_by(self, other: "Levers") -> Self:
        """Drives are merged by name, and key by key."""
        drives = self.running_drives
        for name, drive in (other.drives or {}).items():
            if drive is None:
                drives.pop(name, None)
            else:
                drives[name] = drives.get(name, Drive()).model_copy(update=drive.given())
        given = {name: x for name, x in other.given().items() if name in Levers.model_fields}
        return self.model_copy(update=given | {"drives": drives})

    def sets(self, name: str) -> bool:
        return any(parts[-1] == name and is_used(lever) for parts, lever in self.numbers())

    def moved(self, name: str, move: Callable[[float, bool], float]) -> Self:
        """With every value of one of the MOVABLE levers changed, if it is given."""
        if name not in Drive.model_fields:
            return self._moved(name, move)
        drives = {label: x and x._moved(name, move) for label, x in (self.drives or {}).items()}
        return self.model_copy(update={"drives": drives}) if drives else self

    def numbers(self) -> Iterator[tuple[tuple[str, ...], Lever]]:
        """Each number or path that is given, with the parts of its key."""
        layers: dict[tuple[str, ...], _Layer] = {(): self}
        layers |= {("drives", name): x for name, x in self.running_drives.items()}
        for place, layer in layers.items():
            for name, value in layer.given().items():
                if isinstance(value, float) or (name != "drives" and isinstance(value, dict)):
                    yield (*place, name), value


class Strategy(Levers):
    name: Text | None = None


NO_CARE = Levers.model_construct(
    tests_per_person_year=0.0,
    drives={},
    confirmation_probability=1.0,
    start_probability=0.0,
    return_per_year=0.0,
    retreat=False,
    direct_share_per_year=0.0,
    direct_courses_per_year=0.0,
    direct_priority=(),
    clinic_risk_reduction=0.0,
    needle_programme_coverage=0.0,
    opioid_therapy_coverage=0.0,
)


def is_used(lever: Lever | None) -> bool:
    return any(lever.values()) if isinstance(lever, dict) else bool(lever)


def in_years(
    lever: Lever | None, calendar_years: np.ndarray, otherwise: float = 0.0
) -> Float[np.ndarray, " years"]:
    """A path is interpolated between its years, and level outside them."""
    if isinstance(lever, dict):
        return np.asarray(np.interp(calendar_years, list(lever), list(lever.values())))
    return np.full(len(calendar_years), otherwise if lever is None else lever, float)
