"""Write the inputs that both versions are timed on, as the release gives them."""

from pathlib import Path
from typing import Any

import yaml

from benchmarks.processes import Version

PRESETS = "screen_adults", "reach_injectors", "safer_clinics", "combined"
TO_2050 = "start_year=2027", "programme_years=23"


class Frozen:
    """Each method returns the overrides of a command with the four presets."""

    def __init__(self, release: Version) -> None:
        self._release = release
        self._folder = release.source / "frozen"
        self._folder.mkdir(exist_ok=True)
        plans = {x: _read(release.source / f"conf/strategy/{x}.yaml") for x in PRESETS}
        for plan in plans.values():
            del plan["defaults"], plan["name"]
        self._presets = self._write("presets", {"strategies": plans})

    def country(self, name: str) -> tuple[str, ...]:
        """Return a country as the release's `--template` writes it."""
        return self._overrides(self._template(name))

    def diluted(self, name: str, times: int, *, injectors_too: bool) -> tuple[str, ...]:
        """Return a country with its infections spread among so many times the people.

        With `injectors_too` its injectors are as many as before, and otherwise as common.
        """
        setting = _read(self._template(name))
        setting["people"]["size"] *= times
        survey = setting["survey"]
        for key in ("antibody_prevalence", "rna_prevalence"):
            survey[key] = [x / times for x in survey[key]]
        if injectors_too:
            survey["injecting_prevalence"] /= times
            setting["injecting"]["start_probability_per_visit"] /= times
        else:
            survey["injector_antibody_prevalence"] /= times
            survey["injector_rna_prevalence"] /= times
        return self._overrides(self._write(f"{name}-{times}-{injectors_too}", setting))

    def _overrides(self, setting: Path) -> tuple[str, ...]:
        return f"setting_file={setting}", f"strategy_file={self._presets}", *TO_2050

    def _template(self, name: str) -> Path:
        path = self._folder / f"{name}.yaml"
        if not path.exists():
            self._release.command("--template", str(path), f"country={name}")
        return path

    def _write(self, name: str, content: object) -> Path:
        path = self._folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
        return path


def _read(path: Path) -> Any:
    return yaml.safe_load(path.read_text(encoding="utf-8"))
