"""Lays a country, a setting file and a strategy file over what Hydra composed."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import OmegaConf

from hcvjax._errors import HcvjaxError, suggest
from hcvjax._files import CONF
from hcvjax.inputs import setting_file, sources, strategy_file
from hcvjax.inputs.plain_yaml import Document
from hcvjax.inputs.python_data import Given, document_of
from hcvjax.schema.config import leaves

if TYPE_CHECKING:
    from hcvjax.countries.build import Estimate

_YOUR_SETTING = Path("Your setting")  # its stem names the region, as a file's does
_PRESETS = ("screen_adults", "reach_injectors", "safer_clinics", "combined")


def is_under(key: str, others: Sequence[str]) -> bool:
    return any(key == other or key.startswith(f"{other}.") for other in others)


def assign(values: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        if isinstance(values.get(parent), list):
            return  # Hydra has set that item
        if not isinstance(values.get(parent), dict):
            values[parent] = {}
        values = values[parent]
    values[name] = value


@dataclass
class Layers:
    """Values, with where they came from. What was `typed` on the command line stays on top."""

    values: dict[str, Any]
    typed: list[str]
    credit: dict[str, str]
    hashes: dict[str, str]
    given: Given
    places: dict[str, str] = field(default_factory=dict)  # each key's file and line
    warnings: list[str] = field(default_factory=list)
    estimate: "Estimate | None" = None

    @property
    def in_setting_file(self) -> list[str]:
        return [x for x in self.places if x.startswith("setting.") and not is_under(x, self.typed)]

    def path_of(self, key: str) -> Path | None:
        return None if self.values.get(key) is None else Path(str(self.values[key])).expanduser()

    def place_of(self, key: str) -> str:
        known = [x for x in self.places if is_under(key, [x]) and not is_under(key, self.typed)]
        return self.places[max(known, key=len)] if known else ""

    def lay_files(self, typed: dict[str, Any], *, presets: bool) -> None:
        """`typed` are the values that go on top again. A country may bring the `presets`."""
        for key in self.given.file_keys:
            if self.values.get(key) is not None:
                raise HcvjaxError(f"{key}: the call gives this as an argument too; leave one out")
        if isinstance(self.given.setting, Path):
            self.values["setting_file"] = str(self.given.setting)
        self._lay_setting(typed)
        self._lay_strategies()
        if presets and self.estimate:
            self._lay_presets()
        names = list(self.values.get("strategies") or ())
        for key, value in typed.items():
            if key.startswith("strategies.") and (name := key.split(".")[1]) not in names:
                raise HcvjaxError(f"{key}: no strategy is named {name}; {suggest(name, names)}")
            assign(self.values, key, value)

    def _lay_setting(self, typed: dict[str, Any]) -> None:
        path, country = self.path_of("setting_file"), self.values.get("country")
        document, warnings = setting_file.read(path) if path else (Document(), [])
        if isinstance(self.given.setting, Mapping):
            path, document = _YOUR_SETTING, document_of(self.given.setting)
            document.values.pop("format_version", None)
            if country is None and not {"survey", "real_population"} & document.values.keys():
                document.values.setdefault("name", self.values["setting"]["name"])  # the same place
        if country is not None:
            self._lay_country(str(country), dict(leaves(document.values, "setting.")) | typed)
        if path:
            over_country = country is not None
            self.values["setting"] = setting_file.laid_over(
                self.values["setting"], document, path, over_country=over_country
            )
            self.credit = self.credit if over_country else sources.borrowed(self.credit)
            self._note(path, document, "setting.", "the setting file", warnings)

    def _lay_strategies(self) -> None:
        if path := self.path_of("strategy_file"):
            document, self.values["strategies"], warnings = strategy_file.read(path)
            self._note(path, document, "", "the strategy file", warnings)
        elif self.given.strategies:
            document = document_of({"strategies": self.given.strategies})
            self.values["strategies"] = {
                k: x or {} for k, x in document.values["strategies"].items()
            }
            self._note(Path("strategies"), document, "", "", [])

    def _lay_presets(self) -> None:
        self.values["strategies"] = {}
        for name in _PRESETS:
            preset: Any = OmegaConf.to_container(OmegaConf.load(CONF / f"strategy/{name}.yaml"))
            self.values["strategies"][name] = {
                key: x for key, x in preset.items() if key not in ("defaults", "name")
            }
            self.credit |= sources.of_shipped(f"strategy/{name}", f"strategies.{name}.")

    def _lay_country(self, name: str, given: dict[str, Any]) -> None:
        from hcvjax.countries.build import build  # most runs have no country

        if self.values["setting"].get("start") != "burn_in" and "setting.start" not in self.typed:
            raise HcvjaxError(
                "country: a country takes the place of `setting`; leave one of them out"
            )
        prefix = "setting.survey."
        survey = {key.removeprefix(prefix): x for key, x in given.items() if key.startswith(prefix)}
        document, self.estimate = build(name, survey)
        self.values["setting"] = setting_file.laid_over(
            self.values["setting"], document, Path(name)
        )
        self.credit = sources.borrowed(self.credit) | sources.of_document(document, "setting.")
        self.warnings += self.estimate.gaps

    def _note(
        self, path: Path, document: Document, prefix: str, source: str, warnings: list[str]
    ) -> None:
        is_file = any(document.lines.values())
        for key in document.lines:
            self.places[prefix + key] = f"{document.place(path, key)}: " if is_file else ""
        self.credit |= sources.of_document(
            document, prefix, source if is_file else "given in Python"
        )
        content = path.read_bytes() if is_file else repr(document.values).encode(errors="replace")
        self.hashes[str(path)] = hashlib.sha256(content).hexdigest()
        self.warnings += warnings
