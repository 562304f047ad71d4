"""Many countries in one run."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import hcvjax
from hcvjax import _source
from hcvjax.countries.figures import with_an_estimate
from hcvjax.economics._intervals import coverage_of_few, spread
from hcvjax.engine import hardware, kernels, pieces
from hcvjax.engine.orders import Order
from hcvjax.engine.runner import Engine
from hcvjax.report import maps
from hcvjax.running import publish
from hcvjax.running.folder import check_same_run
from hcvjax.running.job import load
from hcvjax.running.single import plan
from hcvjax.studies.world import country, selection
from hcvjax.studies.world.tables import is_clear_gain
from tests.helpers import command, values_of

pytestmark = pytest.mark.slow
THREE = (
    "study=world",
    "study.countries=[Nigeria,EGY,France]",
    "replications=10",
    "horizon_year=2035",
)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    return hcvjax.run(*THREE, f"hydra.run.dir={tmp_path_factory.mktemp('world')}")


def test_a_list_a_region_and_an_income_group_narrow_the_choice():
    def codes(countries, region, income_group):
        return selection.codes_in(locals())

    assert len(codes(None, None, None)) == 194
    assert codes(["Norway", "NG", "nigeria"], None, None) == ["NGA", "NOR"]
    assert codes(["Norway", "Mali", "Kenya"], ["africa"], ["Low income"]) == ["MLI"]
    assert "IND" in codes(None, ["SEAR"], ["lower-middle"])


def manifest_of(*overrides):
    described = publish.describe(load("study=world", *overrides), "")
    return json.loads(json.dumps(described)) | {"made_by": _source.OF_FINISHED_RUNS.fingerprint()}


@pytest.mark.parametrize(
    ("countries", "override"),
    [
        ("[Norway,Malta]", "setting.care.needle_programme_coverage=0"),
        ("[Mali,Norway]", "setting.costs.per_course=60"),  # This is Mali's own.
        ("[Mali,Norway]", "setting.survey.from_age_years=[0,19,30,40,50,61]"),
        ("[Georgia,Mali]", "strategies.combined.opioid_therapy_coverage=0.4"),  # The preset's own.
    ],
)
def test_a_key_that_changes_any_country_makes_another_run_and_is_named(countries, override):
    plain, other = (manifest_of(f"study.countries={countries}", *x) for x in ((), [override]))
    assert plain["config"]["setting"] == {}
    check_same_run(Path("out"), other, other)
    with pytest.raises(hcvjax.HcvjaxError, match=override.partition("=")[0]):
        check_same_run(Path("out"), plain, other)


def test_keys_are_checked_in_the_countries_that_are_run():
    dear = "setting.intervals.costs.per_course=[5000,9000]"
    found = load("study=world", "study.countries=[Afghanistan,Norway,France]", dear).inputs
    assert [x.config.setting.name for x in found.places] == ["France", "Norway"]
    assert "leaves out the value" in found.of_each_country["AFG"]
    with pytest.raises(hcvjax.HcvjaxError, match="leaves out the value"):
        load("study=world", "study.income_group=low", dear)


@pytest.mark.parametrize(("is_cpu", "draws"), [(True, 40), (False, 200)])
def test_the_draws_follow_the_hardware_and_the_command_says_how_many(is_cpu, draws, monkeypatch):
    monkeypatch.setattr(hardware.Hardware, "is_cpu", is_cpu)
    ours, own = (manifest_of("study.countries=Mali", *x) for x in ((), ["replications=50"]))
    assert ours["config"]["replications"] == draws and coverage_of_few(draws) == pytest.approx(0.95)
    assert ours["command"] == f"hcvjax study=world study.countries=Mali replications={draws}"
    assert own["command"] == "hcvjax study=world study.countries=Mali replications=50"


@pytest.mark.parametrize(
    ("launcher", "visible", "draws"),
    [
        (["hydra/launcher=submitit_local"], "0", 200),
        (["hydra/launcher=submitit_local"], "-1", 40),
        (["hydra/launcher=submitit_slurm"], "0", 40),
        (["hydra/launcher=submitit_slurm", "hydra.launcher.gres='gpu:1'"], "-1", 200),
    ],
)
def test_the_draws_follow_what_a_launchers_jobs_will_have(launcher, visible, draws, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    assert load("study=world", "study.countries=Mali", *launcher).config.replications == draws


def test_a_country_that_is_too_large_is_left_to_fail_alone():
    job = load("study=world", "study.countries=[Pakistan,Malta]", "setting.people.size=900000000")
    orders = [Order(x) for x in plan(job) if x.config.country == "PAK"]
    assert pieces.in_frames(orders) == []
    assert all("lower it" in x.kept_outcomes().failure for x in orders)


def test_a_devices_failure_is_not_put_down_to_the_countries(monkeypatch):
    def broken(*_):
        raise RuntimeError("the card fell out")

    monkeypatch.setattr(kernels, "kernels_for", broken)
    with pytest.raises(RuntimeError, match="fell out"):
        Engine().simulate_shard(plan(load(*THREE)), 0, 1)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("country=Kenya", r"study\.countries=\[Kenya\]"),
        ("setting=pakistan", "gives each country its own"),
        ("setting.figures.infected=5000", "every country would get this one value"),
        ("study.countries=[Nigria]", "did you mean Nigeria"),
        ("study.region=ARF", "choose from AFR"),
        ("study.countries=[]", "no country meets"),
        ("study.focus=screen", "no strategy is named screen"),
        ("treatment=twice", "needs something to compare"),
    ],
)
def test_what_cannot_hold_for_many_countries_is_refused_before_any_is_run(override, message):
    with pytest.raises(hcvjax.HcvjaxError, match=message):
        plan(load("study=world", "study.region=SEAR", override))


def test_countries_share_the_draws_of_the_disease_and_only_part_of_their_own_errors():
    draws = 1000
    experiments = plan(load("study=world", "study.countries=[NGA,FRA]", f"replications={draws}"))
    france, nigeria = drawn = [values_of(x.draw, draws) for x in experiments[::2]]
    for key in ("disease.probability_per_year.f4_to_dc", "injecting.duration_years"):
        assert np.allclose(nigeria[key], france[key], rtol=1e-9) and nigeria[key].std() > 0
    assert nigeria["costs.per_course"].corr(france["costs.per_course"], "spearman") > 0.999
    for key in ("figures.infected", "figures.injectors", "willingness_to_pay_per_qaly"):
        scores = [ndtri((x[key].rank() - 0.5) / draws) for x in drawn]
        # A correlation's standard error is about one over the root of the draws; 4 are allowed.
        assert abs(np.corrcoef(scores)[0, 1] - country.CORRELATION_OF_OWN_ERRORS) < 4 / draws**0.5


@pytest.mark.parametrize("draws", [8, 24, 100])
def test_a_range_of_few_draws_holds_a_further_one_as_often_as_it_says(draws):
    trials = 20_000
    further, *sample = np.random.default_rng(0).lognormal(size=(draws + 1, trials))
    low, high = spread(np.array(sample), for_few=True)
    said = coverage_of_few(draws)
    held = ((low <= further) & (further <= high)).mean()
    assert abs(held - said) < 4 * np.sqrt(said * (1 - said) / trials)  # 4 standard errors


def test_one_huge_draw_does_not_hide_a_clear_gain():
    gains = np.array([[0, 1, (-1) ** x] for x in range(23)] + [[0, 1000, 1]], float)
    assert is_clear_gain(gains).tolist() == [False, True, False]


def test_the_map_has_a_place_for_every_country():
    for code in with_an_estimate():
        assert maps.outlines_of([code]) or len(maps.dots_of([code])), code
    widths = [np.ptp(ring[:, 0]) for ring in maps.outlines_of(maps.outlined())]
    assert max(widths) < 2.7  # The map is 5.4 wide, so no outline jumps from one edge to the other.


def test_the_totals_are_the_countries_added_up_draw_by_draw(three):
    countries, totals = three.tables["countries"], three.tables["totals"]
    assert len(countries) == 3 * 6 and not countries.duplicated(["iso3", "treatment"]).any()
    assert countries.set_index("iso3").loc["NGA", "infected"].iloc[0] == pytest.approx(1.35e6, 0.01)
    for column in ("infected", "dalys", "net_cost", "liver_deaths_averted"):
        added = countries.groupby("treatment", sort=False)[column].sum().to_numpy()
        for _, groups in totals.groupby("grouping"):
            assert groups.groupby("treatment", sort=False)[
                column
            ].sum().to_numpy() == pytest.approx(added)
    whole = totals.query("grouping == 'world' and treatment == 'combined'").iloc[0]
    each = countries.query("treatment == 'combined'")
    assert each["dalys_ui_low"].sum() < whole["dalys_ui_low"] < whole["dalys"]
    assert whole["dalys"] < whole["dalys_ui_high"] <= each["dalys_ui_high"].sum()
    years = three.tables["years"].groupby("treatment")["infections"].sum()
    assert years["current"] - years["combined"] == pytest.approx(whole["infections_averted"])
    assert 0 < three.tables["transmission"]["share_missed"][0] < 1

    report = (three.folder / "report.html").read_text(encoding="utf-8")
    assert "Borders imply no judgement" in report and "82% range" in report
    assert set(hcvjax.load(three.folder).plot()) >= {"map", "ranking", "funding", "transmission"}


def test_no_choice_of_strategies_buys_more_than_the_funders_curve(three):
    steps = three.tables["funding"]
    columns = ["extra_programme_spending", "dalys"]
    options = [x[columns].to_numpy() for _, x in three.tables["countries"].groupby("iso3")]
    spending, dalys = np.array([np.sum(x, axis=0) for x in itertools.product(*options)]).T
    curve = np.interp(spending, [0, *steps["spending_so_far"]], [0, *steps["dalys_so_far"]])
    assert (dalys <= curve * (1 + 1e-9)).all() and curve.max() == pytest.approx(dalys.max())


def test_a_country_among_many_agrees_with_its_own_run():
    common = "strategy=combined", "replications=40", "horizon_year=2035"
    among = hcvjax.run("study=world", "study.countries=Ghana", *common).tables["countries"].iloc[1]
    alone = hcvjax.run("country=Ghana", "study.explain=false", *common).tables["value"].iloc[1]
    for name in ("dalys", "extra_programme_spending", "net_benefit"):
        error = (alone[f"{name}_ci_high"] - alone[name]) / 2
        assert abs(among[name] - alone[name]) < 4 * np.sqrt(2) * error  # 4 standard errors


def test_one_failure_loses_no_other_country_and_only_it_is_run_again(three, monkeypatch):
    population_of, run, failing = pieces.population_of, set(), {"Egypt"}

    def watched(config, capacity):
        if np.ndim(config.setting.people.size):
            run.add(config.setting.name)
            if config.setting.name in failing:
                raise RuntimeError("out of luck")
        return population_of(config, capacity)

    monkeypatch.setattr(pieces, "population_of", watched)
    broken = hcvjax.run(*THREE, "hydra.run.dir=out")
    assert "Egypt is left out of every total: RuntimeError: out of luck" in repr(broken)
    others = three.tables["countries"].query("iso3 != 'EGY'").reset_index(drop=True)
    pd.testing.assert_frame_equal(broken.tables["countries"], others)
    assert Path("out/failures.csv").exists() and Path("out/report.html").exists()

    run.clear(), failing.clear()
    mended = hcvjax.run(*THREE, "hydra.run.dir=out")
    assert run == {"Egypt"} and mended.tables["totals"].equals(three.tables["totals"])
    assert not Path("out/failures.csv").exists() and not Path("out/checkpoints").exists()


def test_shards_give_the_same_numbers_and_the_command_names_a_failure(three):
    pytest.importorskip("submitit")
    four = "study.countries=[Nigeria,EGY,France,Aruba]"
    shards = "hydra/launcher=submitit_local", "engine.shards=2", "hydra.sweep.dir=out"
    done = command("-m", *THREE, four, *shards)
    assert (
        done.returncode == 1 and "these failed: Aruba (study.countries: no estimate" in done.stderr
    )
    assert len(list(Path("out/.submitit").rglob("*log.out"))) == 2
    same = "countries.csv", "totals.csv", "funding.csv"
    assert all(Path("out", x).read_bytes() == (three.folder / x).read_bytes() for x in same)


def test_a_lever_below_a_countrys_care_is_named_and_its_harm_is_no_unclear_gain():
    both = "study.countries=[Gabon,Egypt,Peru]", "study.region=[AFR,EMR]", "horizon_year=2035"
    result = hcvjax.run("study=world", *both, "replications=8", "strategy.start_probability=0.2")
    assert "Left out, as outside study.region: Peru." in repr(result)
    assert result.tables["countries"]["health"][1::2].tolist() == ["loss", "gain"]
    assert ("Loses health", "1") in [
        x[:2] for x in result.brief.checks
    ] and "is lower, in Egypt;" in repr(result)


def test_a_sweep_gives_every_country_each_price():
    small = "study.countries=Mali", "replications=4", "horizon_year=2035", "strategy=screen_adults"
    prices = "setting.costs.per_course=30,3000", "setting.costs.programme_overhead_share=0"
    swept = hcvjax.run("-m", "study=world", *small, *prices).save("out")
    rows = hcvjax.load(swept).tables["countries"].query("treatment == 'screen_adults'")
    cheap, dear = (x for _, x in rows.iterrows())
    assert dear["swept"] == "setting.costs.per_course=3000" and cheap["dalys"] == dear["dalys"]
    extra = dear["extra_programme_spending"] - cheap["extra_programme_spending"]
    assert extra == pytest.approx(2970 * dear["extra_courses"])
