"""These tests hold the product to what release 768b647 did, within Monte Carlo error."""

import json
from pathlib import Path

import pytest

import hcvjax
from tests.release import compare, record

RELEASE = Path(__file__).with_name("768b647")
# Punjab's and Pakistan's inputs have been corrected since, so the model is given the release's.
AS_RELEASED = {
    name: (f"--config-dir={RELEASE / 'conf'}", f"setting=released_{setting}")
    for name, setting in (
        ("punjab", "punjab"),
        ("tornado", "punjab"),
        ("pakistan", "pakistan"),
        ("calibrate", "pakistan"),
    )
}


def released(name):
    """Return the named record."""
    return json.loads((RELEASE / f"{name}.json").read_text())


def differences(name, result):
    """Return a line for each way in which the result departs from the named record."""
    return compare.differences(released(name), result)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name == "default" else [pytest.mark.slow])
        for name in record.COMMANDS | record.CALLS
    ],
)
def test_tables_labels_means_and_sds_are_the_releases(name):
    assert differences(name, record.result_of(name, *AS_RELEASED.get(name, ()))) == []


def test_a_cure_rate_lower_by_a_fifth_fails_the_same_test():
    changed = hcvjax.run("setting.cure.probability.f0_f3=0.688")
    assert any("rna_prevalence" in x for x in differences("default", changed))


def test_public_names_arguments_keys_and_exact_answers_are_the_releases():
    then, now = released("surface"), record.surface()
    for name, arguments in then["arguments"].items():
        assert now["arguments"][name][: len(arguments)] == arguments or (
            compare.in_order(arguments, now["arguments"][name])
            and all(x.endswith("KEYWORD_ONLY") for x in {*now["arguments"][name]} - {*arguments})
        )
    for study, keys in then["keys"].items():
        assert set(keys) <= set(now["keys"][study])
    for name, values in then["values"].items():
        expected = values if isinstance(values[0], str) else pytest.approx(values, rel=1e-9)
        assert now["values"][name] == expected, name
