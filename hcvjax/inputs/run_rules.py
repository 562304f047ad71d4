"""Rules that settle how a run treats uncertainty, many countries, and the presets."""

from collections.abc import Iterator

from hcvjax._errors import KeyedError
from hcvjax.countries.figures import with_an_estimate
from hcvjax.inputs.stack import DERIVED, Layer, Origin, Sourced, Stack, rule_layer
from hcvjax.schema.config import Config
from hcvjax.schema.study import Traits

DRAWS = 200  # With so many, five draws lie beyond each end of a 95% range.
_FEWEST_FOR_A_RANGE = 40  # With fewer, not even one draw lies beyond each end.
_UNCERTAINTY = "uncertainty"
_OF_ONE_PLACE = (
    *("name", "currency", "price_year", "real_population", "start", "survey.year"),
    *("people.age_table", "people.life_table"),
    *(f"figures.{x}" for x in ("infected", "new_infections", "deaths", "injectors")),
    *(f"figures.{x}" for x in ("treated_before", "courses")),
)


def of_a_country() -> Layer:
    """Return the layer that makes uncertain inputs the default."""
    return Layer({_UNCERTAINTY: Sourced("inputs", "the default for a country", Origin.COUNTRY)})


def refuse_one_place(country: object, setting: object) -> None:
    """Raise if a study of many countries is given a country or a shipped setting."""
    if country is not None:
        raise KeyedError(
            "country", f"this study runs many countries; write study.countries=[{country}]"
        )
    if setting != "paper":
        raise KeyedError("setting", "this study gives each country its own; leave it out")


def refuse_keys_of_one_place(stack: Stack) -> None:
    """Raise if a study of many countries is given a value that can be true of only one."""
    for key in (f"setting.{x}" for x in _OF_ONE_PLACE):
        if stack.is_users(key):
            raise stack.fault(
                key,
                "every country would get this one value; leave it out, or run that country alone "
                "with country=",
            )


def study_decides_on_draws(stack: Stack, traits: Traits) -> Iterator[Layer]:
    """Hold the inputs still for a study that cannot draw them, and give draws their number."""
    leaf = stack.sourced(_UNCERTAINTY)
    study = f"study={stack.value('study.name')}"
    if leaf is None:
        return
    needs_draws = any(x.origin is Origin.SHIPPED and x.value == "inputs" for x in leaf.history())
    if needs_draws and leaf.value == "chance":
        raise KeyedError(_UNCERTAINTY, f"{study} always draws the inputs; leave one of them out")
    if leaf.value != "inputs":
        return
    replications = stack.sourced("replications")
    if not traits.takes_draws:
        why = f"{study} holds every input at its value"
        notice = f"{why}, so it ignores uncertainty=inputs."
        notice *= leaf.is_users and leaf.origin is not Origin.FILE  # A file serves every study.
        yield rule_layer({_UNCERTAINTY: "chance"}, f"{DERIVED} {why}", notice)
    elif replications and replications.origin is Origin.SHIPPED and not replications.hides:
        yield rule_layer({"replications": DRAWS}, f"{DERIVED} enough draws for a 95% range")


def of_one_among_many(stack: Stack, code: str, *, on_a_gpu: bool) -> Iterator[Layer]:
    """Name one of a study's countries. On a GPU it has as many draws as it would have alone."""
    if code not in with_an_estimate():
        raise KeyedError(
            "study.countries", f"no estimate of hepatitis C is held for {code}; leave it out"
        )
    yield rule_layer({"country": code}, "")
    if on_a_gpu and not stack.is_users("replications"):
        yield rule_layer({"replications": DRAWS}, f"{DERIVED} draws of each country, on a GPU")


def presets_keep_current_care(config: Config, stack: Stack) -> Iterator[Layer]:
    """Leave out a preset's lever where current care does more, or follow that in those years."""
    care = config.setting.current_care
    current = dict(care.numbers())
    for name, levers in config.named_strategies.items():
        for parts, kept in levers.shortfalls(care, config.first_calendar_year).items():
            key = ".".join((config.key_of_strategy(name), *parts))
            if stack.is_users(key):
                continue
            if isinstance(current.get(parts), dict):
                yield rule_layer({key: kept}, f"{DERIVED} current care, where that does more")
            else:
                yield rule_layer({key: None}, f"{DERIVED} none, as current care does more")


def too_few_draws(config: Config, traits: Traits) -> Iterator[str]:
    if traits.spans_countries:  # Its ranges are made for few draws, and say how much they hold.
        return
    if config.draws_inputs and config.replications < _FEWEST_FOR_A_RANGE:
        yield (
            f"With replications={config.replications}, the 95% ranges are too narrow and the means "
            f"are rough; use {DRAWS}, or uncertainty=chance to hold the inputs still."
        )
