"""The search finds the best plan in a box, and says plainly what is wrong with one."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import hcvjax
from benchmarks import grid
from hcvjax import HcvjaxError
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.design import design_of
from hcvjax.studies.search.emulator import Reading
from hcvjax.studies.search.search import RIVAL_STEPS, Search
from tests.helpers import job

PAKISTAN = ("setting=pakistan", "start_year=2027")
NOBODY_INJECTS = (
    "setting.survey.injecting_prevalence=0",
    "setting.injecting.start_probability_per_visit=0",
)


def box_of(*overrides):
    found = job(*overrides)
    return found.study._box(found.config)


@cache
def world(seed):
    """Return the cost and the logarithm of what is left, in a made-up place with six levers."""
    random = np.random.default_rng(seed)
    prices = 10 ** random.uniform(0, 2, 6)
    reach = random.uniform(0.1, 0.9, 6)
    pace = 10 ** random.uniform(-0.5, 0.8, 6)

    def outcomes(x):
        done = reach * -np.expm1(-pace * x) / -np.expm1(-pace)
        # Two routes of infection each have three levers, and the first lever helps the second.
        routes = np.prod(1 - done[..., :3], -1) + np.prod(1 - done[..., 3:], -1)
        left = routes / 2 * (1 - 0.5 * done[..., 0] * done[..., 1])
        return 5 + x @ prices + 10 * done[..., 0] * (1 + done[..., 1]), np.log(left)

    return outcomes


@pytest.mark.parametrize("seed", range(3))
def test_it_is_as_good_as_a_grid_of_262144_plans_in_a_made_up_world(seed):
    """The rough trials are noisy and a fifth too hopeful, as those of a country are."""
    box = box_of(*PAKISTAN, "study=eliminate")
    tops = np.array([x[-1] for x in box.axes.values()])
    noise = np.random.default_rng(seed)

    def bench(hope, error):
        def trial(position):
            cost, left = world(seed)(np.array([*box.values_at(position).values()]) / tops)
            left = hope * left + error * noise.normal()
            return {"cost": Reading(cost, 0.01 * cost), "left": Reading(left, max(error, 0.01))}

        return lambda positions: [*map(trial, positions)]

    cost, left = world(seed)(
        np.stack(np.meshgrid(*(np.linspace(x[0] / x[-1], 1, 8) for x in box.axes.values())), -1)
    )
    goal = Aim("cost", (Limit("left", left.min() / 2, 0.03),))
    budget = Aim("left", (Limit("cost", cost.max() / 5, cost.max() / 1000),))
    search = Search(box, bench(1.2, 0.02), bench(1, 0))
    for step in RIVAL_STEPS:
        search.refine([goal, budget], 12, step)
    search.settle([goal, budget], 20)
    assert (
        search.exact[search.best(goal)]["cost"].value <= 1.05 * cost[left <= left.min() / 2].min()
    )
    assert (
        search.exact[search.best(budget)]["left"].value <= left[cost <= cost.max() / 5].min() / 1.05
    )


def test_a_goal_that_is_only_just_in_reach_does_not_get_every_lever():
    """The first lever alone does any good, and the emulator doubts that even it is enough."""
    box = box_of(*PAKISTAN, "study=eliminate")

    def bench(most):
        def trial(position):
            x = np.divide(position, box.highest) ** 2
            return {"cost": Reading(x.sum(), 0.01), "left": Reading(-most * x[0], 0.5 * (most > 1))}

        return lambda positions: [*map(trial, positions)]

    goal = Aim("cost", (Limit("left", -1.2, 0.03),))
    search = Search(box, bench(1), bench(1.21))
    search.try_exactly([box.highest])
    search.settle([goal], 3)
    assert not any(search.best(goal)[1:])


PLACES = {
    "Ukraine, where needles spread it": "country=Ukraine uncertainty=chance horizon_year=null",
    "Pakistan, where clinics do": "setting=pakistan",
    "Brazil, where few are infected": "country=Brazil uncertainty=chance horizon_year=null",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "place", [pytest.param(x, marks=[pytest.mark.floor] * ("Pakistan" in x)) for x in PLACES]
)
def test_no_plan_on_a_grid_beats_either_search(place):
    """Both are judged on the report's replications, so the 5% is no allowance for chance."""
    dropped = ("opioid_therapy", "needle_programmes", "screening_adults")
    short = (
        "start_year=2027",
        "replications=8",
        "study.search_replications=8",
        "study.max_trials=12",
    )
    overrides = [*PLACES[place].split(), *short, *(f"study.levers.{x}=null" for x in dropped)]
    spending, *health = grid.compare(4, overrides, 2035, [0.2]).values()
    assert spending.search <= 1.05 * spending.grid
    assert all(x.search >= x.grid / 1.05 for x in health)


def test_the_design_has_every_corner_of_four_levers_and_is_the_same_in_every_version():
    dropped = "study.levers.opioid_therapy=null", "study.levers.needle_programmes=null"
    box = box_of(*PAKISTAN, "study=eliminate", *dropped)
    design = design_of(box)
    assert set(product(*((0, x) for x in box.highest))) <= set(design)
    # These are the first of Sobol's points, as Joe and Kuo's direction numbers give them.
    assert design[-12:-9] == [(50, 50, 50, 50), (75, 25, 25, 25), (25, 75, 75, 75)]


def test_a_lower_bound_is_raised_to_current_care_with_a_notice():
    care = "setting.care.return_per_year=0.3", "setting.care.clinic_risk_reduction=0.9"
    care += ("setting.care.confirmation_probability=1",)
    box = box_of(*PAKISTAN, "study=eliminate", *care)
    assert box.axes["calling_back"][0] == 0.3 and "safer_clinics" not in box.axes
    (notice,) = box.notices()
    assert "calling_back at 0.3; safer_clinics at 0.9, where it stays" in notice
    # Every test is confirmed already, so the base's 0.937 would be a cut.
    assert box.plan_at(box.lowest).stated_levers() == {"start_probability": 0.856, "retreat": True}


def test_a_plan_follows_a_path_of_current_care_and_only_the_user_can_cut_it():
    rising = "setting.care.return_per_year={2027:0.1,2031:0.5}"
    box = box_of(*PAKISTAN, "study=budget", rising, "strategy.tests_per_person_year=0.01")
    assert box.axes["calling_back"][0] == 0.1
    place = int(np.searchsorted(box.axes["calling_back"], 0.3))
    plan = box.plan_at(tuple(place * (x == "calling_back") for x in box.axes))
    assert plan.return_per_year == {2027: box.axes["calling_back"][place], 2031: 0.5}
    assert plan.tests_per_person_year == 0.01


def test_default_levers_for_people_who_inject_are_left_out_where_nobody_does():
    box = box_of(*PAKISTAN, "study=eliminate", *NOBODY_INJECTS)
    assert list(box.axes) == ["screening_adults", "calling_back", "safer_clinics"]
    assert "opioid_therapy, as nobody injects" in next(box.notices())


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("study=budget study.budget=-5", "study.budget: .*-5"),
        ("study=budget study.levers.starting.bounds=[0.8,0.2]", "starting.bounds: .*in order"),
        ("study=budget study.levers.starting.key=return_per_year", "moves the same key"),
        ("study=budget study.levers.starting.bounds=[0,2]", "starting.bounds: 2.* not a fraction"),
        ("study=budget study.levers.starting.key=start", "starting.key: unknown key"),
        ("study=budget economics.accounting=published", "use standard"),
        (
            f"study=budget study.levers.opioid_therapy.bounds=[0,0.3] {' '.join(NOBODY_INJECTS)}",
            "study.levers.opioid_therapy: nobody injects .* set it to null",
        ),
        ("study=eliminate study.probability=1", "study.probability: .*up to 0.99"),
        ("study=eliminate study.probability=90", "study.probability: .*write 0.9"),
    ],
)
def test_bad_input_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run(*PAKISTAN, *overrides.split())
