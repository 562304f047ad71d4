"""This module lists the page's controls, and turns their values into arguments of `hcvjax.run`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.schema.config import SCHEMA, UNNAMED_STRATEGY
from hcvjax.schema.keys import is_under
from hcvjax.schema.lever_checks import RESERVED_NAMES
from hcvjax.schema.levers import DECLARED, ROLES, Levers
from hcvjax.schema.policy import TITLE_OF_UNNAMED_STRATEGY

# The strategy that the sliders describe has this name until it is pinned.
ON_SCREEN = UNNAMED_STRATEGY
MOST_PINS = 3
DEFAULT_AGE_YEARS = 30
_RESERVED_NAMES = (ON_SCREEN, *RESERVED_NAMES)


class Control(NamedTuple):
    key: str  # A fault at this key of the configuration is shown beside the control.
    label: str


def _declared(key: str) -> Control:
    """Return the control of a key, under the label that the schema gives it."""
    declared = SCHEMA.at(key)
    assert declared
    return Control(key, declared.label)


# The sliders are in per cent, and their keys are those inside a strategy.
_DRIVES = {
    "adults": Control("drives.adults.share_per_year", "Adults screened a year, once each"),
    "injectors": Control("drives.injectors.share_per_year", "People who inject tested a year"),
}
LEVERS = _DRIVES | {
    name: Control(name, DECLARED[name].label)
    for name in Levers.model_fields
    if ROLES[name].has_slider
}
AGE = {"age": Control("drives.adults", "Screen adults from age")}
PRICES = {
    "course": _declared("setting.costs.per_course"),
    "antibody": _declared("setting.screening.cost_per_antibody_test"),
    "rna": _declared("setting.screening.cost_per_rna_test"),
    "qaly": _declared("setting.willingness_to_pay_per_qaly"),
}
YEARS = {
    "start": Control("start_year", "First year"),
    "length": Control("programme_years", "Years it runs"),
}
OTHERS = {
    "prevalence": Control("setting.survey.rna_prevalence", "Share infected, if you have your own"),
    "goal_year": Control("study.year", "Meet the goals by"),
}
EVERY = LEVERS | AGE | PRICES | YEARS | OTHERS


class Request(NamedTuple):
    """A request holds the arguments of one call of `hcvjax.run`."""

    overrides: tuple[str, ...]
    setting: Path | None = None
    strategies: Mapping[str, Mapping[str, Any]] | None = None

    def plus(self, *overrides: str) -> "Request":
        """Return this request with more overrides after its own."""
        return self._replace(overrides=(*self.overrides, *overrides))


def current_values(config: Mapping[str, Any]) -> dict[str, float]:
    """Return where each lever, in per cent, and each price stands under a setting's own care."""

    def at(key: str) -> float:
        """Return the number at a key: its last value if it varies by year, and 0 if unset."""
        value: Any = config
        for part in key.split("."):
            value = (value or {}).get(part)
        return float(list(value.values())[-1] if isinstance(value, dict) else value or 0)

    levers = {
        name: min(round(100 * at(f"setting.care.{x.key}")), 100) for name, x in LEVERS.items()
    }
    return levers | {name: at(x.key) for name, x in PRICES.items()}


def strategy_of(moved: Mapping[str, float], age_years: float) -> dict[str, Any]:
    """Return the strategy made of the levers that the user has moved, given in per cent."""
    shares = {name: moved[name] / 100 for name in LEVERS if name in moved}
    groups: dict[str, dict[str, Any]] = {
        "adults": {"from_age_years": age_years},
        "injectors": {"injectors_only": True, "repeat": True},
    }
    drives = {
        name: {"share_per_year": shares.pop(name), **groups[name]}
        for name in groups
        if name in shares
    }
    others = {LEVERS[name].key: share for name, share in shares.items()}
    return {"drives": drives, **others} if drives else others


def overrides_of(controls: Mapping[str, Control], values: Mapping[str, Any]) -> list[str]:
    """Return an override for each control that is filled in.

    An empty control leaves its key alone. Nothing but a number ever reaches Hydra.
    """
    overrides = []
    for name, control in controls.items():
        value = values.get(name)
        text = f"{value:.12g}" if isinstance(value, float) else str(value).replace(" ", "")
        if value is None or not text:
            continue
        if not re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?%?", text):
            raise KeyedError(control.key, "this is no number; write one such as 0.005 or 0.5%")
        overrides.append(f"{control.key}={text}")
    return overrides


def comparing(
    place: Request, pins: Mapping[str, Mapping[str, Any]], on_screen: Mapping[str, Any]
) -> Request:
    """Return the request that compares the pinned strategies and the one on the screen.

    The report describes the strategy on the screen, under its pin's name if it has one.
    """
    if not on_screen:
        return place._replace(strategies=pins) if pins else place.plus("strategy=current")
    name = next((name for name, x in pins.items() if x == on_screen), ON_SCREEN)
    if name == ON_SCREEN:
        on_screen = {**on_screen, "title": TITLE_OF_UNNAMED_STRATEGY}
    return place._replace(strategies={**pins, name: on_screen}).plus(f"study.focus='{name}'")


def check_pin(name: str, pins: Mapping[str, Any], on_screen: Mapping[str, Any]) -> None:
    """Raise if the strategy on the screen cannot be pinned under this name."""
    if not on_screen or on_screen in pins.values():
        raise HcvjaxError("There is nothing new to pin; move a lever first.")
    if len(pins) >= MOST_PINS:
        raise HcvjaxError(f"{MOST_PINS} strategies are pinned already; clear the pins first.")
    if not re.fullmatch(r"\w[\w +%-]{0,29}", name):
        raise HcvjaxError("Give a name of up to 30 letters, digits and spaces.")
    if name in (*pins, *_RESERVED_NAMES):
        raise HcvjaxError(f"The name {name} is taken; choose another.")


def control_for(error: Exception) -> str | None:
    """Return the name of the control whose key is at fault, if there is one."""
    if not isinstance(error, KeyedError) or error.place:  # A fault with a place is in an upload.
        return None
    key = error.key
    if is_under(key, ["strategies"]):
        key = ".".join(key.split(".")[2:])  # The name of a pin has no dot.
    if key == "drives":
        return "adults"
    return next((name for name, x in EVERY.items() if is_under(key, [x.key])), None)
