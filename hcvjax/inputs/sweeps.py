"""Find the jobs of a command line: one, or every combination in a sweep."""

import logging
import math
from collections.abc import Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from hydra.core.override_parser.types import Glob, Override
from hydra.types import RunMode

from hcvjax._errors import HcvjaxError, listed
from hcvjax.inputs.hydra_configs import NO_STUDIES, Composition, choices_of, compose, resolved
from hcvjax.inputs.overrides import parse
from hcvjax.schema.keys import leaves
from hcvjax.schema.quantities import POINT_BEFORE_THREE_DIGITS, unmistakable
from hcvjax.schema.study import Traits

_MOST_JOBS = 100_000
_log = logging.getLogger("hcvjax")


class JobList(NamedTuple):
    each: list[list[str]]  # The overrides of each job.
    # Of the first job that can be composed. All have the same `hydra` keys.
    composition: Composition
    is_sweep: bool


def jobs_of(
    overrides: Sequence[str], studies: Mapping[str, Traits] = NO_STUDIES, *, sweep: bool
) -> JobList:
    """Return the jobs. A config may ask for a sweep in `hydra.mode`, and add its own params."""
    each = expand(overrides)
    first = _first_composed(each, studies)
    params = resolved(first.config, "hydra.sweeper.params") or {}
    if not sweep and first.config.hydra.mode != RunMode.MULTIRUN:
        if params:
            _log.warning("hydra.sweeper.params has no effect without -m.")
        is_plain = not any(x.is_sweep_override() for x in parse(overrides))
        return JobList([list(overrides)], first if is_plain else compose(overrides, studies), False)
    if params:
        typed = {x.key_or_group for x in parse(overrides)}
        added = [f"{key}={x}" for key, x in leaves(params) if key.lstrip("+") not in typed]
        each = expand([*added, *overrides])
        first = _first_composed(each, studies)
    return JobList(each, first, True)


def expand(overrides: Sequence[str]) -> list[list[str]]:
    """Return every combination of the swept values. A later value for a key replaces its sweep."""
    parsed = parse(overrides)
    axes = []
    for place, (text, override) in enumerate(zip(overrides, parsed, strict=True)):
        if not override.is_sweep_override():
            axes.append([text])
        elif all(override.key_or_group != later.key_or_group for later in parsed[place + 1 :]):
            axes.append([f"{override.get_key_element()}={x}" for x in _values(override, parsed)])
    if math.prod(map(len, axes)) > _MOST_JOBS:
        raise HcvjaxError(f"this sweep has over {_MOST_JOBS:,} jobs; sweep fewer values")
    return [list(job) for job in product(*axes)]


def _values(override: Override, parsed: Sequence[Override]) -> list[str]:
    """Return the text of each value that an override sweeps."""
    line = override.input_line
    value = override.value()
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
    except ValueError:  # The range has a step of 0.
        values = []
    if not values:
        raise HcvjaxError(f"{line}: this sweep has no values; list some as 1,2,3 or range(1,4)")
    # Hydra would write 17.000 as 17.0, and so hide that thousands may have been meant.
    as_typed = {str(float(x)): x for x in POINT_BEFORE_THREE_DIGITS.findall(str(line))}
    if override.is_range_sweep():
        values = [*map(unmistakable, values)]
    return [as_typed.get(x, x) for x in values]


def _first_composed(each: Sequence[Sequence[str]], studies: Mapping[str, Traits]) -> Composition:
    """Compose the first job that is not wrong, since a wrong one must not stop the others."""
    faults: list[HcvjaxError] = []
    for overrides in each:
        if len(faults) == 1 and _fault_of(in_every_job(each), studies) == str(faults[0]):
            break
        try:
            return compose(overrides, studies)
        except HcvjaxError as fault:
            faults.append(fault)
    raise faults[0]


def in_every_job(each: Sequence[Sequence[str]]) -> list[str]:
    """Return the overrides that all the jobs share."""
    common = set(each[0]).intersection(*each[1:])
    return [override for override in each[0] if override in common]


def _fault_of(overrides: Sequence[str], studies: Mapping[str, Traits]) -> str | None:
    try:
        compose(overrides, studies)
    except HcvjaxError as fault:
        return str(fault)
    return None
