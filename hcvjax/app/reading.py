"""Read an upload's figures into the page's fields, where they are the user's as typed ones are.

What no field can hold stays in a file of the rest. A setting that stands alone is the place itself,
so only the edits of a template are read from it.
"""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax import _text
from hcvjax._errors import HcvjaxError, KeyedError
from hcvjax.app import address, downloads, edits, fields
from hcvjax.app.address import PageState
from hcvjax.app.place import Place, Source
from hcvjax.app.uploads import Upload
from hcvjax.countries.figures import code_of, names_by_code
from hcvjax.inputs import file_layers, setting_file
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.stack import DERIVED, Layer, Sourced
from hcvjax.schema.keys import leaves

# Version 1 of the page wrote every price converted, and its rate only in their comments.
_RATE_OF_VERSION_1 = re.compile(r"converted at ([\d.e+-]+) to the")
_MONEY = ("currency", "exchange_rate")


class UploadedFigures(NamedTuple):
    texts: PageState
    sources: edits.Citations
    rest: Path
    is_whole: bool = False  # The fields hold all that the file says.


def likely_use(upload: Upload) -> tuple[str, str | None]:
    """Return how a file was meant to be used, and its country if the page wrote it for one."""
    if given := _command_in(upload):
        country = given.get("country")
        return ("over", country) if country in names_by_code() else ("alone", None)
    return "alone" if "start" in setting_file.read(upload.setting)[0].values else "over", None


def gives_the_years(upload: Upload) -> bool:
    """Say whether the page wrote a file, whose command then leaves out only the usual years."""
    return bool(_command_in(upload))


def texts_of(upload: Upload, country: str | None) -> PageState:
    """Return what an upload sets in the page's state, over a country or else alone."""
    reading = read(upload, country)
    texts = dict(reading.texts)
    given = _command_in(upload)
    document = setting_file.read(upload.setting)[0]
    for field in fields.OF_THE_RUN.values():
        with suppress(KeyError, TypeError, ValueError):
            is_in_the_file = field.name == "start" and field.key not in given
            value = (document.values if is_in_the_file else given)[field.key]
            texts[field.name] = field.text(float(value))
    if country and given and reading.is_whole:  # Its address then needs no file.
        return texts
    return texts | {"upload": "over" if country else "alone", "file": upload.key}


def _command_in(upload: Upload) -> dict[str, str]:
    """Return the overrides in the first line of a file that the page wrote."""
    text, _ = _text.decode(upload.setting, upload.setting.read_bytes())
    line = text.partition(downloads.HEADER)[2].partition("\n")[0]
    return dict(x.partition("=")[::2] for x in line.split())


@lru_cache(maxsize=16)
def read(upload: Upload, country: str | None) -> UploadedFigures:
    """Take a file apart, or raise with what the command line says of it."""
    document = setting_file.read(upload.setting)[0]
    try:
        copy = setting_file.take_copy(document, upload.setting)
        place = Source(country, upload.setting).unedited
    except HcvjaxError as error:
        raise KeyedError("upload", str(error)) from None
    _check_country(upload, country, copy[1].country if copy else None, document.values.get("name"))
    file = file_layers.of_setting(upload.setting, over_country=bool(country))
    if copy is None and "start" in document.values:
        return UploadedFigures({}, {}, upload.setting)
    own = file.template.edits if file.template else file.layer
    taken = [x for x in edits.OF_THE_SETTING if _holds_a_number(own, x, place)]
    keys = [x.key.removeprefix("setting.") for x in taken]
    keys += [*(f"intervals.{x}" for x in keys), *(x for x in _MONEY if own.at(f"setting.{x}"))]
    keys += ["survey.stage_shares_by_age"] * any(x in fields.STAGES for x in taken)
    as_written = {key: x for key, x in leaves(copy[0].values) if key in keys} if copy else {}
    rest = edits.changed(document.values, as_written, keys)
    named = rest if country else {"name": place.inputs.config.setting.name, **rest}
    text = setting_file.text_of(named, document.comments | (copy[0].comments if copy else {}))
    path = edits.written(edits.with_copy(text, copy) if copy else text, upload.setting.parent)
    with suppress(HcvjaxError):  # The rest may need those figures, which then stay in the file.
        has_no_estimate = not rest and country and Source(country, None).has_no_estimate
        below = Source(country, None if has_no_estimate else path).unedited
        texts = _money_of(document, place, below)
        scaled = _scaled_stages(taken, place, below)
        for field in (x for x in taken if x not in scaled):
            texts |= place.held_texts(field, texts)
        cited = {x.key: place.cited(x) for x in taken if own.at(x.key)}
        sources = {(key, x.value or 0): x.source for key, x in cited.items()}
        if not address.faults_in(texts):
            return UploadedFigures(texts, sources, path, is_whole=not rest)
    return UploadedFigures({}, {}, upload.setting)


def _holds_a_number(own: Layer, field: fields.Field, place: Place) -> bool:
    """Say whether a layer gives an input or its range, and gives nothing there that is more."""
    value = own.at(field.key)
    if value is None:
        value = own.at(field.key.replace("setting", "setting.intervals", 1))
    elif not (isinstance(value, Sourced) and isinstance(value.value, str)):
        return False
    is_the_count_given = field is fields.PREVALENCE and own.at(fields.INFECTED.key)
    return value is not None and place.cited(field).value is not None and not is_the_count_given


def _scaled_stages(taken: list[fields.Field], place: Place, below: Place) -> list[fields.Field]:
    """Return the stages that only make room for the user's, and would be worked out alike."""
    stages = {x: place.cited(x) for x in taken if x in fields.STAGES}
    own = {field: x for field, x in stages.items() if not x.source.startswith(DERIVED)}
    again = dict(edits.other_stages(below.source, own)) if own else {}
    is_alike = all(x.value == place.cited(field).value for field, x in again.items())
    return [*again] if is_alike else []


def _money_of(document: Document, place: Place, below: Place) -> dict[str, str]:
    """Return the texts of a file's currency and rate, unless the place has that currency."""
    if place.currency == below.currency:
        return {}
    rate = place.inputs.config.setting.exchange_rate
    for found in map(_RATE_OF_VERSION_1.search, document.comments.values()):
        with suppress(ValueError):
            rate = rate or (float(found[1]) if found else None)
    return {"currency": place.currency} | ({"rate": fields.RATE.text(rate)} if rate else {})


def _check_country(upload: Upload, country: str | None, *names: Any) -> None:
    """Raise if a file names another country than that which it would lie over."""
    for name in filter(None, names) if country else ():
        own = None
        with suppress(KeyedError):
            own = code_of(str(name))
        if country and own and own != country:
            theirs, chosen = (names_by_code()[x] for x in (own, country))
            raise KeyedError(
                "upload",
                f"{upload.setting.name} describes {theirs}, not {chosen}; choose {theirs} first, "
                "or give the file another name inside it",
            )
