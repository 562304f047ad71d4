"""Turn a country into layers, and warn of what its figures lack."""

from collections.abc import Iterator, Sequence
from typing import Any

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.countries.build import Cited, CountryFacts, build, rounded, sentence_on
from hcvjax.inputs import fitting, population_size, sources
from hcvjax.inputs.file_layers import whole_groups, with_the_runs_keys
from hcvjax.inputs.stack import Layer, Origin, Sourced, Stack, nested, tree_of
from hcvjax.schema.config import Config
from hcvjax.schema.drawn import PerDraw, unstacked, weighted_sum
from hcvjax.schema.setting import Setting, StageShares
from hcvjax.schema.validation import validated
from hcvjax.setup import demography
from hcvjax.setup.start import stages_by_age

_SURVEY = "setting.survey"
_UNS_YEAR = 2050
_MOST_DRIFT = 0.1  # A run warns if its population parts from the UN's by more than this share.


def of_country(
    name: str, base: Sequence[Layer], users: Sequence[Layer]
) -> tuple[list[Layer], CountryFacts]:
    """Return what all countries share, this one's figures and their fit, to lie over `base`.

    The fit is made again once the `users` layers are laid. This one is for their references and
    for the rules, which need a whole setting.
    """
    document = sources.document_at(CONF / "country.yaml")
    sourced = sources.sourcing(document, "setting.", Origin.COUNTRY, "")
    comments = sources.comments_of(document)

    def of_all(key: str, value: Any) -> Sourced:
        leaf = sourced(key, value)
        return leaf if leaf.source else Sourced(value, comments.get(key, ""), Origin.COUNTRY)

    shared = tree_of(with_the_runs_keys({"setting": document.values}), of_all)
    layers = [Layer(shared, is_another_place=True)]
    stack = Stack([*base, *layers])
    cited, estimate = build(name, _setting_of(stack), comments)
    pattern = stack.value(f"{_SURVEY}.rna_prevalence")
    staying = 1 - float(stack.value("setting.disease.clearance_probability"))
    cited["survey.antibody_prevalence"] = Cited([float(x) / staying for x in pattern], "")
    cited["survey.injector_antibody_prevalence"] = Cited(1.0, "")
    stack.lay([_layer_of(cited | {"people.size": Cited(population_size.FEWEST_PEOPLE, "")})])
    setting, fitted = fitting.fitted_values(_setting_of(stack), stack)
    cited |= fitted | fitting.calibration_of(setting)
    # Stages for all ages are what a user's own shares, or own bands of age, can be laid over.
    if any(x.at(f"{_SURVEY}.{name}") for x in users for name in ("stage_shares", "from_age_years")):
        source = cited.pop("survey.stage_shares_by_age").source
        cited |= {k: Cited(x, source) for k, x in stages_of_all_ages(setting).items()}
    return [*layers, _layer_of(cited)], estimate


def _setting_of(stack: Stack) -> Setting:
    return validated(Setting, stack.value("setting"), within="setting")


def _layer_of(cited: dict[str, Cited]) -> Layer:
    values = {"setting": nested({key: x.value for key, x in cited.items()})}

    def of_figure(key: str, value: Any) -> Sourced:
        own = cited[key.removeprefix("setting.")]
        return Sourced(value, own.source, Origin.COUNTRY, is_stand_in=own.is_stand_in)

    return Layer(tree_of(values, of_figure), replaces=whole_groups(values))


def stages_of_all_ages(setting: Setting) -> dict[str, PerDraw]:
    """Return the share of all the infected who are in each stage, by its key in a setting."""
    infected = demography.infected_by_age(setting)
    weights = infected / infected.sum(axis=-1, keepdims=True)
    shares = unstacked(weighted_sum(stages_by_age(setting), weights[..., None, :]))
    names = StageShares.model_fields
    return {f"survey.stage_shares.{x}": rounded(shares[k]) for k, x in enumerate(names)}


def check_has_infected(stack: Stack, estimate: CountryFacts) -> None:
    """Raise if neither the country nor the user says how many are infected."""
    keys = "setting.figures.infected", f"{_SURVEY}.rna_prevalence"
    if not (estimate.has_infected or any(map(stack.is_users, keys))):
        raise HcvjaxError(
            f"country: no estimate of hepatitis C is held for {estimate.name}; give the number "
            f"infected as {keys[0]}=5000, or their share as {keys[1]}=0.005"
        )


def warnings_for(config: Config, stack: Stack, estimate: CountryFacts) -> Iterator[str]:
    """Yield what is missing or in doubt among the country's figures that the user has kept."""

    def is_ours(key: str) -> bool:
        leaf = stack.sourced(f"setting.{key}")
        is_replaced = key == "figures.infected" and stack.is_users(f"{_SURVEY}.rna_prevalence")
        return not (is_replaced or (leaf and any(x.is_users for x in leaf.history())))

    if gaps := [words for key, words in estimate.gaps.items() if is_ours(key)]:
        yield sentence_on(estimate, gaps)
    for key, doubts in estimate.doubts.items():
        yield from doubts if is_ours(key) else ()
    yield from _about_migration(config, estimate)


def _about_migration(config: Config, estimate: CountryFacts) -> Iterator[str]:
    setting = config.setting
    if (setting.survey_year, setting.real_population) != (estimate.year, estimate.population):
        return
    alive = demography.project(setting, _UNS_YEAR + 1 - estimate.year).alive
    ratio = alive[-1] / alive[0] * estimate.population / estimate.population_in_2050
    if abs(ratio - 1) > _MOST_DRIFT:
        yield (
            f"Migration is not simulated, so by {_UNS_YEAR} the population is {abs(ratio - 1):.0%} "
            f"{'above' if ratio > 1 else 'below'} the UN's projection."
        )
