"""The page's state is the texts of the fields that the user has filled in, kept in its address.

An address may come from anyone. Only the names here are kept, no text is used before it has been
read as a number or found among its choices, and none of them can name a file.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from hcvjax._errors import KeyedError, listed
from hcvjax._files import CONF
from hcvjax.app import fields
from hcvjax.countries.figures import names_by_code
from hcvjax.inputs import sources
from hcvjax.schema.lever_checks import check_title

State = Mapping[str, str]
FORMAT_VERSION = "1"
PINS = ("pin1", "pin2", "pin3")  # Each holds a name, and the levers under it hold a strategy.
TABS = {"explore": "Explore", "inputs": "Inputs", "plans": "Find a plan"}
GOALS = {"both": "Both", "infections": "New infections", "liver_deaths": "Liver deaths"}
USES_OF_AN_UPLOAD = {"alone": "Use it alone", "over": "Lay it over the country"}
LONGEST_TEXT = 200
_MOST_NAMED = 5
_CHOICES: dict[str, Mapping[str, str]] = {
    "tab": TABS,
    "goals": GOALS,
    "upload": USES_OF_AN_UPLOAD,
    "country": names_by_code(),
}
CONTROLS = {*fields.EVERY, *_CHOICES, "currency"}
_PINNED = {f"{pin}.{name}": x for pin in PINS for name, x in fields.LEVERS.items()}


class Opened(NamedTuple):
    state: State
    notice: str = ""  # This says what was left out of the address.


def with_defaults(state: State) -> State:
    """Return the state with what every address states, so that a link means the same next year."""
    start = sources.document_at(CONF / "country.yaml").values["start_year"]
    return {"country": "PAK", "start": start, **state}


def state_in(query: str) -> Opened:
    given = dict(parse_qsl(query.removeprefix("?")))
    if given.pop("v", FORMAT_VERSION) != FORMAT_VERSION:
        notice = "This link is from a newer hcvjax, and was not used; upgrade to open it."
        return Opened(with_defaults({}), notice)
    # A pin's levers mean nothing without its name.
    known = {*CONTROLS, *PINS, *(x for x in _PINNED if x.partition(".")[0] in given)}
    kept = {name: x for name, x in given.items() if name in known and len(x) <= LONGEST_TEXT}
    unknown = listed((x[:LONGEST_TEXT] for x in given if x not in kept), _MOST_NAMED)
    notice = f"The page has no use for these parts of the address: {unknown}." if unknown else ""
    return Opened(with_defaults(kept), notice)


def query_of(state: State) -> str:
    return "?" + urlencode({"v": FORMAT_VERSION, **state})


def levers_in(state: State, pin: str = "") -> dict[str, str]:
    """Return the texts of the levers that were moved: a pin's, or else those on the screen."""
    prefix = f"{pin}." if pin else ""
    return {name: state[prefix + name] for name in fields.LEVERS if prefix + name in state}


def rate_in(state: State) -> float:
    """Return how much of the user's currency makes one of the place's, in which money is held."""
    if "currency" not in state or faults_in({x: state.get(x, "") for x in ("currency", "rate")}):
        return 1.0
    return fields.RATE.number(state["rate"])


def check_pin_name(name: str) -> None:
    check_title("pin_name", name)
    if "${" in name:
        raise KeyedError("pin_name", "a name cannot hold ${; leave that out")


def faults_in(state: State) -> dict[str, str]:
    """Return what is wrong with each text, by its name."""
    faults = {}
    for name, text in state.items():
        try:
            _check(name, text)
        except KeyedError as error:
            faults[name] = error.problem
    if "currency" in state and "rate" not in state and "currency" not in faults:
        faults["rate"] = f"give how many {state['currency']} make one of the place's currency"
    if "rate" in state and "currency" not in state:
        faults["currency"] = "give the currency that the exchange rate is for"
    return faults


def _check(name: str, text: str) -> None:
    if name in _CHOICES:
        if text not in _CHOICES[name]:
            raise KeyedError(name, "the address holds no such choice; choose one")
    elif name == "currency":
        if not re.fullmatch("[A-Z]{2,5}", text):
            raise KeyedError(name, "give a currency's code, such as EUR")
    elif name in PINS:
        check_pin_name(text)
    else:
        (fields.EVERY.get(name) or _PINNED[name]).read(text)
