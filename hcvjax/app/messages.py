"""Put messages in the page's own words, beside the field that they concern."""

import html
import logging
import re
from typing import NamedTuple

from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.app import address, edits, fields, money
from hcvjax.app.fields import Field
from hcvjax.inputs.stack import BORROWED, DERIVED
from hcvjax.report import words
from hcvjax.schema.config import SCHEMA, UNNAMED_STRATEGY
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.keys import is_under

# This finds a key, and any number that a message gives it.
_KEY = re.compile(
    r"(?<![\w./-])((?:setting|economics|study|strateg(?:y|ies))(?:\.\w+)+"
    r"|(?:start|goal|horizon)_year|programme_years)(?:=(\d+(?:\.\d+)?)|=true)?(?![\w=])"
)
# A message on a setting file gives its keys without their prefix.
_FILE_KEYS = [re.escape(x.name) for x in fields.INPUTS.values() if x.key == f"setting.{x.name}"]
_IN_A_FILE = re.compile(rf"(?<![\w./-])({'|'.join(_FILE_KEYS)})(?:=(\d+(?:\.\d+)?))?(?![\w=])")
_ON_SCREEN = f"strategies.{UNNAMED_STRATEGY}"
_WITHOUT_A_FIELD = {
    "study.base": "the search's fixed settings",
    "study.levers": "\u201cPhases, and how far each lever may go\u201d",
}
_BOUNDS = {x.key: x for x in fields.BOUNDS.values()}
_BY_KEY = {x.key: x for x in (*fields.YEARS.values(), *fields.INPUTS.values())}
_BY_KEY |= {x.key: x for x in fields.OF_SEARCHES.values() if is_under(x.key, ["study"])}
_BY_KEY |= {key: _BOUNDS[x] for keys in fields.SEARCHED.values() for x, key in keys.items()}
_BY_KEY |= {"goal_year": fields.GOAL_YEAR}
_SEARCHED = {key.rpartition(".")[2]: x for key, x in _BY_KEY.items() if x in _BOUNDS.values()}
_SEARCHED_LEVER = re.compile(rf"\b({'|'.join(_SEARCHED)}) at (\d+(?:\.\d+)?)")
LABELS = {x.name: x.label for x in (*fields.EVERY.values(), *fields.BOUNDS.values())}
LABELS |= {x: x.capitalize() for x in ("country", "currency", "upload", "file", "goals", "tab")}
LABELS |= dict.fromkeys((*address.PINS, *address.PINNED), "A pin in the address")


class Fault(NamedTuple):
    control: str  # The message stands beside the control of this name, if there is one.
    message: str


def _field_for(key: str) -> Field | None:
    if is_under(key, ["strategy", "strategies"]):
        for lever in fields.LEVERS.values():
            if key.endswith((f".{lever.key}", f".{lever.key.removesuffix('.share_per_year')}")):
                return lever
        return fields.LEVERS["adults"] if key.endswith(".drives") else None
    key = key.replace(INTERVALS, "setting")
    return next((x for own, x in _BY_KEY.items() if is_under(key, [own])), None)


def with_labels(text: str, *, is_html: bool = False) -> str:
    """Return a text with each key of the command line replaced by its control's label."""

    def label(found: re.Match[str]) -> str:
        key, value = found.groups()
        declared = SCHEMA.at(key)
        if field := (_SEARCHED | fields.INPUTS).get(key) or _field_for(key):
            named = "the range of " * is_under(key, [INTERVALS]) + f"\u201c{field.label}\u201d"
            named += f" at {field.with_unit(float(value))}" if value else ""
        elif declared and is_under(key, ["setting"]) and not value:
            named = (
                f"\u201c{declared.label}\u201d ({key.removeprefix('setting.')} in a setting file)"
            )
        else:
            named = _WITHOUT_A_FIELD.get(key, found[0])
        return html.escape(named) if is_html else named

    for pattern in (_SEARCHED_LEVER, _IN_A_FILE, _KEY):
        text = pattern.sub(label, text)
    return text


def in_html(fragment: str) -> str:
    """Return part of a report with the page's labels, but for its commands."""
    parts = re.split("(<pre>.*?</pre>)", fragment, flags=re.DOTALL)
    return "".join(x if k % 2 else with_labels(x, is_html=True) for k, x in enumerate(parts))


def source_in_words(source: str) -> str:
    """Return a source with its marks spelt out."""
    text = re.sub(r"\[A\]:?(?= \S)", "assumed:", source).replace("[A]", "assumed")
    text = text.replace(DERIVED, "worked out:").replace(BORROWED, "from another setting:")
    return words.capitalised(with_labels(text))


def sentence(problem: str) -> str:
    return words.capitalised(with_labels(problem)).rstrip(".") + "."


def beside(control: str, fault: Fault) -> str:
    """Return a fault's message for a control, with the label of any other that it concerns."""
    is_another = fault.control in LABELS and not is_under(control, [fault.control])
    return f"{LABELS[fault.control]}: {fault.message}" if is_another else fault.message


def fault_of(error: Exception) -> Fault:
    """Return an error in the page's words. One that is no refusal goes to the terminal."""
    if not isinstance(error, HcvjaxError):
        logging.getLogger("hcvjax").error("The page failed", exc_info=error)
        return Fault("", "hcvjax failed, and the terminal says how; try other values.")
    if isinstance(error, KeyedError):
        if error.key == "upload":  # This quotes the keys of the user's file.
            return Fault(error.key, error.problem)
        if error.key in (*LABELS, "pin_name", ""):
            return Fault(error.key, sentence(error.problem))
        if error.key == "setting.currency":
            return Fault("currency", sentence(money.NEEDS_A_RATE))
        if is_under(error.key, ["strategies"]) and not is_under(error.key, [_ON_SCREEN]):
            return Fault("pin_name", sentence(f"a pin cannot run, so remove it: {error.problem}"))
        # A fault in an uploaded file is named by its line. One in the edits has a field.
        is_uploaded = error.place and edits.PREFIX not in error.place
        if (field := _field_for(error.key)) and not is_uploaded:
            return Fault(field.name, sentence(error.problem))
        if not is_uploaded:
            return Fault("", sentence(f"{error.key}: {error.problem}"))
        return Fault("upload", str(error))
    return Fault("", sentence(str(error)))
