"""The search finds the best plan in a box, and says plainly what is wrong with one."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import hcvjax
from benchmarks import grid
from hcvjax import HcvjaxError
from hcvjax.studies.budget.frontier import Frontier
from hcvjax.studies.eliminate.cheapest import Cheapest
from hcvjax.studies.search.aims import Aim, Limit
from hcvjax.studies.search.box import CUT, Region
from hcvjax.studies.search.emulator import Response, TrialValue
from hcvjax.studies.search.phases import Phases
from hcvjax.studies.search.search import STEPS, Search, design_of
from tests.helpers import job

PAKISTAN = ("setting=pakistan", "start_year=2027")
NOBODY_INJECTS = (
    "setting.survey.injecting_prevalence=0",
    "setting.injecting.start_probability_per_visit=0",
)


def box_of(*overrides):
    found = job(*overrides)
    return found.study._box(found.config)


def position_of(box, years, **amounts):
    """Return the position with these pairs of amounts, for the campaign and for holding."""
    campaign, holding = zip(*(amounts.get(x, (0, 0)) for x in box.moved), strict=True)
    return (*campaign, *holding, years, 0)


class World:
    """A made-up place, in which some levers find the infected and others prevent infections.

    Those whom a lever finds early would otherwise have cost `spared` in later years.
    """

    ASK, LEFT, LOSS = (Response(x, 10) for x in ("ask", "dalys", "net_benefit"))
    REGION = Region(range(1, 6))
    ROUNDS = tuple((20, x) for x in STEPS)

    def __init__(self, seed, spared=0.0):
        dropped = ("opioid_therapy", "confirming", "starting")
        levers = (f"study.levers.{x}=null" for x in dropped)
        self.box = box_of(
            *PAKISTAN, "study=budget", *levers, "study.unless_stated.youngest_age=null"
        )
        self._spared = spared
        self._random = np.random.default_rng(seed)
        self._prices = 10 ** self._random.uniform(0, 1.5, 5)
        self._reach = self._random.uniform(0.3, 0.8, 5)
        self._pace = 10 ** self._random.uniform(-0.5, 0.3, 3)

    def by_year(self, positions, luck=1.0):
        """Return each plan's cumulative cost, and the change in the share of infections left."""
        x = self.box.amounts(np.array(positions), 10)[:, :5]
        found = -np.expm1(-self._pace[:, None] * x[:, :3].cumsum(-1))
        left = 1 - (luck * self._reach)[:, None] * np.concatenate([found, x[:, 3:]], 1)
        routes = left[:, [0, 2, 3]].prod(1) + left[:, [1, 2, 4]].prod(1)
        spent = self._prices @ x - self._spared * (self._prices[:3] @ found)
        return spent.cumsum(-1) + 20 * found[:, 0], routes.mean(-1) / 2 - 1

    def outcomes(self, positions):
        """Return the cash that each plan needs, and its change in the infections left."""
        spent, left = self.by_year(positions)
        return spent.max(-1), left

    def bench(self, hope=1.0, error=0.0):
        """Each batch flatters or slights each lever by about `error`, in all of its trials."""
        size = round((error or 0.01) ** -2)

        def trial(spent, left):
            health = TrialValue(size, hope * left, abs(left) / size**0.5)
            asks = {
                Response("ask", k): TrialValue(size, x, 0.01 * x) for k, x in enumerate(spent, 1)
            }
            return asks | {self.LEFT: health, self.LOSS: health}

        return lambda x: [*map(trial, *self.by_year(x, 1 + error * self._random.normal(size=5)))]

    def search(self):
        return Search(self.box, self.bench(error=0.1), design_of(self.box, self.REGION))

    def many(self):
        """Return the outcomes of 100,000 plans, with each lever often at one of its bounds."""
        shape = 100_000, len(self.box.lowest)
        positions = self._random.choice([0, 0, 0, 0.1, 0.3, 0.6, 1, 1], shape)
        positions[:, -2:] = self._random.integers((1, 0), (6, 1), (shape[0], 2))
        return self.outcomes(positions)


@pytest.mark.parametrize("seed", range(2))
def test_the_cheapest_plan_is_as_cheap_as_any_of_100000_in_a_made_up_world(seed):
    world = World(seed)
    cost, left = world.many()
    goal = Aim(world.ASK, world.REGION, (Limit(world.LEFT, 0.8 * left.min(), unit=0.2),))
    finder = Cheapest(world.box, world.search(), world.bench(), world.bench())
    (own_cost,), (own_left,) = world.outcomes(finder.find([goal], world.ROUNDS))
    assert own_left <= 0.8 * left.min() and own_cost <= 1.05 * cost[left <= 0.8 * left.min()].min()


def test_the_reports_luck_can_make_a_plan_surer_but_never_cheaper():
    def found(luck):
        world = World(0)
        goal = Aim(world.ASK, world.REGION, (Limit(world.LEFT, -0.7, unit=0.2),))
        finder = Cheapest(world.box, world.search(), world.bench(), world.bench(luck))
        return world.outcomes(finder.find([goal], [(2, x) for x in STEPS]))

    (lucky, _), (luckier, _), (unlucky, left) = map(found, (1.05, 1.3, 0.9))
    assert luckier == lucky < unlucky and 0.9 * left <= -0.7


def test_each_budget_is_spent_as_well_as_by_any_of_100000_plans_and_more_buys_more():
    world = World(2)
    cost, left = world.many()
    frontier = Frontier(world.box, world.search(), world.REGION, 10)
    frontier.explore([(10, x) for x in STEPS])
    budgets = cost.max() * np.array([0.01, 0.05, 0.06, 0.3])
    spent, own = world.outcomes([frontier.within(x, world.bench()) for x in budgets])
    assert (0.95 * budgets <= spent).all() and (spent <= budgets).all()
    assert all(a > b for a, b in pairwise(own))
    assert (own <= [left[cost <= x].min(initial=0) / 1.05 for x in budgets]).all()


def test_what_a_campaign_saves_later_is_spent_again_and_no_year_passes_the_budget():
    world = World(2, spared=0.1)
    frontier = Frontier(world.box, world.search(), Region(range(1, 2)), 10)
    frontier.explore([(10, x) for x in STEPS])
    budget = 0.02 * frontier.most
    position = frontier.within(budget, world.bench())
    count = len(world.box.moved)
    without_holding = (*position[:count], *[0] * count, *position[-2:])
    (spent, alone), (left, left_alone) = world.by_year([position, without_holding])
    assert alone[-1] < 0.8 * budget < 0.95 * budget < spent[-1] <= spent.max() <= budget
    assert left < left_alone


def test_one_batchs_luck_is_not_taken_for_a_levers_effect():
    """The first batch has most of the trials, and doubles the effect of every lever."""
    world = World(2)
    design = design_of(world.box, world.REGION)
    search = Search(world.box, world.bench(hope=2, error=0.1), design)
    for first in range(6):
        search.try_out(design[first::6][:3], world.bench(error=0.1))
    ratios = search.predict([world.LEFT], np.array(design[1:]))[world.LEFT].sum()
    assert ratios / world.outcomes(design[1:])[1].sum() == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_no_plan_on_a_grid_beats_either_search_in_fresh_draws():
    """This is benchmarks/grid.py with fewer draws, and less effort on the grid."""
    effort = grid.Effort(sample=30, sweeps=1, rough_draws=8, finalists=4, fresh_draws=100)
    table = grid.compare(2031, ["country=Cambodia", "replications=100"], [0.3], effort)
    assert table["infections"][0] > 0.78 and table["ratio"][0] <= 1.05
    assert 0.95 <= table["share_spent"][1] <= 1 and table["ratio"][1] >= 1 / 1.05
    assert table["over_one_lever"][1] > 1


def test_a_plan_is_a_path_through_its_phases_and_is_told_by_them():
    box = box_of(*PAKISTAN, "study=budget")
    amounts = {"screening_adults": (0.5, 0), "youngest_age": (1, 0), "safer_clinics": (0.5, 1)}
    position = position_of(box, 2, **amounts)
    plan = box.plan_at(position)
    assert plan.drives["adults"].share_per_year == {2027: 0.5, 2028: 0.5, 2029: 0}
    assert plan.drives["adults"].from_age_years == 18
    assert plan.clinic_risk_reduction == {2027: 0.4, 2028: 0.4, 2029: 0.8}
    assert box.plan_at((*position[:-1], 4)).clinic_risk_reduction == {
        2027: 0.4,
        2030: 0.4,
        2031: 0.8,
    }
    assert Phases(box, position, 2027, 10).actions() == [
        "Campaign, 2027\u20132028: screening adults from age 18 (50% a year); safer clinics (40%)",
        "Holding, 2029\u20132036: safer clinics (80%)",
    ]


def test_holding_has_a_note_with_its_years_unless_it_is_current_care():
    box = box_of(*PAKISTAN, "study=budget")
    held, ended = (
        Phases(box, position_of(box, 2, calling_back=(1, x)), 2027, 10) for x in (0.5, 0)
    )
    assert ", now " in held.actions()[0]
    (note,) = held.on_holding(-5000, "2023 USD", 2035, after=2030)
    assert note.text == "Holding saves US$5,000 a year in 2031\u20132035."
    assert not note.text.startswith(note.heading)
    assert ended.on_holding(-5000, "2023 USD", 2036) == []
    steady = Phases(box, position_of(box, 2, calling_back=(1, 1)), 2027, 10)
    assert steady.on_holding(5000, "2023 USD", 2036) == []
    assert steady.actions()[0].startswith("Plan, 2027\u20132036: calling back")


def test_a_lever_that_barely_eases_is_named_as_held():
    box = box_of(*PAKISTAN, "study=budget")
    position = position_of(box, 1, screening_adults=(1, 0), calling_back=(1, 0.99))
    campaign, holding = Phases(box, position, 2027, 10).in_words(pd.DataFrame()).split(", then ")
    assert "screening adults" in campaign and "calling back" not in campaign
    assert holding == "holding with calling back the untreated"


@pytest.mark.parametrize("key", ["strategy", "study.base"])
def test_an_age_or_one_stop_care_that_is_stated_is_kept(key):
    stated = "study.base.drives.adults.from_age_years=40", f"{key}.start_probability=0.7"
    box = box_of(*PAKISTAN, "study=eliminate", *stated)
    plan = box.plan_at(box.highest)
    assert (plan.drives["adults"].from_age_years, plan.start_probability) == (40, 0.7)
    assert plan.confirmation_probability == 0.937


def test_a_lower_bound_is_raised_to_current_care_and_a_lever_without_room_is_named():
    care = "setting.care.return_per_year=0.3", "setting.care.clinic_risk_reduction=0.9"
    box = box_of(*PAKISTAN, "study=eliminate", *care)
    assert box.bounds["calling_back"] == (0.3, 1) and "safer_clinics" not in box.moved
    assert "safer clinics at 0.9" in next(box.notices())
    assert box.plan_at(box.lowest).stated_levers() == {"retreat": True}


def test_a_plan_follows_a_path_of_current_care_and_only_the_user_can_cut_it():
    rising = "setting.care.return_per_year={2027:0.1,2031:0.5}"
    box = box_of(*PAKISTAN, "study=budget", rising, "strategy.tests_per_person_year=0.01")
    plan = box.plan_at(position_of(box, 1, calling_back=(1, 0.25)))
    assert plan.return_per_year == pytest.approx(
        {2027: 1, 2028: 0.325, 2029: 0.325, 2030: 0.4, 2031: 0.5}
    )
    assert plan.tests_per_person_year == 0.01 and CUT not in box.moved


def test_routine_tests_are_cut_only_when_reallocating():
    box = box_of(*PAKISTAN, "study=budget", "setting.care.tests_per_person_year=0.02")
    assert box.plan_at(position_of(box, 1, **{CUT: (0.75, 0.75)})).tests_per_person_year == 0.005
    assert box.plan_at(box.highest).tests_per_person_year is None
    place = box.moved.index(CUT)
    assert [box.free_in(Region(range(1, 3), 0, x))[place] for x in (False, True)] == [False, True]


def test_default_levers_for_people_who_inject_are_left_out_where_nobody_does():
    box = box_of(*PAKISTAN, "study=eliminate", *NOBODY_INJECTS)
    assert box.moved[:3] == ["screening_adults", "calling_back", "safer_clinics"]
    assert "opioid therapy, as nobody injects" in next(box.notices())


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
        ("study=budget study.campaign_years=11", "campaign_years: 11 outlasts .* 10 years"),
        (
            "study=budget study.reallocate=true setting.care.tests_per_person_year=0",
            "study.reallocate: there is no routine testing to cut",
        ),
        ("study=eliminate horizon_year=2034", "horizon_year: 2034 is too near .* give 2035"),
        ("study=eliminate study.probability=1", "study.probability: .*up to 0.99"),
        ("study=eliminate study.probability=90", "study.probability: .*write 0.9"),
    ],
)
def test_bad_input_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run(*PAKISTAN, *overrides.split())
