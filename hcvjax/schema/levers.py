"""The levers of care and prevention say what a region does now, and what a strategy changes."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int
from pydantic import AfterValidator

from hcvjax.model.state.clock import OLDEST_AGE_YEARS
from hcvjax.schema.declarations import Declaration, declaration_of
from hcvjax.schema.drawn import PerDraw, column, side_by_side, unstacked
from hcvjax.schema.fields import SHARE, About, KeyGroup, Text, as_list
from hcvjax.schema.quantities import Kind, Quantity

CURRENT = "current"  # The name of a setting's own care.
MOST_PASSES_PER_YEAR = 12  # A drive that repeats may test its group monthly.
_WEEKLY = 52
_YOUNGEST = "from_age_years"  # The one number of which less means more care.
Lever = float | dict[int, float]  # A lever has one value, or a path over calendar years.
Move = Callable[[float, bool], PerDraw]  # It is told a value, and whether that may not pass 1.


class Exposure(Enum):
    """What a lever is billed for, in proportion to its value or to its rise, and its unit."""

    CLINIC_VISIT = "visits"
    PERSON_YEAR = "person-years"
    INJECTOR_YEAR = "years of people who inject"
    POSITIVE_TEST = "positive tests"
    DIAGNOSIS = "diagnoses"
    DIAGNOSED_YEAR = "years diagnosed and still infected"


class Effort(NamedTuple):
    """The price of the work of raising a lever above current care, such as tracing patients."""

    price: str  # A key of the setting.
    per: Exposure


@dataclass(frozen=True)
class Role:
    """An annotation that makes a key a lever, and says when it acts and what it costs."""

    neutral: Any = 0.0  # Its value where there is no care.
    prices: tuple[str, ...] = ()  # Keys of the setting that price it.
    # Without an exposure, the simulation counts the tests or courses that are billed.
    billed_per: Exposure | None = None
    line: str = ""  # The name of that bill in a costed plan, if it is not the lever's own.
    acts_through: tuple[str, ...] = ()  # It does nothing unless one of these levers is in use.
    has_slider: bool = True
    effort: Effort | None = None
    action: str = ""  # A sentence calls a change of it this, or else by its label.
    help: str = ""  # The live page has this line under its slider.


def _each_once(groups: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(groups)) < len(groups):
        raise ValueError(f"{list(groups)} repeats a group; list each once")
    return groups


Share = Annotated[Lever, SHARE.or_path()] | None
Rate = Annotated[Lever, Quantity(Kind.RATE, "a year", high=_WEEKLY).or_path()] | None
Age = Annotated[Lever, Quantity(Kind.DURATION, "years", high=OLDEST_AGE_YEARS).or_path()] | None
Number = Annotated[Lever, Quantity(Kind.COUNT, "a year", high=1e11).or_path()] | None
Pace = Annotated[Lever, replace(SHARE, high=MOST_PASSES_PER_YEAR).or_path()] | None
Priority = Annotated[
    tuple[Literal["cirrhosis", "injectors"], ...], as_list, AfterValidator(_each_once)
]
_TESTS = ("screening.cost_per_antibody_test", "screening.cost_per_rna_test")
_COURSES = ("costs.per_course",)
# A share of 0 shuts its group out, so the lack of a share is None.
_PART_OF_COURSES = partial(Role, None, acts_through=("direct_courses_per_year",), has_slider=False)


class _Changes(KeyGroup):
    """In this kind of section, a key that is None keeps the value that it is laid over."""

    def stated(self) -> dict[str, Any]:
        """Return the keys that are not None, with their values."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def _moved(self, name: str, move: Move) -> Self:
        quantity = MOVABLE[name]

        def within_range(value: float) -> PerDraw:
            moved = np.minimum(move(value, quantity.is_capped_at_one(value)), quantity.high)
            return moved if moved.ndim else float(moved)

        lever = getattr(self, name)
        if isinstance(lever, dict):
            lever = {year: within_range(x) for year, x in lever.items()}
        elif lever is not None:
            lever = within_range(lever)
        return self.model_copy(update={name: lever})


class Drive(_Changes):
    """A drive works through a group of people, and tests each in turn."""

    share_per_year: Annotated[
        Pace, About("Share of the group tested", "fraction a year"), Role(prices=_TESTS)
    ] = None
    # Where this is stated, it takes the place of the share.
    tests_per_year: Annotated[Number, About("Tests offered"), Role(prices=_TESTS)] = None
    from_age_years: Annotated[Age, About("Youngest age tested")] = None
    to_age_years: Annotated[Age, About("Age from which nobody is tested")] = None
    injectors_only: Annotated[bool | None, About("Tests only people who inject")] = None
    repeat: Annotated[bool | None, About("Starts again once everyone is tested")] = None

    @property
    def pace(self) -> Lever | None:
        """Return the number of tests if it is stated, and else the share."""
        return self.share_per_year if self.tests_per_year is None else self.tests_per_year

    def changed_by(self, other: "Drive") -> Self:
        """Return this drive with `other` laid over it. A later share replaces a number of tests."""
        replaced = {} if other.share_per_year is None else {"tests_per_year": None}
        return self.model_copy(update=replaced | other.stated())


class Levers(_Changes):
    """Each lever is declared here once. Its checks, slider, price and warnings follow from that."""

    tests_per_person_year: Annotated[
        Rate,
        About("Routine tests a person"),
        Role(prices=_TESTS, action="routine testing", help="Antibody tests at random, at any age."),
    ] = None
    # A drive that is None stops the drive of that name.
    drives: Annotated[
        dict[Text, Drive | None] | None, About("Screening drives"), Role({}, has_slider=False)
    ] = None
    confirmation_probability: Annotated[
        Share,
        About("Positive tests that are confirmed"),
        Role(
            1.0,
            acts_through=("tests_per_person_year", "share_per_year"),
            effort=Effort("costs.per_extra_confirmation", Exposure.POSITIVE_TEST),
            help="The share who go on to an RNA test.",
            action="confirming positive tests",
        ),
    ] = None
    start_probability: Annotated[
        Share,
        About("Diagnosed who start treatment"),
        Role(
            prices=_COURSES,
            effort=Effort("costs.per_extra_start", Exposure.DIAGNOSIS),
            help="The share who start soon after diagnosis.",
            action="starting the diagnosed on treatment",
        ),
    ] = None
    return_per_year: Annotated[
        Rate,
        About("Untreated who come back, a year"),
        Role(
            prices=_COURSES,
            effort=Effort("costs.per_call_back", Exposure.DIAGNOSED_YEAR),
            help="A rate: at 0.5, they wait two years on average.",
            action="calling back the untreated",
        ),
    ] = None
    retreat: Annotated[
        bool | None,
        About("Those whom a course failed are treated again"),
        Role(
            False,
            acts_through=("return_per_year", "direct_share_per_year", "direct_courses_per_year"),
            help="It acts through those who come back.",
            action="treating again after a failure",
        ),
    ] = None
    direct_share_per_year: Annotated[
        Share,
        About("Infected who are treated directly", "fraction a year"),
        Role(prices=_COURSES, has_slider=False, action="treating a share directly"),
    ] = None
    direct_courses_per_year: Annotated[
        Number,
        About("Courses given directly"),
        Role(prices=_COURSES, has_slider=False, action="direct courses"),
    ] = None
    direct_priority: Annotated[
        Priority | None,
        About("Groups who get those courses first"),
        Role(
            (),
            acts_through=("direct_courses_per_year",),
            has_slider=False,
            action="priority for direct courses",
        ),
    ] = None
    direct_cirrhosis_share: Annotated[
        Share,
        About("Direct courses that go to cirrhosis"),
        _PART_OF_COURSES(action="cirrhosis's share of direct courses"),
    ] = None
    direct_injector_share: Annotated[
        Share,
        About("Direct courses that go to people who inject"),
        _PART_OF_COURSES(action="direct courses for people who inject drugs"),
    ] = None
    clinic_risk_reduction: Annotated[
        Share,
        About("Infections at clinics prevented"),
        Role(
            prices=("costs.per_safer_visit",),
            billed_per=Exposure.CLINIC_VISIT,
            line="safer_visits",
            help="By safer injections, blood and instruments.",
            action="safer clinics",
        ),
    ] = None
    needle_programme_coverage: Annotated[
        Share,
        About("Needle programmes' coverage"),
        Role(
            prices=("costs.per_needle_programme_year",),
            billed_per=Exposure.INJECTOR_YEAR,
            line="needle_programmes",
            help="Clean needles, for this share of people who inject drugs.",
            action="needle programmes",
        ),
    ] = None
    opioid_therapy_coverage: Annotated[
        Share,
        About("Opioid therapy's coverage"),
        Role(
            prices=("costs.per_opioid_therapy_year",),
            billed_per=Exposure.INJECTOR_YEAR,
            line="opioid_therapy",
            help="Fewer infections and deaths in people who inject drugs.",
            action="opioid therapy",
        ),
    ] = None

    @property
    def running_drives(self) -> dict[str, Drive]:
        return {name: x for name, x in (self.drives or {}).items() if x is not None}

    @property
    def screens(self) -> bool:
        return self.uses("tests_per_person_year") or self.has_drives

    @property
    def has_drives(self) -> bool:
        return self.uses("share_per_year") or self.uses("tests_per_year")

    @property
    def treats_directly(self) -> bool:
        return self.uses("direct_share_per_year") or self.uses("direct_courses_per_year")

    def changed_by(self, other: "Levers") -> Self:
        """Return these levers with `other` laid over them. Drives merge by name, and key by key."""
        drives = self.running_drives
        for name, drive in (other.drives or {}).items():
            if drive is None:
                drives.pop(name, None)
            else:
                drives[name] = drives.get(name, Drive()).changed_by(drive)
        return self.model_copy(update=other.stated_levers() | {"drives": drives})

    def stated_levers(self) -> dict[str, Any]:
        """Return the levers that are not None, leaving out a strategy's name and title."""
        levers = Levers.model_fields  # Every draw comes here often, and this lookup is slow.
        return {name: x for name, x in self.stated().items() if name in levers}

    def uses(self, name: str) -> bool:
        """Say whether the lever of that name, here or in any drive, is above 0 in some year."""
        return any(parts[-1] == name and is_used(lever) for parts, lever in self.numbers())

    def moved(self, name: str, move: Move) -> Self:
        """Return a copy in which every stated value of one MOVABLE lever is moved."""
        if name not in Drive.model_fields:
            return self._moved(name, move)
        drives = {label: x and x._moved(name, move) for label, x in (self.drives or {}).items()}
        return self.model_copy(update={"drives": drives}) if drives else self

    def with_numbers(self, numbers: dict[tuple[str, ...], Lever]) -> Self:
        """Return a copy with other values of some levers, each given by the parts of its key."""
        update: dict[str, Any] = {parts[0]: x for parts, x in numbers.items() if len(parts) == 1}
        drives = dict(self.drives or {})
        for (_, name, key), value in (x for x in numbers.items() if len(x[0]) > 1):
            drives[name] = (drives[name] or Drive()).model_copy(update={key: value})
            update["drives"] = drives
        return self.model_copy(update=update)

    def at_least(self, care: "Levers", first_year: int | None) -> dict[tuple[str, ...], Lever]:
        """Return each number that `care` has too, raised to it, by the parts of its key.

        The levers apply from `first_year` on. A path of their own is left out.
        """
        there = {("drives", x, _YOUNGEST): 0.0 for x in care.running_drives} | dict(care.numbers())
        return {
            parts: _in_each_year(
                np.minimum if parts[-1] == _YOUNGEST else np.maximum, own, there[parts], first_year
            )
            for parts, own in self.numbers()
            if parts in there and not isinstance(own, dict)
        }

    def shortfalls(self, care: "Levers", first_year: int | None) -> dict[tuple[str, ...], Lever]:
        """Return what each number must become not to cut `care`, by the parts of its key."""
        own = dict(self.numbers())
        kept = {parts: _if_level(x) for parts, x in self.at_least(care, first_year).items()}
        return {parts: x for parts, x in kept.items() if x != own[parts]}

    def beyond(self, care: "Levers") -> "Levers":
        """Return only those of these levers and drives that would change `care`."""
        after = care.changed_by(self)
        drives = {
            name: x
            for name, x in (self.drives or {}).items()
            if _if_it_tests(after, name) != _if_it_tests(care, name)
        }
        changed = {k: x for k, x in self.stated_levers().items() if x != getattr(care, k)}
        changed["drives"] = drives or None
        return Levers.model_construct(**changed)

    def numbers(self) -> Iterator[tuple[tuple[str, ...], Lever]]:
        """Yield each number or path that is stated, after the parts of its key."""
        groups: dict[tuple[str, ...], _Changes] = {(): self}
        groups |= {("drives", name): x for name, x in self.running_drives.items()}
        for place, group in groups.items():
            for name, value in group.stated().items():
                if name in DECLARED and DECLARED[name].takes_path:
                    yield (*place, name), value


class TitledLevers(Levers):
    """The levers of a strategy that is named by its key, as in a strategy file."""

    title: Annotated[
        Text | None, About("Title in reports", changes_results=False, is_shown=True)
    ] = None


class Strategy(TitledLevers):
    """The strategy that the key `strategy` gives."""

    name: Annotated[Text | None, About("Name of the strategy")] = None


def _declared() -> dict[str, Declaration]:
    found = {}
    for section in (Levers, Drive):
        for name in section.model_fields:
            declared = declaration_of(section).child(name)
            assert declared
            found[name] = declared
    return found


DECLARED = _declared()  # The keys of the levers and of a drive, by their own names.
ROLES = {name: role for name, x in DECLARED.items() if (role := x.mark(Role))}
# A sensitivity analysis can vary these levers.
MOVABLE = {name: quantity for name in ROLES if (quantity := DECLARED[name].quantity)}
NO_CARE = Levers.model_construct(**{name: ROLES[name].neutral for name in Levers.model_fields})


def is_used(lever: Lever | None) -> bool:
    """Say whether a lever is above 0 in some year."""
    return any(lever.values()) if isinstance(lever, dict) else bool(lever)


def as_typed(value: Any) -> str:
    """Return a lever's value as the command line and a strategy file both take it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{year}: {as_typed(x)}" for year, x in value.items()) + "}"
    if isinstance(value, tuple):
        return f"[{', '.join(value)}]"
    return json.dumps(value) if value is None or isinstance(value, bool) else f"{value:.12g}"


def _if_it_tests(levers: Levers, name: str) -> Drive | None:
    drive = levers.running_drives.get(name)
    return drive if drive and is_used(drive.pace) else None


def _in_each_year(choose: np.ufunc, own: PerDraw, other: Lever, first_year: int | None) -> Lever:
    """Return the chosen one of two values, or against a path that of each year from the first."""
    years = [0]
    if isinstance(other, dict):
        first_year = first_year or min(other)
        years = [first_year, *(x for x in other if x > first_year)]
    values = unstacked(choose(column(own), in_years(other, np.array(years))))
    return dict(zip(years, values, strict=True)) if years[1:] else values[0]


def _if_level(lever: Lever) -> Lever:
    """Return a path that never changes as one number, and any other lever as it is."""
    is_level = isinstance(lever, dict) and len(set(lever.values())) == 1
    return next(iter(lever.values())) if isinstance(lever, dict) and is_level else lever


def in_years(
    lever: Lever | None, calendar_years: Int[np.ndarray, " years"], otherwise: float = 0.0
) -> Float[np.ndarray, "*draws years"]:
    """Return a lever's value in each year. A path is straight between its years, level outside."""
    if isinstance(lever, dict):
        along_path = partial(np.interp, calendar_years, list(lever))
        return np.asarray(np.apply_along_axis(along_path, -1, side_by_side(lever.values())))
    return (
        column(otherwise if lever is None else lever).astype(float).repeat(len(calendar_years), -1)
    )
