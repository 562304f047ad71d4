"""Find what it would be worth to know each of the drawn inputs."""

from itertools import takewhile

import numpy as np
import pandas as pd

from hcvjax.economics._information import worth_of_each
from hcvjax.economics._intervals import spread
from hcvjax.outcomes.comparisons import outcomes_of
from hcvjax.outcomes.results import Results
from hcvjax.outcomes.tables import Tables
from hcvjax.report import words
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.quantities import Kind
from hcvjax.studies.draws.sampler import Sampler
from hcvjax.studies.options import LEVERS

FEWEST_DRAWS = 10
_PRICES = ("costs.per_", "screening.cost_per_antibody_test", "screening.cost_per_rna_test")


def tables_of(sampler: Sampler, results: Results) -> Tables:
    """Return each draw's inputs, and with enough draws and policies the value of knowing each."""
    experiment = results.experiment
    parameters = pd.DataFrame(sampler.values(results.kept_attempts))
    parameters = parameters.loc[:, parameters.nunique() > 1]
    if parameters.empty:
        return {}
    # Only policies that ran in the same conditions are alternatives.
    first = experiment.policies[0]
    rivals = [k for k, x in enumerate(experiment.policies) if x.transmission == first.transmission]
    if len(parameters) < FEWEST_DRAWS or len(rivals) < 2:
        return {"parameters": parameters}
    groups = {
        name: varied
        for name, keys in sampler.groups.items()
        if (varied := [key for key in keys if key in parameters])
    }
    # The keys of a group of intervals move as one, so the first tells as much as all.
    known = {
        name: parameters[keys[:1] if name in sampler.intervals.groups else keys].to_numpy()
        for name, keys in groups.items()
    }
    outcomes = outcomes_of(results, experiment.config.economics.accounting)
    real_people = (outcomes["people"] * outcomes["real_people_per_simulated"]).mean()
    rows = []
    for name, (worth, explained) in worth_of_each(outcomes["nmb"][:, rivals], known).items():
        centre = sampler.intervals.centres.get(name)
        low, high = (np.nan, np.nan) if centre is None else spread(parameters[name].to_numpy())
        rows.append(
            {
                "parameters": name,
                "wtp": experiment.config.setting.willingness_to_pay_per_qaly,
                "evppi": worth,
                "evppi_in_all": worth * real_people,
                "share_of_variance": explained,
                "label": _label(name, groups[name]),
                "key": _key_of(groups[name]),
                "estimate": np.nan if centre is None else centre,
                "ui_low": float(low),
                "ui_high": float(high),
            }
        )
    return {"parameters": parameters, "evppi": pd.DataFrame(rows)}


def _label(name: str, keys: list[str]) -> str:
    if keys[0].startswith(LEVERS):
        return f"{words.name_of(name)}, as a strategy achieves it"
    declared = SCHEMA.at(f"setting.{keys[0]}")
    if declared is None or keys[1:]:
        return words.name_of(name)
    is_a_price = declared.kind is Kind.MONEY and keys[0].startswith(_PRICES)
    return (
        f"The price of {declared.label[0].lower()}{declared.label[1:]}"
        if is_a_price
        else declared.label
    )


def _key_of(keys: list[str]) -> str:
    """Return one or two keys, or the group that holds more."""
    if keys[0].startswith(LEVERS):
        return keys[0]
    if len(keys) <= 2:
        return " and ".join(f"setting.{key}" for key in keys)
    places = zip(*(f"setting.{key}".split(".") for key in keys), strict=False)
    return ".".join(names[0] for names in takewhile(lambda x: len(set(x)) == 1, places))
