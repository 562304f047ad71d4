"""hcvjax finds the cost-effectiveness of hepatitis C treatment, with a fast agent-based model.

    result = hcvjax.run("treatment=twice", "treatment.uptake=0.5")
    result.summary

The names in `__all__` are the public interface; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Importing `_source` first notes the state of the other files before they are imported.
from hcvjax import _source  # noqa: F401
from hcvjax._errors import HcvjaxError

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from os import PathLike

    from hcvjax import economics
    from hcvjax.running.result import Result, load
    from hcvjax.tables.age_table import read_age_table
    from hcvjax.tables.life_table import read_life_table

__all__ = ["HcvjaxError", "Result", "economics", "load", "read_age_table", "read_life_table", "run"]

# These are imported on first use, so that `hcvjax --help` does not wait for JAX and pandas.
_HOMES = {
    "Result": "running.result",
    "load": "running.result",
    "read_age_table": "tables.age_table",
    "read_life_table": "tables.life_table",
}


def run(
    *overrides: str,
    setting: "Mapping[str, Any] | PathLike[str] | None" = None,
    strategies: "Mapping[str, Mapping[str, Any]] | None" = None,
    progress: "bool | Callable[[str, int, int], None]" = False,
) -> "Result":
    """Run what the `hcvjax` command would with these arguments, and return its tables.

    `setting` and `strategies` hold what a setting file and a strategy file would. `progress` is
    True to show it, or a function of a stage's name, its replications done and its total; that is
    called several times a second, and an exception from it stops the run.

    Files are written only if `hydra.run.dir=DIR` is among the overrides. "-m" makes a sweep. Bad
    input raises `HcvjaxError`.
    """
    from hcvjax._arguments import Parser
    from hcvjax.inputs.python_data import python_data_of
    from hcvjax.running.dispatch import dispatch

    if not all(isinstance(x, str) for x in overrides):
        raise HcvjaxError('overrides are text; call run("seed=1", "treatment=twice")')
    options = Parser(add_help=False).parse_intermixed_args(overrides)
    return dispatch(
        options.overrides,
        options.config_dir,
        sweep=options.multirun,
        command_line=False,
        data=python_data_of(setting, strategies),
        progress=progress,
    )


def __getattr__(name: str) -> Any:
    if name == "economics":
        return import_module("hcvjax.economics")
    if name == "__version__":
        return import_module("importlib.metadata").version("hcvjax")
    if name in _HOMES:
        return getattr(import_module(f"hcvjax.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hcvjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
