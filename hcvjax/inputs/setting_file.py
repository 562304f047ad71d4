"""A user's setting file: read over the defaults, written after a calibration, or as a template."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.inputs import data_file, plain_yaml
from hcvjax.inputs.sources import BORROWED
from hcvjax.inputs.table_files import SHIPPED
from hcvjax.schema.config import leaves
from hcvjax.schema.fields import is_path
from hcvjax.schema.setting import Setting, TableFile

FORMAT_VERSION = 1
# These describe one thing each, so half of the user's and half of the default would be wrong.
_REPLACED_WHOLE = (
    "calibration.targets",
    "calibration.observations",
    "calibration.uncertainty",
    "calibration.parameters",
    "survey.stage_shares",
)
_NOT_MONEY = ("costs.in_care_share", "screening.antibody_sensitivity")
_OPTIONAL_PRICES = {
    "screening": {"cost_per_antibody_test": 0, "cost_per_rna_test": 0},
    "costs": {"per_safer_visit": 0, "per_needle_programme_year": 0, "per_opioid_therapy_year": 0},
}
_MEASURED_TOGETHER = (
    ("survey.antibody_prevalence", "survey.rna_prevalence"),
    ("survey.injector_antibody_prevalence", "survey.injector_rna_prevalence"),
)


def read(path: Path) -> tuple[plain_yaml.Document, list[str]]:
    """The file, and a warning if its encoding had to be guessed."""
    return data_file.read(path, FORMAT_VERSION)


def laid_over(
    defaults: Mapping[str, Any],
    document: plain_yaml.Document,
    path: Path,
    *,
    over_country: bool = False,
) -> dict[str, Any]:
    """The defaults with the file's values in their place."""
    given = document.values
    if not over_country and given.get("currency", defaults["currency"]) != defaults["currency"]:
        defaults = _merge(defaults, _OPTIONAL_PRICES, "")  # a run warns if it uses one for free
    _check_prices(defaults, document, path)
    if over_country:  # which has taken up the file's prevalence, and keeps its name
        return _merge(defaults, given, "")
    _check_survey(defaults, document, path)
    if "survey.rna_prevalence" in document.lines:  # another survey's year and diagnosis are not its
        defaults = _merge(defaults, {"survey": {"year": None, "diagnosed_share": None}}, "")
    merged = _merge({**defaults, "illustrative": True, "name": path.stem}, given, "")
    if (
        given.get("start", defaults["start"]) != defaults["start"]
        and "calibration.targets" not in document.lines
    ):
        merged = _merge(merged, {"calibration": {"targets": {}}}, "")
    return merged


def _merge(defaults: Mapping[str, Any], given: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    merged = dict(defaults)
    if prefix in ("people.age_table.", "people.life_table."):
        merged |= dict.fromkeys(merged.keys() & {*TableFile.model_fields, "unit"})
    for name, value in given.items():
        both_groups = isinstance(value, Mapping) and isinstance(defaults.get(name), Mapping)
        if both_groups and prefix + name not in _REPLACED_WHOLE and not is_path(value):
            merged[name] = _merge(defaults[name], value, f"{prefix}{name}.")
        elif value is not None or not isinstance(
            defaults.get(name), Mapping
        ):  # else an empty heading
            merged[name] = value
    return merged


def _check_prices(defaults: Mapping[str, Any], document: plain_yaml.Document, path: Path) -> None:
    currency = document.values.get("currency", defaults["currency"])
    prices = {
        name: defaults[name] for name in ("willingness_to_pay_per_qaly", "costs", "screening")
    }
    given = dict(leaves(document.values))

    def is_left(key: str, price: float) -> bool:
        as_in_template = given.get(key) == str(price) and BORROWED in document.comments.get(key, "")
        return key not in given or as_in_template

    amounts = [(key, x) for key, x in leaves(prices) if x and not key.startswith(_NOT_MONEY)]
    left = [key for key, price in amounts if is_left(key, price)]
    if currency != defaults["currency"] and left:
        raise HcvjaxError(
            f"{document.place(path, 'currency')}: the currency is {currency}, but these "
            f"would stay in {defaults['currency']}; give them in {currency}: {', '.join(left)}"
        )


def _check_survey(defaults: Mapping[str, Any], document: plain_yaml.Document, path: Path) -> None:
    lines = document.lines
    if document.values.get("survey") and "start" not in lines and defaults["start"] != "survey":
        raise HcvjaxError(
            f"{document.place(path, 'survey')}: a burn-in would not use this survey; add the line "
            "`start: survey`"
        )
    for pair in _MEASURED_TOGETHER:
        for given, missing in (pair, pair[::-1]):
            if given in lines and missing not in lines:
                raise HcvjaxError(
                    f"{document.place(path, given)}: {given} is yours, but {missing} would be "
                    "borrowed; give both, even if one is an estimate"
                )


def as_text(setting: Setting, sources: Mapping[str, str]) -> str:
    """A file that stands alone: its tables are written out, so it needs no other file."""
    values = setting.model_dump(mode="json")
    for table in (values["people"]["age_table"], values["people"]["life_table"]):
        for name in table.keys() & {*TableFile.model_fields, "unit"}:
            del table[name]
    comments = {key.removeprefix("setting."): source for key, source in sources.items()}
    return plain_yaml.write({"format_version": FORMAT_VERSION, **values}, comments)


def data_as_text(values: Mapping[str, Any]) -> str:
    """Of what Python gave. Its tables' paths are made whole, as the file will lie elsewhere."""
    values = copy.deepcopy(dict(values))
    for name in ("age_table", "life_table"):
        table = (values.get("people") or {}).get(name) or {}
        if table.get("file") and not str(table["file"]).startswith(SHIPPED):
            table["file"] = str(Path(str(table["file"])).expanduser().resolve())
    return plain_yaml.write({"format_version": FORMAT_VERSION, **values}, {})


def write_template(path: Path) -> None:
    """The values that a region usually changes, then every other default, commented out."""
    template = (CONF / "template.yaml").read_text(encoding="utf-8")
    for block in (CONF / "setting/paper.yaml").read_text(encoding="utf-8").split("\n\n")[1:]:
        if not re.search(rf"^{block.partition(':')[0]}:", template, re.MULTILINE):
            template += "\n" + "".join(f"# {line}\n" for line in block.splitlines())
    write_new(path, template)


def write_new(path: Path, text: str) -> None:
    if path.exists():
        raise HcvjaxError(f"{path} exists already; choose another name for the template")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
