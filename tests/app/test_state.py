"""The live page's state, and what it asks of `hcvjax.run`, without a browser."""

import shlex
from pathlib import Path

import pytest

import hcvjax
from hcvjax import cli
from hcvjax._errors import KeyedError
from hcvjax.app import actions, address, downloads, fields, messages, numbers, view
from hcvjax.app.place import Source
from hcvjax.app.requests import Requests
from hcvjax.app.runner import Progress
from hcvjax.app.uploads import Upload
from hcvjax.countries import first_year, fit
from hcvjax.inputs.python_data import PythonData
from hcvjax.running.job import load
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.quantities import Kind

PAKISTAN = Source("PAK", None)
START = {"country": "PAK", "start": "2027"}


def after(*typed, state=START, source=PAKISTAN):
    for name, text in typed:
        state = actions.typed(state, name, text, source.unedited)
    return state


def requests_of(state, source=PAKISTAN):
    return Requests(state, source, Path.cwd())


def config_of(request):
    return load(*request.overrides, data=PythonData(request.setting, request.strategies)).config


def shown(state, source=PAKISTAN):
    progress = dict.fromkeys(view.SEARCHES, Progress())
    progress[view.EXPLORE] = Progress(place=requests_of(state, source).place)
    return view.Shown(state, source, progress, {}, "", [], "", [])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,75", 0.75),
        ("0,750", 0.75),
        ("1 500 000", 1.5e6),
        ("1,500,000", 1.5e6),
        ("1.500.000", 1.5e6),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("3.607", 3.607),
        ("2e6", 2e6),
    ],
)
def test_a_number_is_read_as_people_write_it_and_shown_so_that_it_reads_the_same(text, value):
    assert numbers.read(text) == value == numbers.read(numbers.shown(value))


@pytest.mark.parametrize("text", ["1,500", "17.000", "1,2,3", "nan", "1e999", "${oc.env:HOME}"])
def test_an_unclear_number_is_refused_with_a_remedy(text):
    with pytest.raises(ValueError, match="write"):
        numbers.read(text)


def test_a_field_has_its_unit_beside_it_and_the_value_used_in_it():
    state = after(("prevalence", "0.2"), ("costs.per_course", "0,75"))
    page, setting = shown(state), requests_of(state).place.inputs.config.setting
    course = fields.INPUTS["costs.per_course"]
    assert (page.text(fields.PREVALENCE), page.unit(fields.PREVALENCE)) == ("0.2", "%")
    assert (page.text(course), page.unit(course)) == ("0.75", "USD")
    assert setting.figures.infected == pytest.approx(0.002 * setting.real_population, rel=1e-3)
    assert setting.costs.per_course == 0.75

    emptied = shown(after(("costs.per_course", " "), state=state) | {"tab": "inputs"})
    ours = PAKISTAN.unedited.cited(course).value
    assert f'data-name="costs.per_course" value="{ours:g}"' in view.parts_of(emptied)["inputs"]
    american = Source("USA", None).unedited.cited(course)
    assert american.value > 100 * ours and "high income" in american.source


def test_every_price_has_a_field_and_every_lever_a_line_of_help():
    prices = {key for key, x in SCHEMA.every_key() if x.kind is Kind.MONEY}
    assert prices <= {x.key for x in fields.INPUTS.values()}
    assert all(x.help != f"{x.label}." for x in fields.LEVERS.values())


def test_each_lever_shows_what_current_care_does():
    page = shown(START)
    tests, returning = (fields.LEVERS[x] for x in ("tests_per_person_year", "return_per_year"))
    care = PAKISTAN.unedited.inputs.config.setting.care
    assert float(page.text(tests, page.place.current(tests))) == care.tests_per_person_year > 0
    assert (page.position(returning), returning.unit) == (care.return_per_year, "a year")

    Path("mine.yaml").write_text(
        "care: {start_probability: {2022: 0.1, 2030: 0.5}, direct_courses_per_year: 900}"
    )
    levers = view.parts_of(shown(START, Source("PAK", Path("mine.yaml"))))["levers"]
    assert 'value="2022: 10; 2030: 50"' in levers
    assert "Current care also has direct courses" in levers
    assert fields.LEVERS["start_probability"].read("2022: 10; 2030: 50") == {2022: 0.1, 2030: 0.5}


def test_a_lever_that_is_put_back_is_current_care_again():
    assert after(("confirmation_probability", "90"), ("confirmation_probability", "52.5")) == START
    assert not config_of(requests_of(after(("age", "40"))).settled()).named_strategies


def test_an_address_gives_back_its_state_and_keeps_nothing_else():
    state = actions.pinned(after(("adults", "20"), ("currency", "eur"), ("rate", "0,9")), "a&b=c")
    assert address.state_in(address.query_of(state)) == (state, "")

    opened = address.state_in("country=PAK&start=2027&setting_file=/etc/hosts&pin2.adults=5")
    assert opened.state == START and "setting_file, pin2.adults" in opened.notice
    assert "newer" in address.state_in("v=2&country=NGA").notice


@pytest.mark.parametrize("name", sorted(address.CONTROLS | {"pin1"}))
def test_no_text_in_an_address_can_name_a_file_or_reach_hydra(name):
    for text in ("${oc.env:HOME}", "mine.yaml\n", "1 setting_file=../a.yaml\n"):
        assert name in address.faults_in({name: text})


@pytest.mark.parametrize("name", ["योजना", "Minister's plan", "Your strategy", "current", "a.b"])
def test_a_pin_takes_any_name_once_and_is_opened_and_removed_alone(name):
    state = actions.pinned(after(("adults", "20")), name)
    state = actions.pinned(after(("adults", "30"), state=state), "Other")
    state = after(("adults", "40"), state=state)
    with pytest.raises(KeyedError, match="already"):
        actions.pinned(state, name)

    def titles(state):
        named = config_of(requests_of(state).settled()).named_strategies
        return {x.title: x.drives["adults"].share_per_year for x in named.values()}

    assert sorted(titles(state).values()) == [0.2, 0.3, 0.4] and titles(state)[name] == 0.2
    assert titles(actions.opened(state, "pin1")) == {name: 0.2, "Other": 0.3}
    assert titles(actions.unpinned(state, "pin1")) == {"Other": 0.3, "Your strategy": 0.4}


def test_an_edit_is_exact_unless_it_has_a_range_and_one_end_changes_alone():
    ours = PAKISTAN.unedited.inputs.config.setting.intervals

    def intervals(*typed):
        return requests_of(after(*typed)).place.inputs.config.setting.intervals

    exact = intervals(("figures.infected", "8790812"))
    assert exact["figures.infected"] is None
    assert exact["figures.new_infections"][1] < ours["figures.new_infections"][1]
    low = ours["costs.per_course"][0]
    assert intervals(("costs.per_course.high", "100"))["costs.per_course"] == (low, 100)
    with pytest.raises(KeyedError, match="leaves out the value"):
        intervals(("costs.per_course.high", str(low)))


def test_an_edited_stage_keeps_its_share_and_the_others_make_room():
    place = requests_of(after(("survey.stage_shares.f4", "20"))).place
    survey = place.inputs.config.setting.survey
    assert survey.stage_shares_by_age is None and survey.stage_shares.f4 == 0.2
    assert sum(x for _, x in survey.stage_shares) == pytest.approx(1, abs=1e-3)


def test_another_currency_converts_every_price_and_range():
    state = after(("costs.per_course", "50"), ("currency", "PKR"), ("rate", "280"))
    state = after(("screening.cost_per_rna_test", "1000"), state=state)
    place = requests_of(state).place
    own = {"costs.per_course": 14_000, "screening.cost_per_rna_test": 1000}
    for field in (x for x in fields.INPUTS.values() if x.is_money):
        now, before = place.cited(field), PAKISTAN.unedited.cited(field)
        assert now.value == pytest.approx(own.get(field.name, 280 * before.value), rel=1e-3)
        if before.ends and field.name not in own:
            assert now.ends == pytest.approx([280 * x for x in before.ends], rel=1e-3)
    assert place.inputs.config.setting.money == "2023 PKR"
    assert not [x for x in place.inputs.warnings if "USD" in x]
    with pytest.raises(KeyedError, match="in this already"):
        requests_of(START | {"currency": "USD", "rate": "5"})
    assert "rate" in address.faults_in(after(("currency", "PKR")))


def test_the_edits_download_as_a_file_whose_own_command_gives_the_same_inputs():
    edits = ("figures.deaths", "30000"), ("economics.cost_discount_rate_per_year", "5")
    requests = requests_of(after(*edits, ("currency", "EUR"), ("rate", "0.9")))
    name, content = downloads.of_edits(requests)
    Path(name).write_bytes(content)
    _, *arguments = shlex.split(content.decode().splitlines()[0].partition("run: ")[2])
    again, config = load(*arguments).config, config_of(requests.of_the_place())
    assert name == "Pakistan-setting.yaml" and again.setting == config.setting
    assert again.economics.cost_discount_rate_per_year == 0.05


def test_the_downloaded_edits_bring_back_their_country_and_rates_when_uploaded():
    kenya = Source("KEN", None)
    rate = ("economics.cost_discount_rate_per_year", "8")
    for typed in ([rate], [rate, ("figures.infected", "100000")]):
        before = requests_of(
            after(*typed, state={"country": "KEN", "start": "2030"}, source=kenya), kenya
        )
        Path("mine.yaml").write_bytes(downloads.of_edits(before).content)
        state = actions.uploaded(START, Upload(Path("mine.yaml"), "over"))
        again = requests_of(state, Source(state["country"], Path("mine.yaml").resolve()))
        left, right = (config_of(x.of_the_place()) for x in (before, again))
        assert (left.setting, left.economics, 2030) == (
            right.setting,
            right.economics,
            right.start_year,
        )
    assert "upload" not in actions.typed(state, "country", "EGY", None)


def test_an_edit_wins_over_what_an_uploaded_template_had_fitted():
    cli.main(["country=Kenya", "--template", "kenya.yaml"])
    source = Source(None, Path("kenya.yaml").resolve())
    counts = {"infected": 250_000, "new_infections": 3000, "deaths": 2000}
    typed = [(f"figures.{name}", str(x)) for name, x in counts.items()]

    def setting_after(*more):
        state = after(*typed, ("costs.per_course", "9"), *more, source=source)
        return config_of(requests_of(state, source).settled()).setting

    setting = setting_after()
    infected = first_year.prevalence_of(setting) * setting.real_population
    found = [infected, first_year.chronic_infections_of(setting), fit.deaths_of(setting)]
    assert found == pytest.approx([*counts.values()], rel=0.02)
    assert setting.costs.per_course == 9 and setting.intervals["figures.infected"] is None
    survey = setting_after(("survey.stage_shares.f4", "20")).survey
    assert survey.stage_shares_by_age is None and survey.stage_shares.f4 == 0.2


def test_the_first_year_is_a_countrys_own_or_that_of_an_uploaded_file():
    assert address.with_defaults({})["start"] == "2027"
    cli.main(["country=Kenya", "start_year=2031", "--template", "kenya.yaml"])
    assert actions.uploaded(START, Upload(Path("kenya.yaml"), "alone"))["start"] == "2031"


def test_an_uploaded_template_takes_another_currency_even_at_par():
    cli.main(["country=Panama", "--template", "panama.yaml"])
    source = Source(None, Path("panama.yaml").resolve())
    costs = source.unedited.inputs.config.setting.costs
    for rate in (1, 3):
        state = after(("currency", "PAB"), ("rate", str(rate)), source=source)
        setting = requests_of(state, source).place.inputs.config.setting
        assert setting.currency == "PAB"
        assert setting.costs.per_year.f4 == pytest.approx(rate * costs.per_year.f4, rel=1e-3)


def test_a_count_with_three_decimals_is_refused_and_is_never_written():
    with pytest.raises(KeyedError, match=r"write 476477 or 476\.4770"):
        fields.INFECTED.read("476.477")
    assert fields.INFECTED.read(fields.INFECTED.text(476.477)) == 476.477


def test_changed_bounds_reach_both_searches():
    bounds = ("bounds.safer_clinics.high", "30"), ("bounds.starting.high", "70")
    requests = requests_of(after(*bounds, ("bounds.opioid_therapy.high", "0"), ("budget", "5e6")))
    budget, eliminate = (
        load(*x.overrides).study for x in (requests.for_the_budget(), requests.to_eliminate())
    )
    assert budget.budget == 5e6 and budget.levers["starting"].bounds == (0, 0.7)
    assert eliminate.base.start_probability == 0.7
    for study in (budget, eliminate):
        assert study.levers["safer_clinics"].bounds == (0, 0.3)
        assert study.levers["opioid_therapy"] is None


@pytest.mark.parametrize(
    ("typed", "control", "said"),
    [
        (("start", "2001"), "start", "before the survey of 2022"),
        (("figures.new_infections", "9e7"), "figures.new_infections", "raise “Number infected”"),
        (("figures.injectors", "9e7"), "figures.injectors", "give a count up to"),
    ],
)
def test_a_fault_stands_by_its_control_and_names_no_key(typed, control, said):
    request = requests_of(after(("adults", "10"), typed)).first_look()
    with pytest.raises(hcvjax.HcvjaxError) as error:
        config_of(request)
    fault = messages.fault_of(error.value)
    assert fault.control == control and said in fault.message
    assert "_" not in fault.message and "setting." not in fault.message
