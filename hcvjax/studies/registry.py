"""List the studies. It imports only their traits, so a run can start at once."""

from importlib import import_module

from hcvjax.schema.study import Traits

# Each is a package here, with its TRAITS in __init__.py and the class `NameStudy` in study.py.
_NAMES = (
    "scenario",
    "uptake",
    "timing",
    "validate",
    "paper",
    "calibrate",
    "schedules",
    "psa",
    "tornado",
    "eliminate",
    "budget",
    "evidence",
    "world",
)
STUDIES: dict[str, Traits] = {x: import_module(f"hcvjax.studies.{x}").TRAITS for x in _NAMES}
