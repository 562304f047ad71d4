import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hcvjax import HcvjaxError, economics
from hcvjax.economics._information import evpi_without_noise
from hcvjax.economics._intervals import estimate, ratio_terms, t_test
from tests.helpers import ROOT


def table_of(*points):
    return pd.DataFrame(
        [(f"s{i}", *point) for i, point in enumerate(points)],
        columns=["strategy", "cost", "effect"],
    )


def test_the_papers_nmb_row_follows_from_its_rounded_inputs():
    qalys = np.array([23.67, 23.73, 23.78, 23.82, 23.84, 23.84])
    costs = np.array([12935, 10302, 7899, 5812, 4160, 3780])
    nmb = economics.net_benefit(costs - costs[0], qalys - qalys[0], 341_901)
    assert nmb == pytest.approx([0, 23147, 42645, 58408, 66898, 67278], abs=0.5)


def test_critical_uptake_is_the_smallest_step_that_reaches_the_threshold():
    nmb = {0.9: 19, 0.1: 0, 0.3: 10, 0.5: 12, 0.7: 20}
    assert [economics.critical_uptake(nmb, x) for x in (0, 2, 5, 11, -5)] == [
        0.5,
        0.5,
        0.7,
        None,
        0.9,
    ]


def test_extended_dominance_is_repeated_until_icers_rise():
    found = economics.frontier(table_of((0, 0), (10, 1), (25, 2), (45, 3), (50, 10)))
    assert found["status"].tolist() == ["ND", "ED", "ED", "ED", "ND"]
    assert found["icer"].iloc[-1] == 5


def test_one_dominant_strategy_gives_one_row_and_no_icer():
    found = economics.frontier(table_of((9, 1), (5, 2), (1, 3)))
    assert found["status"].tolist() == ["D", "D", "ND"]
    assert found["icer"].isna().all()


def test_twins_and_equal_icers():
    found = economics.frontier(table_of((0, 0), (0.1, 0.3), (0.1, 0.3), (0.3, 0.9)))
    assert found["status"].tolist() == ["ND", "ND", "D", "ND"]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(
        st.tuples(st.integers(-20, 20), st.integers(-20, 20)), min_size=1, max_size=8, unique=True
    )
)
def test_the_frontier_holds_the_best_strategy_at_every_threshold_in_any_order(points):
    table = table_of(*points)
    found = economics.frontier(table)
    pd.testing.assert_frame_equal(economics.frontier(table[::-1])[::-1], found)
    assert not (found["icer"] <= 0).any()
    for wtp in (0.01, 0.3, 1, 4, 100):
        benefit = wtp * found["effect"] - found["cost"]
        assert benefit[found["status"] == "ND"].max() == pytest.approx(benefit.max())


@pytest.fixture
def draws():
    random = np.random.default_rng(0)
    parameters = pd.DataFrame(random.normal(size=(4000, 3)), columns=["x", "y", "idle"])
    costs = pd.DataFrame({"old": 0.0, "new": -parameters["y"]})
    return costs, pd.DataFrame({"old": 0.0, "new": 2 * parameters["x"]}), parameters


def test_the_order_of_strategies_changes_nothing(draws):
    costs, effects, _ = draws
    expected = economics.acceptability(costs, effects, [0, 1])
    for changed in ((costs.iloc[:, ::-1], effects), (costs, effects.iloc[:, ::-1])):
        pd.testing.assert_frame_equal(
            economics.acceptability(*changed, [0, 1]), expected, check_like=True
        )
        assert economics.plane(*changed, "old")["inc_effect"].tolist() == effects["new"].tolist()


def test_the_optimal_strategy_need_not_be_the_most_probable():
    effects = pd.DataFrame({"safe": [1, 1, 1], "gamble": [0, 0, 9]})
    row = economics.acceptability(effects * 0, effects, 1).iloc[0]
    assert (row["optimal"], row["ceaf"], row["evpi"]) == ("gamble", 1 / 3, 2 / 3)


def test_value_of_information_matches_the_normal_loss_integral(draws):
    """For a gain of N(0, s) it is s / sqrt(2 pi). Tolerance 4 standard errors, of about s / 100."""
    costs, effects, parameters = draws
    for names, sd in ((["x"], 2), (["y"], 1), (["x", "y"], 5**0.5), (["idle"], 0)):
        assert economics.evppi(costs, effects, parameters, 1, names) == pytest.approx(
            sd / np.sqrt(2 * np.pi), abs=4 * 5**0.5 / 100
        )


def evppi_of(gain, parameters, names):
    effects = pd.DataFrame({"old": 0.0, "new": gain})
    return economics.evppi(0 * effects, effects, parameters, 1, list(names))


def assert_near_the_value_of(expected_gain, found, noise_sd):
    """Within 4 standard errors of the mean noise, of what knowing `expected_gain` is worth."""
    truth = np.maximum(expected_gain, 0).mean() - max(expected_gain.mean(), 0)
    assert found == pytest.approx(truth, abs=4 * noise_sd / np.sqrt(len(expected_gain)))


@pytest.mark.parametrize(
    "curve",
    [
        lambda x: np.log(x) + 1,
        lambda x: x - 2,
        lambda x: 1 / x - 1,
        lambda x: np.sin(2 * np.log(x)),
        lambda x: 2.0 * (x > 3) - 0.5,
    ],
)
@pytest.mark.parametrize("spread", [1, 2])
def test_evppi_of_a_skewed_parameter(curve, spread):
    random = np.random.default_rng(0)
    x = random.lognormal(0, spread, 10_000)
    found = evppi_of(curve(x) + random.normal(0, 0.5, x.size), pd.DataFrame({"x": x}), "x")
    assert_near_the_value_of(curve(x), found, 0.5)


@pytest.mark.parametrize("idle", ["", "d", pytest.param("defghijk", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "gain",
    [lambda p: p.a * p.b * p.c, lambda p: (1 + p.a) * (2 + p.b) * np.exp(p.c / 2) - 2],
)
def test_parameters_that_do_nothing_leave_an_interaction_its_value(gain, idle):
    random = np.random.default_rng(1)
    parameters = pd.DataFrame(random.normal(size=(4000, 11)), columns=list("abcdefghijk"))
    found = evppi_of(gain(parameters) + random.normal(size=4000), parameters, "abc" + idle)
    assert_near_the_value_of(gain(parameters), found, 1)


@pytest.mark.parametrize("count", [10, 40, 1000])
def test_evppi_is_never_above_the_evpi(count):
    x = np.random.default_rng(2).normal(size=count)
    parameters = pd.DataFrame({"x": x, "flag": x > 1, "twin": x})
    for gain in (np.maximum(x, 0) + 0.01, np.sign(x), np.where(x > 1, -1.0, 5.0)):
        evpi = np.maximum(gain, 0).mean() - max(gain.mean(), 0)
        assert 0 <= evppi_of(gain, parameters, parameters) <= evpi + 1e-12


def test_noise_inflates_the_usual_evpi_and_not_the_cross_fitted_one(draws):
    """Tolerance 4 standard errors, of about 0.045."""
    costs, effects, parameters = draws
    noisy = effects.assign(new=effects["new"] + np.random.default_rng(1).normal(0, 4, 4000))
    truth = np.sqrt(5 / (2 * np.pi))
    assert economics.evpi(costs, noisy, 1) > truth + 0.18
    assert evpi_without_noise(costs, noisy, parameters, 1)[0] == pytest.approx(truth, abs=0.18)


def test_importing_the_package_loads_no_library_that_only_its_regressions_need():
    script = "import sys, hcvjax.economics; print({'sklearn', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).strip() == b"set()"


def test_evpi_takes_one_threshold(draws):
    with pytest.raises(HcvjaxError, match="wtp has 2 values"):
        economics.evpi(*draws[:2], [0, 1])


def test_a_runs_own_frontier_table_can_be_passed_back():
    table = pd.DataFrame({"scenario": ["a", "b"], "cost": [2, 1], "effect": [1, 2]})
    assert economics.frontier(table)["status"].tolist() == ["D", "ND"]


def test_bad_tables_are_refused(draws):
    costs, effects, parameters = draws
    for call, message in (
        (lambda: economics.acceptability(costs, effects[:10], 1), "4000 rows but effects has 10"),
        (
            lambda: economics.acceptability(costs, effects.add_suffix("x"), 1),
            "old, new but effects has oldx",
        ),
        (
            lambda: economics.evppi(costs, effects, parameters[:20], 1, "x"),
            "4000 rows but parameters has 20",
        ),
        (lambda: economics.evppi(costs, effects, parameters, 1, "idel"), "did you mean idle"),
        (lambda: economics.frontier(table_of((1, 1), (np.nan, 2))), "row 2, column cost"),
        (lambda: economics.frontier(costs), "no column cost"),
    ):
        with pytest.raises(HcvjaxError, match=message):
            call()


def test_intervals_and_tests_match_scipy():
    from scipy import stats

    sample = np.random.default_rng(0).normal(1, 2, 12)
    reference = stats.ttest_1samp(sample, 0.3)
    assert estimate(sample)[2:] == pytest.approx(reference.confidence_interval())
    assert t_test(sample, 0.3) == pytest.approx(reference.pvalue)
    assert np.isnan(estimate(sample[:1]).ci_low)
    assert ratio_terms(3 * sample, sample) == pytest.approx(3)
