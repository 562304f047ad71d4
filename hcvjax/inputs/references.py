"""This module fills in each ${...} again, since Hydra knows no file, country or exchange rate."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from omegaconf import OmegaConf

from hcvjax._errors import HcvjaxError
from hcvjax.inputs.hydra_configs import resolved
from hcvjax.inputs.stack import Layer, Origin, Stack, nested


def see_every_layer(stack: Stack) -> Iterator[Layer]:
    """Yield a layer for each value whose ${...} means something else in the merged stack."""
    every = dict(stack.leaves())
    written = {key: x for key, x in every.items() if x.expression is not None}
    has_more = any(x.origin in (Origin.COUNTRY, Origin.FILE) for x in every.values())
    if not (written and (has_more or stack.value("setting.exchange_rate"))):
        return
    plain = {key: _as_plain_data(x.value) for key, x in every.items()}
    expressions = {key: x.expression for key, x in written.items()}
    config = OmegaConf.create(nested(plain | expressions))
    for key, leaf in written.items():
        # Hydra's own answer stands for what only it knows, such as ${hydra.runtime.cwd}.
        with suppress(HcvjaxError):
            value = resolved(config, key)
            if isinstance(value, Mapping):
                value = {str(year): x for year, x in value.items()}
            if value != leaf.value:
                yield Layer(nested({key: replace(leaf, value=value)}))


def _as_plain_data(value: Any) -> Any:
    """Return a value in which OmegaConf finds nothing to fill in, as a user's file is only data."""
    if isinstance(value, Mapping):
        return {name: _as_plain_data(x) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return [_as_plain_data(x) for x in value]
    return None if isinstance(value, str) and "${" in value else value
