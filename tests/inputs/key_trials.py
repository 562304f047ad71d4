"""Say, for any key of the schema, which two runs show whether it changes a result.

A run is described by a flat mapping from dotted keys to values. An ordinary number or switch needs
no entry here: its base follows from its `needs`, and its new value from its kind and range.
"""

import json
from fnmatch import fnmatchcase
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from hcvjax import cli
from hcvjax.engine.runner import Engine
from hcvjax.inputs.hydra_configs import compose
from hcvjax.inputs.python_data import python_data_of
from hcvjax.outcomes.tables import Tables
from hcvjax.running.job import Job
from hcvjax.running.resolving import inputs_of
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.declarations import ANY_NAME
from hcvjax.schema.intervals import INTERVALS
from hcvjax.schema.people import TABLE_LISTS
from hcvjax.schema.quantities import Kind
from hcvjax.schema.setting import StageShares
from hcvjax.studies.findings import tabulate
from hcvjax.studies.registry import STUDIES
from tests.inputs.tables import book_of, saved, stacked, text_of

Values = dict[str, Any]
OWN_NAME = "mine"  # This stands for `*`: it names a strategy, a drive, an observation and so on.


class Trial(NamedTuple):
    """A trial compares the run of `base` with that of `changed`."""

    base: Values
    changed: Values
    refusal: str = ""  # If this is given, the base is refused in these words.
    changes_labels: bool = False  # The key names a policy, and so changes no number.


def under(group: str, **values: Any) -> Values:
    """Return the values with the group's key in front of their names."""
    return {f"{group}.{name}": value for name, value in values.items()}


def each_of(group: str, value: Any) -> Values:
    """Return the same value for every key of a group."""
    return {key: value for key, _ in SCHEMA.at(group).every_key(f"{group}.")}


def levers(group: str, pace: float) -> Values:
    """Return every lever in use. The drive is through its group in under two years."""
    drive = {"share_per_year": 0.8, "from_age_years": 20, "to_age_years": 60}
    return {
        **under(f"{group}.drives.{OWN_NAME}", **drive, injectors_only=False, repeat=True),
        **under(
            group,
            tests_per_person_year=pace,
            confirmation_probability=0.7 + pace / 2,
            start_probability=0.3 + pace,
            return_per_year=pace,
            retreat=True,
            direct_share_per_year=pace / 4,
            direct_courses_per_year=200_000,
            direct_priority=["cirrhosis"],
            direct_cirrhosis_share=pace / 2,
            direct_injector_share=pace / 2,
            clinic_risk_reduction=pace,
            needle_programme_coverage=pace,
            opioid_therapy_coverage=pace,
        ),
    }


SHORT = {"replications": 1, "programme_years": 4}
BURN_IN = SHORT | under(
    "setting.burn_in",
    years=4,
    infections_per_100000=2000,
    injectors_per_100000=200,
    antibody_interval=None,
)
# Late disease is common here, so that even a transplant's second year is seen in a short run.
ROUNDS = {
    **SHORT,
    "start_year": 2026,
    "goal_year": 2028,
    "setting.start": "survey",
    **under("setting.people.age_table", from_age_years=[0, 20, 40, 60], shares=[4, 3, 2, 1]),
    **under(
        "setting.survey",
        year=2024,
        diagnosed_share=0.4,
        from_age_years=[0, 40],
        antibody_prevalence=[0.15, 0.25],
        rna_prevalence=[0.06, 0.1],
        injecting_prevalence=0.004,
        injector_antibody_prevalence=0.9,
        injector_rna_prevalence=0.4,
    ),
    **each_of("setting.survey.stage_shares", 1 / 8),
    **under("setting.injecting", extra_deaths_per_year=0.1, opioid_therapy_death_ratio=0.5),
    **each_of("setting.disease.probability_per_year", 0.2),
    **each_of("setting.utilities.undiagnosed", 0.8),
    **each_of("setting.utilities.disability_weights", 0.2),
    **each_of("setting.costs.in_care_share", 0.8),
    **{key: 1000 for key, x in SCHEMA.every_key() if x.kind is Kind.MONEY and ANY_NAME not in key},
    "setting.work.employed_share": 0.6,
    **levers("setting.care", pace=0.2),
}
PLAN = levers(f"strategies.{OWN_NAME}", pace=0.4)
STRATEGIES = ROUNDS | PLAN
STRATEGY = ROUNDS | levers("strategy", pace=0.4)
CAMPS = ROUNDS | {"treatment.camp_years": [0, 4]}

_FITTED = "clinics.infection_probability"
_CALIBRATION = "setting.calibration"
# The fit may be poor, as long as each key moves it.
_CALIBRATE = {
    "study": "calibrate",
    **under("study", burn_ins=4, gradient_burn_ins=4, confirmation_burn_ins=400),
    **under("study", max_trials=2, tolerance=1000),
    "replications": 1,
    "programme_years": 1,
    "setting.start": "survey",
    "setting.people.size": 4000,
    **under("setting.survey", year=2024, antibody_prevalence=0.2, rna_prevalence=0.15),
    "setting.survey.injecting_prevalence": 0.01,
    f"{_CALIBRATION}.years": 2,
    **under(f"{_CALIBRATION}.parameters.{OWN_NAME}", key=_FITTED, bounds=[0.001, 0.01]),
}
TARGETS = _CALIBRATE | under(
    f"{_CALIBRATION}.targets",
    antibody_prevalence=0.22,
    rna_prevalence=0.16,
    idu_prevalence=0.005,
    clinic_share=0.6,
    incidence_per_person_year=0.004,
)
# The share who inject can move the fit only through a parameter of injecting.
TARGETS |= under(
    f"{_CALIBRATION}.parameters.starting",
    key="injecting.start_probability_per_visit",
    bounds=[1e-5, 1e-4],
)
OBSERVATIONS = {
    **_CALIBRATE,
    **each_of(f"{_CALIBRATION}.targets", None),
    **under(
        f"{_CALIBRATION}.observations.{OWN_NAME}",
        outcome="rna_prevalence",
        year=2024,
        from_age_years=30,
        to_age_years=70,
        value=0.15,
        interval=[0.1, 0.2],
    ),
}
PSA = {
    **STRATEGIES,
    "study": "psa",
    "study.noise_replications": 2,
    "replications": 10,  # A PSA takes no fewer.
    "programme_years": 1,
    "start_year": 2024,
    "setting.people.size": 4000,
    **under(
        f"{_CALIBRATION}.uncertainty",
        keys=[_FITTED, "injecting.sharing_probability"],
        log_sd=[0.2, 0.2],
        correlation=[[1, 0.5], [0.5, 1]],
    ),
}
FIGURES = SHORT | {"country": "Georgia", "uncertainty": "chance", "setting.people.size": 20_000}
DRAWS = STRATEGIES | {"uncertainty": "inputs", "replications": 2}

_AT_CLINICS = "setting.figures.clinic_infections_per_infected"
_PRICES = ["costs.per_course", "costs.per_year.f4"]
_CORRELATED = {
    **{f"{INTERVALS}.{x}": [1000, 100_000] for x in (*_PRICES, "costs.per_year.dc")},
    **under("setting.correlation", keys=_PRICES, matrix=[[1, 0.5], [0.5, 1]]),
}
_EVEN_STAGES = dict.fromkeys(StageShares.model_fields, 1 / 8)
_DEADLIER_AT_FIRST = {"setting.disease.probability_per_year.dc_to_death_first_year": 0.5}
_KEPT = [0.02, 0.03]  # The first burn-in ends outside this interval, so another is tried.
# These keys need something that their declarations do not say.
OWN_BASES = {
    "strategy.*": STRATEGY,
    "setting.start": BURN_IN,
    "setting.figures.share_from_injecting": FIGURES | {_AT_CLINICS: None},
    "setting.figures.*": FIGURES,
    "setting.survey.adds_cured": FIGURES,
    "setting.correlation.*": DRAWS | _CORRELATED,
    "setting.survey.stage_shares_by_age": {
        key: x for key, x in STRATEGIES.items() if ".stage_shares." not in key
    },
    "setting.survey.new_dc_share": STRATEGIES | _DEADLIER_AT_FIRST,
    "setting.screening.cost_per_round": ROUNDS,
    "setting.burn_in.max_attempts": BURN_IN | {"setting.burn_in.antibody_interval": _KEPT},
    "setting.calibration.uncertainty.*": PSA,
    "setting.calibration.observations.*": OBSERVATIONS,
    "setting.calibration.*": TARGETS,
    "treatment.name": CAMPS,
    "treatment.camp_years": CAMPS,
    "economics.accounting": BURN_IN,
    "engine.*": BURN_IN | {"replications": 6},  # These fill more than one batch.
}
# No rule gives these keys a new value, or the rule's value would be refused.
OWN_VALUES = {
    "setting.name": "Elsewhere",
    "setting.currency": "USD",
    "setting.start": "survey",
    "setting.burn_in.antibody_interval": _KEPT,
    "setting.survey.stage_shares.*": 1 / 8 - 0.01,  # The shares may miss 1 by this much.
    "setting.survey.stage_shares_by_age": [_EVEN_STAGES, _EVEN_STAGES | {"f0": 0, "f4": 1 / 4}],
    "horizon_year": 2032,
    "uncertainty": "inputs",
    "setting.calibration.observations.*.outcome": "antibody_prevalence",
    "setting.calibration.observations.*.value": 0.16,
    "setting.calibration.observations.*.interval": [0.14, 0.16],
    "setting.calibration.parameters.*.key": "clinics.unsafe_probability",
    "setting.calibration.parameters.*.bounds": [0.001, 0.002],
    "setting.calibration.uncertainty.keys": [_FITTED, "injecting.start_probability_per_visit"],
    "setting.calibration.uncertainty.correlation": [[1, -0.5], [-0.5, 1]],
    "setting.correlation.keys": ["costs.per_course", "costs.per_year.dc"],
    "setting.correlation.matrix": [[1, -0.5], [-0.5, 1]],
    "setting.figures.deaths": 300,  # Half as many are out of reach.
    "*.direct_priority": ["injectors"],
    "strateg*.title": "Another title",
    "strategy.name": "another",
    "treatment.name": "another",
    "economics.accounting": "published",
    "economics.return_on_investment": False,
}
NAMES_OF_POLICIES = ("strategy.name", "treatment.name")


def once(function):
    """Remember what a function makes of a base, which many keys share."""
    remembered = cache(lambda text: function(json.loads(text)))
    return lambda values: remembered(json.dumps(values))


@cache
def _composed(overrides: tuple[str, ...]):
    return compose(overrides, STUDIES)


@once
def job_of(values: Values) -> Job:
    """Resolve the setting and the strategies as data, and every other key as an override."""
    given = {key: x for key, x in values.items() if key.startswith(("setting.", "strategies."))}
    overrides = tuple(
        f"study={value}" if key == "study" else f"++{key}={json.dumps(value)}"
        for key, value in values.items()
        if key not in given
    )
    data = python_data_of(*map(_nested(given).get, ("setting", "strategies")))
    return Job.of(inputs_of(overrides, _composed(overrides), data))


def tables_of(values: Values) -> Tables:
    """Return a run's tables. A plain comparison is spared its report, which is half of its time."""
    job, engine = job_of(values), Engine()
    results = engine.simulate_all([x for x in job.experiments if x.replications])
    if job.traits.is_plain_comparison:
        return tabulate(results[0]).tables
    study = job.study
    if study.name == "calibrate":  # The schema asks for far more than it takes to see a change.
        study = study.model_copy(update={"confirmation_burn_ins": 16})
    return study.conclude(job.inputs, engine, results).lookup.tables


def _nested(values: Values) -> Values:
    nested: Values = {}
    for key, value in values.items():
        *groups, name = key.split(".")
        reduce(lambda group, x: group.setdefault(x, {}), groups, nested)[name] = value
    return nested


def trial_of(key: str) -> Trial:
    """Return the two runs for a key, and write their files in the working folder."""
    if key == f"{INTERVALS}.{ANY_NAME}":
        return _interval_trial()
    if key in _SOURCES:
        return _SOURCES[key]()
    for table, lists in TABLE_LISTS.items():
        name = key.removeprefix(f"setting.people.{table}.")
        if name != key and name not in lists and (trial := _reading_trial(table, name)):
            return trial
    base = _entry_for(key, OWN_BASES) or _base_from_needs(key)
    own_key = key.replace(ANY_NAME, OWN_NAME)
    value = _entry_for(key, OWN_VALUES)
    if value is None:
        value = _derived_value(key, SCHEMA.at(key), _value_in(base, own_key))
    return Trial(base, base | {own_key: value}, changes_labels=key in NAMES_OF_POLICIES)


def _derived_value(key, declared, value):
    """Return another value that the key may have, or raise if no rule gives one.

    A number moves halfway to its lowest value, since less of anything fits the same kernels.
    """
    quantity = declared.quantity
    if isinstance(value, bool):
        return not value
    if quantity is None or (declared.is_list and not value):
        raise LookupError(f"no change can be derived for {key}; give it one in OWN_VALUES")
    if isinstance(value, list):
        # Moving every item would leave a list of proportions as it was.
        place = next((k for k, x in enumerate(value) if x != quantity.low), -1)
        items = list(value)
        items[place] = _moved(quantity, value[place])
        return items
    return _moved(quantity, value)


def _moved(quantity, value):
    if quantity.kind is Kind.CALENDAR_YEAR:
        return (value or ROUNDS["start_year"]) + 1
    if value is None or value == quantity.low:
        return min(quantity.low + 1, quantity.high if quantity.is_whole else quantity.high / 2)
    halfway = (quantity.low + value) / 2
    return int(halfway) if quantity.is_whole else halfway


def _entry_for(key: str, entries: Values) -> Any:
    """Return the entry of the first pattern that fits the key, or None."""
    return next((x for pattern, x in entries.items() if fnmatchcase(key, pattern)), None)


def _base_from_needs(key: str) -> Values:
    """Return the first base that has all that the key needs."""
    for base in (STRATEGIES, ROUNDS, BURN_IN):
        if job_of(base).config.reads(key):
            return base
    raise LookupError(f"no base has what {key} needs; give it one in OWN_BASES")


def _value_in(base: Values, key: str) -> Any:
    return reduce(getitem, key.split("."), job_of(base).as_json())


_AGES = list(range(90))
# Each table has a heading for its values, and two plausible columns of them.
_COLUMNS = {
    "age_table": ("Population", [2000 - 20 * x for x in _AGES], [2000 - 10 * x for x in _AGES]),
    "life_table": ("mx", [0.0004 * 1.07**x for x in _AGES], [0.0008 * 1.07**x for x in _AGES]),
}
# The first of these has as many infants as a table of deaths. By the second, few grow up.
_UNUSUAL = {"age_table": [20_000, *[1000] * len(_AGES[1:])], "life_table": [0.2] * len(_AGES)}


def _reading_trial(table: str, name: str) -> Trial | None:
    """Return the trial of a key that names a table's file or says how to read it."""
    group = f"setting.people.{table}"
    heading, first, second = _COLUMNS[table]
    plain = text_of(["Age", heading], _AGES, first)

    def trial(file, before, after, refusal="", **others):
        base = STRATEGIES | under(group, file=file, **others)
        key = f"{group}.{name.removesuffix(f'.{ANY_NAME}')}"
        return Trial(base | {key: before}, base | {key: after}, refusal)

    def written(text, encoding="utf-8"):
        return saved(text, encoding, f"{table}_{name.partition('.')[0]}.csv")

    def two_tables(column, labels, encoding="utf-8"):
        pairs = zip(labels, (first, second), strict=True)
        texts = (text_of([column, "Age", heading], label, _AGES, x) for label, x in pairs)
        return written(stacked(*texts), encoding)

    match name:
        case "file":
            from_file = STRATEGIES | under(group, file=written(plain))
            lists = {x: _value_in(from_file, f"{group}.{x}") for x in TABLE_LISTS[table]}
            return Trial(from_file, STRATEGIES | under(group, **lists))
        case "location":
            return trial(two_tables("Location", ["Chad", "Peru"]), "Chad", "Peru")
        case "year":
            return trial(two_tables("Year", [2020, 2021]), 2020, 2021)
        case "sex":
            return trial(two_tables("Sex", ["Male", "Female"]), "male", "female")
        case "where.*":
            return trial(two_tables("Variant", ["A", "B"]), {"Variant": "A"}, {"Variant": "B"})
        case "columns.*":
            file = written(text_of(["Age", f"{heading} A", f"{heading} B"], _AGES, first, second))
            return trial(file, {"value": 2}, {"value": 3})
        case "sheet":
            sheets = {"A": first, "B": second}
            rows = {x: [("Age", heading), *zip(_AGES, sheets[x], strict=True)] for x in sheets}
            return trial(Path(book_of(**rows)).rename(f"{table}.xlsx").name, "A", "B")
        case "unit":
            return trial(written(plain.replace(heading, "Value")), "rate", "probability")
        case "encoding":
            file = two_tables("Location", ["Чад", "Перу"], "cp1251")
            return trial(file, "cp1252", "cp1251", "no location Чад", location="Чад")
        case "header_row":
            return trial(written(f"A title\n{plain}"), 3, 2, f"{table}_header_row.csv")
        case "allow_unusual":
            file = written(text_of(["Age", heading], _AGES, _UNUSUAL[table]))
            return trial(file, False, True, "allow_unusual")
    return None


def _file_of(values: Values, name: str) -> str:
    """Write these keys as a YAML file, of which JSON is a form, and return its name."""
    return saved(json.dumps(_nested(values)), name=name)


def _setting_file_trial() -> Trial:
    others = {key: x for key, x in STRATEGIES.items() if not key.startswith("setting.")}
    file = _file_of(_nested(STRATEGIES)["setting"], "setting.yaml")
    return Trial(STRATEGIES, others | {"setting_file": file})


def _strategy_file_trial() -> Trial:
    return Trial(STRATEGIES, ROUNDS | {"strategy_file": _file_of(PLAN, "strategies.yaml")})


def _country_trial() -> Trial:
    country = {"country": "Ukraine", "setting.people.size": 40_000}
    cli.main(["--template", "country.yaml", *(f"{key}={x}" for key, x in country.items())])
    base = SHORT | PLAN | {"uncertainty": "chance"}
    return Trial(base | country, base | {"setting_file": "country.yaml"})


def _exchange_rate_trial() -> Trial:
    base = BURN_IN | {"setting.currency": "USD", "setting.exchange_rate": 0.5}
    prices = (key for key, x in SCHEMA.every_key() if x.kind is Kind.MONEY)
    converted = {key: _value_in(base, key) for key in prices}
    return Trial(base, BURN_IN | converted | {"setting.currency": "USD"})


def _interval_trial() -> Trial:
    return Trial(DRAWS, DRAWS | {"setting.intervals.costs.per_course": [900, 1100]})


# These keys act only through the values that they give, so both of their runs get the same values.
_SOURCES = {
    "setting_file": _setting_file_trial,
    "strategy_file": _strategy_file_trial,
    "country": _country_trial,
    "setting.exchange_rate": _exchange_rate_trial,
}
