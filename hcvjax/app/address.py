"""The page's state is the texts of the fields that the user has filled in, kept in its address.

An address may come from anyone. Only the names here are kept, no text is used before it has been
read as a number or found among its choices, and none of them can name a file.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from hcvjax._errors import KeyedError, listed
from hcvjax._files import CONF
from hcvjax.app import fields, numbers
from hcvjax.countries.figures import names_by_code
from hcvjax.inputs import sources
from hcvjax.schema.lever_checks import check_title
from hcvjax.schema.quantities import finite_number, unmistakable

PageState = Mapping[str, str]
FORMAT_VERSION = "2"
PINS = ("pin1", "pin2", "pin3")  # Each holds a name, and the levers under it hold a strategy.
TABS = {"explore": "Explore", "inputs": "Inputs", "plans": "Find a plan"}
GOALS = {"both": "Both", "infections": "New infections", "liver_deaths": "Liver deaths"}
USES_OF_AN_UPLOAD = {"alone": "Use it alone", "over": "Lay it over the country"}
LONGEST_TEXT = 400
_MOST_NAMED = 5
_CHOICES: dict[str, Mapping[str, str]] = {
    "tab": TABS,
    "goals": GOALS,
    "upload": USES_OF_AN_UPLOAD,
    "country": names_by_code(),
}
CONTROLS = {*fields.EVERY, *_CHOICES, "currency"}
FILE_KEY_DIGITS = 12  # `file` has so much of a hash of the upload whose figures are in the fields.
PINNED = {f"{pin}.{name}": x for pin in PINS for name, x in fields.LEVERS.items()}
# Each marks a value of ours that is in the state only because the user edited its range.
OURS = {name: f"{name}.ours" for name, x in fields.INPUTS.items() if x.has_range}


class Opened(NamedTuple):
    state: PageState
    notice: str = ""  # This says what was left out of the address.


def with_defaults(state: PageState) -> PageState:
    """Return the state with what every address states, so that a link means the same next year."""
    start = sources.document_at(CONF / "country.yaml").values["start_year"]
    return {"country": "PAK", "start": start, **state}


def state_in(query: str) -> Opened:
    given = dict(parse_qsl(query.removeprefix("?")))
    version = given.pop("v", "1")
    if version not in ("1", FORMAT_VERSION):
        notice = "This link is from a newer hcvjax, and was not used; upgrade to open it."
        return Opened(with_defaults({}), notice)
    # A pin's levers mean nothing without its name.
    pinned = (x for x in PINNED if x.partition(".")[0] in given)
    known = {*CONTROLS, "file", *PINS, *pinned, *OURS.values()}
    kept = {name: x for name, x in given.items() if name in known and len(x) <= LONGEST_TEXT}
    unknown = listed((x[:LONGEST_TEXT] for x in given if x not in kept), _MOST_NAMED)
    notice = f"The page has no use for these parts of the address: {unknown}." if unknown else ""
    return Opened(with_defaults(_from_version_1(kept) if version == "1" else kept), notice)


def _from_version_1(state: PageState) -> PageState:
    """Return the texts that version 1 showed. It held every sum in the place's own currency."""
    texts = dict(state)
    rate = 0.0
    with suppress(KeyError, ValueError):
        rate = finite_number(state["rate"]) if "currency" in state else 0.0
        texts["rate"] = unmistakable(state["rate"])
    for name, text in state.items():
        if rate > 0 and (field := fields.EVERY.get(name)) and field.is_money:
            with suppress(KeyedError):
                converted = field.text(numbers.tidy(field.number(text) * rate), grouped=True)
                texts[name] = f"{converted} {state['currency']}"
    return texts


def query_of(state: PageState) -> str:
    return "?" + urlencode({"v": FORMAT_VERSION, **state})


def levers_in(state: PageState, pin: str = "") -> dict[str, str]:
    """Return the texts of the levers that were moved: a pin's, or else those on the screen."""
    prefix = f"{pin}." if pin else ""
    return {name: state[prefix + name] for name in fields.LEVERS if prefix + name in state}


def pins_in(state: PageState) -> dict[str, str]:
    """Return the pins' names in the order of their pinning, which gives them their colours."""
    return {name: text for name, text in state.items() if name in PINS}


def check_pin_name(name: str) -> None:
    check_title("pin_name", name)
    if "${" in name:
        raise KeyedError("pin_name", "a name cannot hold ${; leave that out")


def faults_in(state: PageState) -> dict[str, str]:
    """Return what is wrong with each text, by its name."""
    faults = {}
    for name, text in state.items():
        try:
            check(name, text)
        except KeyedError as error:
            faults[name] = error.problem
    return faults


def check(name: str, text: str) -> None:
    """Raise if a text cannot be read, whatever the other controls say."""
    if len(text) > LONGEST_TEXT:
        raise KeyedError(name, f"this has over {LONGEST_TEXT} characters; shorten it")
    if name in _CHOICES:
        if text not in _CHOICES[name]:
            raise KeyedError(name, "the address holds no such choice; choose one")
    elif name == "currency":
        if not re.fullmatch(numbers.CURRENCY_CODE, text):
            raise KeyedError(name, "give a currency's code, such as EUR")
    elif name == "file":
        if not re.fullmatch(f"[0-9a-f]{{{FILE_KEY_DIGITS}}}", text):
            raise KeyedError(name, "the address is damaged; upload the file again")
    elif name in PINS:
        check_pin_name(text)
    elif name not in OURS.values():  # A mark's text is never read.
        (fields.EVERY.get(name) or PINNED[name]).read(text)
