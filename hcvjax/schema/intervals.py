"""Any number of a setting may have a 95% interval, from which `uncertainty=inputs` draws it."""

import numpy as np
from jaxtyping import Float
from scipy.special import expit, logit, ndtri

from hcvjax._errors import KeyedError
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import value_at
from hcvjax.schema.quantities import Kind, Quantity
from hcvjax.schema.setting import Setting

INTERVALS = "setting.intervals"
# These may be lists by age. Their interval is that of the mean over all ages.
PREVALENCES = ("survey.rna_prevalence", "survey.antibody_prevalence")
_Z_OF_AN_END = ndtri(0.975)


def quantity_of(key: str) -> Quantity:
    """Return the kind and range of a number of the setting."""
    declared = SCHEMA.at(f"setting.{key}")
    assert declared and declared.quantity
    return declared.quantity


def is_a_probability(key: str) -> bool:
    """Say whether a key lies between 0 and 1, so that its odds are what can be multiplied."""
    quantity = quantity_of(key)
    return quantity.kind is Kind.SHARE and quantity.high == 1


def value_at_score(
    key: str, median: float, ends: tuple[float, float], scores: Float[np.ndarray, " draws"]
) -> Float[np.ndarray, " draws"]:
    """Return a key's values at these normal scores.

    Each side is half of a normal: in log odds for a probability and in logarithms for other
    numbers, or on the plain scale if the interval reaches 0 or a probability's 1.
    """
    low, high = ends
    forward, back = (logit, expit) if is_a_probability(key) else (np.log, np.exp)
    if low == 0 or (high == 1 and is_a_probability(key)):
        forward = back = np.positive
    below, middle, above = forward(np.array([low, median, high]))
    reach = np.where(scores < 0, middle - below, above - middle)
    quantity = quantity_of(key)
    values = back(middle + reach * scores / _Z_OF_AN_END)
    return np.asarray(np.clip(values, quantity.low, quantity.high))


def can_be_drawn(key: str) -> bool:
    """Say whether the replications of a run may each have their own value of a setting's key."""
    declared = SCHEMA.at(f"setting.{key}")
    return declared is not None and declared.is_drawable


def single_number(setting: Setting, key: str) -> float:
    """Return the value that a key's interval belongs to, or raise if it can have no interval."""
    blame = f"{INTERVALS}.{key}"
    try:
        value = value_at(setting, key)
    except KeyedError as error:
        raise KeyedError(blame, error.problem) from None
    if value is None:
        raise KeyedError(blame, f"setting.{key} has no value; give that too")
    if key in PREVALENCES:
        ages = setting.people.age_table
        alone = setting.survey.model_copy(update={"rna_prevalence": value})
        return alone.mean_rna_prevalence(ages.from_age_years, ages.shares)
    if not (isinstance(value, float) and can_be_drawn(key)):
        raise KeyedError(
            blame,
            f"setting.{key} is no single number that draws may differ in; give the interval of "
            "one such number, or vary this with study=tornado or a sweep",
        )
    return value


def check_interval(key: str, value: float, interval: tuple[float, float]) -> None:
    """Raise unless the interval holds the key's value, and lies within the key's range."""
    low, high = interval
    quantity = quantity_of(key)
    try:
        for end in interval:
            quantity.read_number(end)
    except ValueError as error:
        raise KeyedError(f"{INTERVALS}.{key}", str(error)) from None
    if not low <= value <= high:
        raise KeyedError(
            f"{INTERVALS}.{key}",
            f"{low:,.10g} to {high:,.10g} leaves out the value, {value:,.10g}; widen the interval, "
            f"or give setting.{key} a value inside it",
        )
