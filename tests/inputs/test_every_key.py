"""Every key changes a result unless it is declared not to, and only results of its own kind."""

import pytest

from hcvjax import HcvjaxError
from hcvjax.engine import sizing
from hcvjax.engine.pieces import Translation
from hcvjax.engine.trees import hash_of
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import is_under, with_values
from hcvjax.schema.people import READING_KEYS
from hcvjax.schema.quantities import Kind
from hcvjax.setup import translate
from tests.inputs.key_trials import OWN_VALUES, STRATEGIES, job_of, once, tables_of, trial_of

pytestmark = pytest.mark.slow

# Another batch size needs kernels of its own, and tests/engine/test_properties.py compiles those.
KEYS = {key: x for key, x in SCHEMA.every_key() if key != "engine.batch_size"}
# These act only on the model's arrays, by way of other keys, and so need no simulation.
GIVE_OTHER_KEYS = (
    "setting.figures",
    *(f"setting.people.{table}.{x}" for table, names in READING_KEYS.items() for x in names),
    *("country", "setting_file", "strategy_file"),
)
# These columns only repeat an input, so they would move even if the simulation ignored the key.
ECHOES = {
    *("uptake", "goal_year", "calendar_year", "from_age_years", "to_age_years"),
    *("target", "target_low", "target_high", "relative_error", "start", "low", "high"),
}
DRAWN_INPUTS = "parameters"  # This table of a PSA does the same.
COST, QALYS = "population_cost_discounted", "population_qalys_discounted"
EVENTS = "new_infections", "treatments", "liver_deaths"
tables_of_a_base = once(tables_of)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("every_key")


@pytest.fixture(autouse=True)
def _in_one_folder(_in_a_scratch_folder, folder, monkeypatch):
    """Stay in one folder, since the runs that are remembered name their files from there."""
    monkeypatch.chdir(folder)


def numbers_of(tables):
    """Return the bytes of every column of numbers, by its table and heading."""
    return {
        (name, heading): column.tobytes()
        for name, table in tables.items()
        for numbers in [table.select_dtypes("number")]
        for heading, column in zip(numbers, numbers.to_numpy(float).T, strict=True)
    }


def arrays_of(values, capacity):
    arrays = Translation(job_of(values).experiments[0].case, capacity)
    return hash_of((arrays.start, arrays.policies))


def check_its_kind(key, before, after):
    """Fail unless a lower price only lowers the cost, and a lower utility leaves it as it was."""
    is_a_cost = is_under(key, ["setting.costs", "setting.screening"])
    if is_a_cost and KEYS[key].kind is Kind.MONEY:
        assert after[[QALYS, *EVENTS]].equals(before[[QALYS, *EVENTS]])
        assert (after[COST] <= before[COST]).all() and (after[COST] < before[COST]).any()
    if is_under(key, ["setting.utilities"]):
        assert after[[COST, *EVENTS]].equals(before[[COST, *EVENTS]])


def check(key, *, changes_results):
    """Fail unless changing this one key changes a result, or changes none, as is claimed."""
    trial = trial_of(key)
    if trial.refusal:
        with pytest.raises(HcvjaxError, match=trial.refusal):
            tables_of(trial.base)
        assert tables_of(trial.changed) and changes_results, f"{key} decides if there is a result"
        return
    if is_under(key, GIVE_OTHER_KEYS):
        capacity = sizing.room_for(job_of(trial.base).experiments[0])
        before, after = (arrays_of(x, capacity) for x in (trial.base, trial.changed))
        assert (before != after) == changes_results
        before, after = (job_of(x).config.setting.costs for x in (trial.base, trial.changed))
        assert before == after
        return
    base, changed = tables_of_a_base(trial.base), tables_of(trial.changed)
    before, after = numbers_of(base), numbers_of(changed)
    moved = [x for x in before | after if before.get(x) != after.get(x)]
    if not changes_results:
        assert not moved, f"{key} is declared to change no result"
    elif trial.changes_labels:
        assert not moved, f"{key} is a name, but changes numbers"
        assert set(base["summary"]["scenario"]) != set(changed["summary"]["scenario"])
    else:
        outcomes = [x for table, x in moved if x not in ECHOES and table != DRAWN_INPUTS]
        assert outcomes, f"{key} changes no result"
        check_its_kind(key, base["replications"], changed["replications"])


@pytest.mark.parametrize("key", KEYS)
def test_a_key_changes_a_result_unless_it_is_declared_not_to(key):
    check(key, changes_results=KEYS[key].changes_results)


def test_a_key_that_the_simulation_ignores_is_caught(monkeypatch):
    key = "setting.clinics.infection_probability"
    name = key.removeprefix("setting.")
    check(key, changes_results=True)
    kept = job_of(STRATEGIES).config.setting.clinics.infection_probability
    rates_of = translate.rates_of

    def ignoring_the_key(setting, capacity):
        return rates_of(with_values(setting, {name: kept}), capacity)

    monkeypatch.setattr(translate, "rates_of", ignoring_the_key)
    with pytest.raises(AssertionError, match=f"{key} changes no result"):
        check(key, changes_results=True)


def test_a_key_that_is_wrongly_declared_to_change_nothing_is_caught():
    with pytest.raises(AssertionError, match="seed is declared to change no result"):
        check("seed", changes_results=False)


def test_a_key_whose_change_cannot_be_derived_fails(monkeypatch):
    monkeypatch.delitem(OWN_VALUES, "setting.currency")
    with pytest.raises(LookupError, match="no change can be derived"):
        check("setting.currency", changes_results=False)
