"""Every key goes through a whole run, and changes a result unless it is declared not to."""

import pytest

from hcvjax import HcvjaxError
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import with_values
from hcvjax.setup import translate
from tests.inputs.key_trials import OWN_VALUES, STRATEGIES, run, run_once, trial_of

pytestmark = pytest.mark.slow

KEYS = dict(SCHEMA.every_key())
# These columns only repeat an input, so they would move even if the simulation ignored the key.
ECHOES = {
    *("uptake", "goal_year", "calendar_year", "from_age_years", "to_age_years"),
    *("target", "target_low", "target_high", "relative_error", "start", "low", "high"),
}
DRAWN_INPUTS = "parameters"  # This table of a PSA does the same.


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("every_key")


@pytest.fixture(autouse=True)
def _in_one_folder(_in_a_scratch_folder, folder, monkeypatch):
    """Stay in one folder, where Hydra's composition of the same overrides is remembered."""
    monkeypatch.chdir(folder)


def numbers_of(result):
    """Return the bytes of every column of numbers, by its table and heading."""
    return {
        (name, heading): column.tobytes()
        for name, table in result.tables.items()
        for numbers in [table.select_dtypes("number")]
        for heading, column in zip(numbers, numbers.to_numpy(float).T, strict=True)
    }


def check(key, *, changes_results):
    """Fail unless changing this one key changes a result, or changes none, as is claimed."""
    trial = trial_of(key)
    changed = run(trial.changed)
    if trial.refusal:
        with pytest.raises(HcvjaxError, match=trial.refusal):
            run(trial.base)
        assert changes_results, f"{key} decides whether there is a result"
        return
    base = run_once(trial.base)
    before = numbers_of(base)
    after = numbers_of(changed)
    columns = [x for x in before | after if x[0] != trial.extra_table]
    moved = [x for x in columns if before.get(x) != after.get(x)]
    if not changes_results:
        assert not moved, f"{key} is declared to change no result"
    elif trial.changes_labels:
        assert not moved, f"{key} is a name, but changes numbers"
        assert set(base.summary["scenario"]) != set(changed.summary["scenario"])
    else:
        outcomes = [x for table, x in moved if x not in ECHOES and table != DRAWN_INPUTS]
        assert outcomes, f"{key} changes no result"


@pytest.mark.parametrize("key", KEYS)
def test_a_key_changes_a_result_unless_it_is_declared_not_to(key):
    check(key, changes_results=KEYS[key].changes_results)


def test_a_key_that_the_simulation_ignores_is_caught(monkeypatch):
    key = "setting.clinics.infection_probability"
    name = key.removeprefix("setting.")
    check(key, changes_results=True)
    kept = run_once(STRATEGIES).config["setting"]["clinics"]["infection_probability"]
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
