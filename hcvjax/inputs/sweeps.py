"""The jobs that a command line stands for: one, or every combination in a sweep."""

import logging
import math
from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

from hydra.core.override_parser.types import Glob, Override
from hydra.types import RunMode
from omegaconf import DictConfig

from hcvjax._errors import HcvjaxError, listed
from hcvjax.inputs.hydra_configs import choices_of, compose, resolved
from hcvjax.inputs.overrides import parse
from hcvjax.schema.config import leaves

_MOST_JOBS = 100_000
_log = logging.getLogger("hcvjax")


class Grid(NamedTuple):
    each: list[list[str]]  # the overrides of each job
    composed: DictConfig  # of the first that can be composed; all have the same `hydra` keys
    is_sweep: bool


def grid_of(overrides: Sequence[str], *, sweep: bool) -> Grid:
    """A config may ask for a sweep too, in `hydra.mode`, and add to it, in its sweeper's params."""
    each = expand(overrides)
    composed = _first_composed(each)
    params = resolved(composed, "hydra.sweeper.params") or {}
    if not sweep and composed.hydra.mode != RunMode.MULTIRUN:
        if params:
            _log.warning("hydra.sweeper.params has no effect without -m.")
        is_plain = not any(x.is_sweep_override() for x in parse(overrides))
        return Grid([list(overrides)], composed if is_plain else compose(overrides), False)
    if params:
        given = {x.key_or_group for x in parse(overrides)}
        added = [f"{key}={x}" for key, x in leaves(params) if key.lstrip("+") not in given]
        each = expand([*added, *overrides])
        composed = _first_composed(each)
    return Grid(each, composed, True)


def expand(overrides: Sequence[str]) -> list[list[str]]:
    """Every combination of the swept values. A later value for a key replaces its sweep."""
    parsed, axes = parse(overrides), []
    for place, (text, override) in enumerate(zip(overrides, parsed, strict=True)):
        if not override.is_sweep_override():
            axes.append([text])
        elif all(override.key_or_group != later.key_or_group for later in parsed[place + 1 :]):
            axes.append([f"{override.get_key_element()}={x}" for x in _values(override, parsed)])
    if math.prod(map(len, axes)) > _MOST_JOBS:
        raise HcvjaxError(f"this sweep has over {_MOST_JOBS:,} jobs; sweep fewer values")
    return [list(job) for job in product(*axes)]


def _values(override: Override, parsed: Sequence[Override]) -> list[str]:
    line, value = override.input_line, override.value()
    if override.is_hydra_override():
        raise HcvjaxError(
            f"{line}: Hydra's own keys cannot be swept; if the commas belong to one value, quote "
            "it as key=\"'a,b'\""
        )
    if isinstance(value, Glob):
        choices = choices_of(override.key_or_group, parsed)
        if not (matches := value.filter(choices)):
            remedy = f"choose from {listed(choices)}" if choices else "use it on a config group"
            raise HcvjaxError(f"{line}: this glob matches nothing; {remedy}")
        return matches
    if not override.is_discrete_sweep():
        raise HcvjaxError(f"{line}: this sweep has no end; list values as 1,2,3 or range(1,4)")
    try:
        values = list(islice(override.sweep_string_iterator(), _MOST_JOBS + 1))
    except ValueError:  # a step of 0
        values = []
    if not values:
        raise HcvjaxError(f"{line}: this sweep has no values; list some as 1,2,3 or range(1,4)")
    return values


def _first_composed(each: Sequence[Sequence[str]]) -> DictConfig:
    """A wrong job must not stop the others, wherever it stands."""
    faults: list[HcvjaxError] = []
    for overrides in each:
        if len(faults) == 1 and _fault_of(in_every_job(each)) == str(faults[0]):
            break
        try:
            return compose(overrides)
        except HcvjaxError as fault:
            faults.append(fault)
    raise faults[0]


def in_every_job(each: Sequence[Sequence[str]]) -> list[str]:
    common = set(each[0]).intersection(*each[1:])
    return [override for override in each[0] if override in common]


def _fault_of(overrides: Sequence[str]) -> str | None:
    try:
        compose(overrides)
    except HcvjaxError as fault:
        return str(fault)
    return None
