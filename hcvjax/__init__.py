"""Cost-effectiveness of hepatitis C treatment, from a fast agent-based model.

    result = hcvjax.run("treatment=twice", "treatment.uptake=0.5")
    result.summary

The names in `__all__` are the public interface; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hcvjax import _source  # noqa: F401  (notes the state of the files before they are imported)
from hcvjax._errors import HcvjaxError

if TYPE_CHECKING:
    from hcvjax import economics
    from hcvjax.inputs.tables.age_table import read_age_table
    from hcvjax.inputs.tables.life_table import read_life_table
    from hcvjax.running.result import Result, load

__all__ = ["HcvjaxError", "Result", "economics", "load", "read_age_table", "read_life_table", "run"]

# Imported on first use, so that `hcvjax --help` does not wait for JAX and pandas.
_HOMES = {
    "Result": "running.result",
    "load": "running.result",
    "read_age_table": "inputs.tables.age_table",
    "read_life_table": "inputs.tables.life_table",
}


def run(*overrides: str) -> "Result":
    """Runs what the `hcvjax` command would with these arguments, and gives its tables.

    Files are written only if `hydra.run.dir=DIR` is among them. "-m" makes a sweep. Bad input
    raises `HcvjaxError`.
    """
    from hcvjax._arguments import Parser
    from hcvjax.running.dispatch import dispatch

    if not all(isinstance(x, str) for x in overrides):
        raise HcvjaxError('overrides are text; call run("seed=1", "treatment=twice")')
    options = Parser(add_help=False).parse_intermixed_args(overrides)
    return dispatch(
        options.overrides, options.config_dir, sweep=options.multirun, command_line=False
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
