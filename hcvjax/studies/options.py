"""Declare the kinds of option that several studies share, and the ways to vary a lever."""

from typing import Annotated

from omegaconf import OmegaConf
from pydantic import Field

from hcvjax._errors import KeyedError, suggest
from hcvjax._files import CONF
from hcvjax.inputs.hydra_configs import resolved
from hcvjax.schema.config import Config, Treatment, check_camps
from hcvjax.schema.fields import KeyGroup, Share, ascending
from hcvjax.schema.keys import value_at
from hcvjax.schema.levers import MOVABLE, Move
from hcvjax.schema.quantities import count

Uptakes = Annotated[tuple[Share, ...], ascending]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Several = Annotated[int, count(2, 10**7)]
LEVERS = "levers."  # A key with this prefix stands for that lever in every strategy.


def matters(config: Config, key: str) -> bool:
    """Say whether this run reads the key or uses the lever, so that varying it tells anything."""
    if key.startswith(LEVERS):
        return any(x.uses(key.removeprefix(LEVERS)) for x in config.named_strategies.values())
    return config.reads(key)


def is_switched_on(config: Config, key: str | None, blame: str) -> bool:
    """Say whether the run has moved a key from the default at which its rule does nothing.

    With no key, there is nothing to wait for, and the answer is yes. An unknown key is laid at the
    key `blame`.
    """
    if key is None:
        return True
    try:
        value = value_at(config, key)
    except KeyedError as error:
        raise KeyedError(f"{blame}.only_with", str(error)) from None
    group, _, name = key.rpartition(".")
    section = value_at(config, group) if group else config
    field = type(section).model_fields[name] if isinstance(section, KeyGroup) else None
    return bool(value != field.default if field and not field.is_required() else value)


def with_lever(config: Config, key: str, move: Move) -> Config:
    """Return the configuration with one lever moved, in every strategy that states it."""
    name = key.removeprefix(LEVERS)
    each = {label: x.moved(name, move) for label, x in config.strategies.items()}
    return config.model_copy(
        update={"strategies": each, "strategy": config.strategy.moved(name, move)}
    )


def check_lever(key: str, blame: str) -> None:
    """Raise, at the key `blame`, if `key` stands for a lever that cannot be varied."""
    if key.startswith(LEVERS) and (name := key.removeprefix(LEVERS)) not in MOVABLE:
        raise KeyedError(blame, f"{key} is no lever that can be varied; {suggest(name, MOVABLE)}")


def named_treatment(config: Config, name: str, key: str) -> Treatment:
    """Return the schedule in conf/treatment/ that the option `key` names, at the run's uptake."""
    names = sorted(path.stem for path in (CONF / "treatment").glob("*.yaml"))
    if name not in names:
        raise KeyedError(key, f"no treatment is named {name}; {suggest(name, names)}")
    shipped = OmegaConf.load(CONF / "treatment" / f"{name}.yaml")
    # A schedule may refer to the programme's length, so that key must stand beside it.
    context = OmegaConf.create({"programme_years": config.programme_years, "treatment": shipped})
    years = resolved(context, "treatment.camp_years")
    check_camps(f"{key} ({name})", tuple(years or ()), config.programme_years)
    return config.treatment.model_copy(
        update={"name": name, "camp_years": years if years is None else tuple(years)}
    )
