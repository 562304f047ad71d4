"""A strategy does what its author wrote, under the name that they gave it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hcvjax
from hcvjax import HcvjaxError
from hcvjax.inputs.python_data import python_data_of
from hcvjax.inputs.stack import nested
from hcvjax.running import publish
from hcvjax.running.folder import check_same_run
from hcvjax.running.job import load
from hcvjax.schema.keys import value_at, with_values
from hcvjax.schema.levers import DECLARED, MOVABLE, Drive, Levers, in_years
from hcvjax.schema.policy import strategies
from hcvjax.setup.experiment import Case, first_attempts
from hcvjax.setup.interventions import most_passes
from hcvjax.setup.timetable import Timetable
from hcvjax.studies.calibrate import page as calibration
from hcvjax.studies.draws.cases import levers_in
from hcvjax.studies.draws.distributions import Distribution
from hcvjax.studies.draws.sampler import Sampler
from tests.helpers import QUICK, each_draw, standard_errors_apart

pytestmark = pytest.mark.slow
SMALL = ("setting=pakistan", "replications=4", "start_year=2027")
PLANS = {"a": "{clinic_risk_reduction: 0.9}", "b": "{return_per_year: 2}"}


def warnings_of(*overrides):
    priced = "setting.costs={per_extra_confirmation:1,per_extra_start:1,per_call_back:1}"
    found = load(*SMALL, priced, *overrides).warnings
    return [x for x in found if not x.startswith("Direct treatment")]


def test_strategies_swapped_in_a_broken_runs_file_get_their_own_results(monkeypatch, caplog):
    def run(order, *more):
        Path("plans.yaml").write_text(
            "strategies:\n" + "".join(f"  {x}: {PLANS[x]}\n" for x in order)
        )
        return hcvjax.run(*SMALL, "strategy_file=plans.yaml", *more)

    with monkeypatch.context() as patch:
        patch.setattr(publish, "write", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run("ab", "hydra.run.dir=out")
    assert list(Path().glob("out/checkpoints/*/*.npz"))
    assert run("ba", "hydra.run.dir=out").replications.equals(run("ba").replications)
    assert "or other inputs" in caplog.text
    versions = json.loads(Path("out/manifest.json").read_text())["versions"]
    assert {"scipy", "scikit-learn", "jaxlib", "pydantic"} <= set(versions)


def test_a_distribution_tells_experiments_apart_and_its_place_and_the_engines_keys_do_not():
    def fingerprint(*overrides):
        job = load("study=psa", *overrides)
        return job.experiments[0].fingerprints_of(first_attempts([0])).item()

    same = "{family:gamma,keys:[costs.per_course],relative_sd:0.25}"
    moved = "~study.distributions.antivirals", f"+study.distributions.antivirals={same}"
    assert fingerprint() == fingerprint("engine.workers=1") == fingerprint(*moved)
    assert fingerprint() != fingerprint("study.distributions.antivirals.relative_sd=0.3")


def test_any_name_is_the_users_own_in_every_table_and_legend():
    names = [
        "combined",
        "current (status quo)",
        "_name",
        "custom",
        "Strategy",
        "نیم\u200cنیم",
        "2030",
    ]
    plans = {name: {"return_per_year": 0.1 * n} for n, name in enumerate(names, 1)}
    result = hcvjax.run(*SMALL, "hydra.run.dir=out", strategies=plans)
    for found in (result, hcvjax.load("out")):
        assert found.tables["value"]["treatment"].tolist() == ["current", *names]
        assert found.tables["value"]["scenario"].is_unique
    legend = {x.get_text() for x in result.plot("epidemic")["epidemic"].legends[0].get_texts()}
    assert legend == {"Current care", *names[1:]}  # Seven curves are drawn: the weakest is not.
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "Screen, reach" not in page and "Your strategy" not in page


@pytest.mark.parametrize(
    ("overrides", "title"),
    [
        (
            "strategy=combined strategy.return_per_year=1",
            "Screen, reach, call back and prevent, with one-stop care",
        ),
        ("strategy=screen_adults strategy.name=combined", "combined"),
        ("strategy=combined strategy.name=योजना", "योजना"),
        ("strategy.retreat=true", "Your strategy"),
        ("strategy.retreat=true strategy.name=custom", "custom"),
    ],
)
def test_only_a_preset_has_a_presets_title(overrides, title):
    assert strategies(load(*SMALL, *overrides.split()).config)[1].title == title


@pytest.mark.parametrize("key", ["care.start_probability", "people.births_per_1000_per_year"])
def test_a_late_path_of_the_setting_keeps_what_was_there_until_it_begins(key):
    def by_year(*overrides):
        return in_years(
            value_at(load(*SMALL, *overrides).config.setting, key), np.arange(2016, 2031)
        )

    assert by_year(f"setting.{key}={{2030:0.9}}") == pytest.approx([*by_year()[:-1], 0.9])


def test_a_sweep_says_which_jobs_a_warning_is_about_and_python_prints_it():
    result = hcvjax.run("-m", *SMALL, "strategy.start_probability=0.56,0.9", "seed=0,1")
    assert "With strategy.start_probability=0.56: strategy.start_probability has no" in str(result)


def test_a_psa_has_room_for_any_pace_that_it_draws():
    pace = "{family:gamma,keys:[levers.share_per_year],relative_sd:0.5}"
    fast = "strategy.drives.x={share_per_year:8,repeat:true}"
    job = load(*SMALL, "study=psa", fast, f"+study.distributions.pace={pace}")
    sampler = Sampler(job.config, job.study.distributions)
    passes = [most_passes(x) for x in each_draw(sampler, 40, strategies(job.config))]
    assert 8 < max(passes) <= most_passes(Case(sampler.highest()))


def test_another_title_is_another_run():
    first, second = (
        publish.describe(load(*SMALL, "strategy=combined", f"strategy.title={x}"), "") for x in "AB"
    )
    with pytest.raises(HcvjaxError, match="title was A and is now B"):
        check_same_run(Path("out"), first, second)


def test_current_care_holds_until_a_strategys_path_begins():
    overrides = (
        "strategy={direct_courses_per_year:{2030:200000},start_probability:{2029:0.7,2031:0.9}}",
        "setting.care.drives.old={share_per_year:0.1,from_age_years:50,repeat:true}",
        "strategy.drives.old.from_age_years={2030:20}",
        "strategy.drives.new={share_per_year:{2029:0.2},from_age_years:{2030:40}}",
    )
    assert warnings_of(*overrides) == []
    config = load(*SMALL, *overrides).config
    timetable = Timetable(config, strategies(config)[1], 15)
    old, new = timetable.drives().values()
    from_2027 = slice(11, None)
    assert timetable.of("direct_courses_per_year")[from_2027].tolist() == [0, 0, 0, 2e5]
    assert timetable.of("start_probability")[from_2027] == pytest.approx([0.56, 0.56, 0.7, 0.8])
    assert timetable.rise_of("start_probability")[from_2027] == pytest.approx([0, 0, 0.14, 0.24])
    assert old.from_age_years[from_2027].tolist() == [50, 50, 50, 20]
    assert new.share[from_2027].tolist() == [0, 0, 0.2, 0.2]
    assert new.from_age_years[from_2027].tolist() == [40] * 4


def with_uncertain_care(seed, share=0.4):
    """Return overrides with a random value and interval for every lever, and those values."""
    random = np.random.default_rng(seed)
    tops = {"direct_courses_per_year": 1e5, "from_age_years": 30, "to_age_years": 90}
    care = {
        "drives.a." * (name in Drive.model_fields) + name: tops.get(name, share)
        * random.uniform(0.6, 1)
        for name, x in DECLARED.items()
        if x.takes_path and name != "tests_per_year"  # That is `share_per_year` in other units.
    }
    overrides = [*SMALL, "uncertainty=inputs", f"seed={seed}", "setting.care.drives.a.repeat=true"]
    for key, x in care.items():
        ends = f"[{x * random.uniform(0.7, 0.9)},{x * random.uniform(1.05, 1.2)}]"
        overrides += [f"setting.care.{key}={x}", f"setting.intervals.care.{key}={ends}"]
    return overrides, care


def plans_near(care, step):
    """Return a strategy for each lever just above current care, just below it, and along a path."""
    plans = {}
    for key, x in care.items():
        low, high = x * (1 - step), x * (1 + step)
        for name, value in {"up": high, "down": low, "path": {2028: low, 2032: high}}.items():
            plans[f"{key} {name}".replace(".", " ")] = nested({key: value})
    return plans


def carried_out(config, draws):
    """Return each policy's levers and the rises that are billed, by draw and year."""
    sampler = Sampler(config, {x: _factor_of(x) for x in MOVABLE})
    case = sampler.case_of(tuple(strategies(config)), first_attempts(range(draws)))
    for policy in case.policies:
        timetable = Timetable(case.config, policy, config.simulated_years)
        drive = timetable.drives()["a"]
        own = [x for x in MOVABLE if x in Levers.model_fields]
        yield (
            {x: timetable.of(x) for x in own}
            | {f"rise {x}": timetable.rise_of(x) for x in own}
            | {x: getattr(drive, x) for x in ("from_age_years", "to_age_years")}
            | {"share_per_year": drive.share}
        )


def _factor_of(lever):
    return Distribution(family="gamma", keys=(f"levers.{lever}",), relative_sd=0.2)


@pytest.mark.parametrize("seed", range(2))
def test_every_lever_is_continuous_at_current_care_in_every_draw(seed):
    overrides, care = with_uncertain_care(seed)
    step = 1e-6
    plans = plans_near(care, step)
    config = load(*overrides, data=python_data_of(None, plans)).config
    current, *others = carried_out(config, 30)
    scales = {key.rpartition(".")[2]: x for key, x in care.items()}
    assert all(np.ptp(current[x][:, -1]) > 0.1 * scale for x, scale in scales.items())
    for name, own in zip(plans, others, strict=True):
        moves = [
            abs(x - current[k]).max() / scales[k.removeprefix("rise ")] for k, x in own.items()
        ]
        assert 0 < max(moves) < 10 * step, name


def test_a_lever_just_off_current_care_averts_nothing_and_costs_nothing():
    overrides, care = with_uncertain_care(0, share=0.1)  # With more care, nobody is left to treat.
    plans = {x: nested({k: y * (1 + x) for k, y in care.items()}) for x in (1e-9, -1e-9, 0.1)}
    result = hcvjax.run(*overrides, "study.explain=false", strategies=plans)
    _, above, below, far = result.tables["value"][["qalys", "extra_programme_spending"]].to_numpy()
    assert (abs(above) + abs(below) < 1e-3 * abs(far)).all()


@pytest.mark.parametrize(
    ("key", "planned", "wanted"),
    [
        ("start_probability", 0.78, [0.6, 0.95]),  # It closes half of its gap to 1.
        ("start_probability", 0.28, [0.1, 0.45]),
        ("return_per_year", 1.56, [1.2, 1.9]),
        ("return_per_year", 0, [0, 0]),
    ],
)
def test_a_lever_makes_the_same_change_to_each_draws_care(key, planned, wanted):
    config = load(*SMALL, f"setting.care.{key}=0.56", f"strategy.{key}={planned}").config
    drawn = with_values(config.setting, {f"care.{key}": np.array([0.2, 0.9])})
    assert getattr(levers_in(config, drawn, {}, config.strategy), key) == pytest.approx(wanted)


OLD_DRIVE = "setting.care.drives.old.share_per_year=0.5"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("strategy.clinic_risk_reduction={2040:0,2045:0.5}", "after the run ends in 2036"),
        ("strategy.drives.a.share_per_year={2040:0,2041:0.5}", "runs in no simulated year"),
        ("strategy.direct_priority=[cirrhosis]", "only through direct_courses_per_year"),
        (f"{OLD_DRIVE} strategy.drives.old.from_age_years=40", "has finished"),
        (f"{OLD_DRIVE} strategy.drives.old.share_per_year=1", "has finished"),
        ("setting.care.return_per_year=0 strategy.retreat=true", "only through return_per_year"),
        (
            "setting.care.tests_per_person_year=0 strategy.confirmation_probability=1",
            "only through",
        ),
        ("strategy.start_probability=0.56", "current care is the same"),
        ("strategy.direct_courses_per_year=200", "raise setting.people.size"),
    ],
)
def test_a_lever_that_is_said_to_do_nothing_does_nothing(overrides, cause):
    (warning,) = warnings_of(*overrides.split())
    assert "has no effect" in warning and cause in warning
    summary = hcvjax.run(*SMALL, "replications=2", *overrides.split()).summary
    current, own = (x["mean"].to_numpy() for _, x in summary.groupby("scenario"))
    assert np.array_equal(current, own, equal_nan=True)


@pytest.mark.parametrize(
    "overrides",
    [
        "strategy=combined",
        "strategy.direct_courses_per_year=200000 strategy.direct_priority=[cirrhosis]",
        f"{OLD_DRIVE} strategy.drives.old.repeat=true",
        "strategy.clinic_risk_reduction={2027:0,2045:0.5}",
    ],
)
def test_a_lever_that_acts_is_not_warned_of(overrides):
    assert warnings_of(*overrides.split()) == []


def drives_by_year(**drives):
    """Return the yearly tests of each drive, as a share of everyone, and its fixed costs."""
    setting = {
        "care": {"tests_per_person_year": 0},
        "screening": {
            "cost_per_drive_year": 1,
            "cost_per_antibody_test": 0,
            "cost_per_rna_test": 0,
        },
    }
    plans = {name: {"drives": {"a": drive}} for name, drive in drives.items()}
    tables = hcvjax.run(*SMALL, setting=setting, strategies=plans).tables
    real = tables["real"].set_index(["treatment", "year"])
    costs = tables["budget"].query("category == 'screening'").groupby("treatment")["cost"].sum()
    people = real["population"].groupby("treatment").transform(lambda x: x.rolling(2).mean())
    return real["antibody_tests"] / people, costs


def test_a_drive_at_a_rounded_pace_ends_on_time_and_a_fast_one_repeats():
    paces = {"thirds": 0.3333, "rough": 0.33, "tenths": 0.3}
    fast = {f"x{n}": {"share_per_year": n, "repeat": True} for n in (1, 2, 2.5)}
    tests, years = drives_by_year(**{k: {"share_per_year": x} for k, x in paces.items()}, **fast)
    assert years[list(paces)].tolist() == pytest.approx([3, 3, 4])
    assert years[list(fast)].tolist() == pytest.approx([10] * 3)
    assert tests["rough"].loc[4:].sum() == 0
    # The diagnosed are skipped, and they are under 4% of people.
    for name, per_year in (("x1", 1), ("x2", 2), ("x2.5", 2.5)):
        assert (tests[name].loc[1:] / per_year).between(0.96, 1.005).all()


def test_each_pass_of_a_fast_drive_has_its_own_luck():
    """One test finds a share p of the undiagnosed, so two find 1 - (1 - p) squared."""
    setting = {
        "care": {"tests_per_person_year": 0, "start_probability": 0, "return_per_year": 0},
        "survey": {"diagnosed_share": 0},
        "disease": {"symptom_diagnosis_probability": 0, "clearance_probability": 1},
    }
    twice = {"twice": {"drives": {"a": {"share_per_year": 2, "repeat": True}}}}
    shares = [
        hcvjax.run(
            *("setting=pakistan", "replications=2", "programme_years=1", f"seed={seed}"),
            setting=setting,
            strategies=twice,
        )
        .trajectories["diagnosed_share"]
        .iloc[-1]
        for seed in range(6)
    ]
    assert standard_errors_apart(shares, 1 - (1 - 0.974 * 0.525) ** 2) < 4


def test_a_fast_drive_that_does_not_repeat_is_refused_with_both_remedies():
    with pytest.raises(HcvjaxError, match=r"write 0\.02 for 2%, or set the drive's repeat"):
        load(*SMALL, "strategy.drives.a.share_per_year=2")


@pytest.mark.parametrize("uptake", [0.5, 0.1])
def test_a_tornados_end_or_base_may_be_the_status_quo(uptake):
    ranges = dict.fromkeys(load("study=tornado").study.ranges, "null")
    ranges["uptake"] = "{keys:[treatment.uptake],values:[0.1,0.9]}"
    typed = "++study.ranges={" + ",".join(f"{key}:{x}" for key, x in ranges.items()) + "}"
    few = (*QUICK, "replications=2")
    table = hcvjax.run(*few, f"treatment.uptake={uptake}", "study=tornado", typed).tables["tornado"]
    alone = hcvjax.run(*few, "treatment.uptake=0.9").summary.query("outcome == 'nmb'")
    assert table["mean"].tolist() == [0, alone["mean"].iloc[-1]]


@pytest.mark.parametrize(
    ("found", "error"), [(100, 0), (125, 0), (150, 0.2), (11_200, 88.6), (0.8, 0.99)]
)
def test_an_observation_counts_against_a_fit_by_how_far_it_is_missed(found, error):
    table = pd.DataFrame({"target": [100], "target_low": 80, "target_high": 125, "mean": found})
    assert calibration.total_error(table) == pytest.approx(error)
