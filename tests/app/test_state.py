"""The live page's state, and what it asks of `hcvjax.run`, without a browser."""

import asyncio
import html
import random
import re
import shlex
from contextlib import suppress
from pathlib import Path

import pytest

from hcvjax import HcvjaxError, cli
from hcvjax._errors import KeyedError
from hcvjax.app import actions, address, downloads, fields, messages, numbers, uploads, view
from hcvjax.app.runner import RunStatus
from hcvjax.app.session import Session
from hcvjax.countries import first_year, fit
from hcvjax.inputs.python_data import python_data_of
from hcvjax.running.job import load
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.keys import value_at
from hcvjax.schema.quantities import Kind

pytestmark = pytest.mark.slow
RELEASE = Path(__file__).parents[1] / "release/95fb4f1"
COURSE, F4 = "costs.per_course", "survey.stage_shares.f4"
DEATHS, STARTING = "figures.deaths", "start_probability"
RIEL = ("currency", "khr"), ("rate", "4100")


class Analyst(Session):
    """A tab without its browser, which simulates nothing."""

    def __init__(self, query="v=2&country=PAK", files=None):
        super().__init__(files or uploads.Files(Path.cwd()))
        self.open(f"{query}&tab=inputs")

    def returns_to(self, state):
        self.open(address.query_of(state))
        return self

    def stays_away(self, query=None):
        """Leave the page until its files are deleted, and open it again in the same tab."""
        self.close()
        self.files.delete()
        self.files.folder.mkdir()
        return Analyst(query or address.query_of(self.state), self.files)

    def types(self, *typed):
        for name, text in typed:
            self.notice = ""
            self.type(name, text)
        return self

    def uploads(self, content):
        self.notice = ""
        self.files.receive(0, content if isinstance(content, bytes) else content.encode())
        self.upload(["mine.yaml"], all_arrived=True)
        return self

    @property
    def download(self):
        return downloads.of_edits(self.now.requests).content

    @property
    def config(self):
        return config_of(self.now.requests.settled())

    @property
    def setting(self):
        return self.config.setting

    @property
    def html(self):
        progress = dict.fromkeys((view.EXPLORE, *view.SEARCHES), RunStatus())
        return "".join(view.parts_of(view.PageContent(self, progress, {})).values())

    def field(self, name):
        text = re.search(f'<input id="{name}" data-name="{name}" value="(.*?)"', self.html)[1]
        return " ".join(html.unescape(text).split())


def config_of(request):
    return load(*request.overrides, data=python_data_of(request.setting, request.strategies)).config


def template(*overrides):
    cli.main([*overrides, "--template", "template.yaml"])
    return Path("template.yaml").read_text()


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
        ("10 million", 1e7),
        ("2,3bn", 2.3e9),
    ],
)
def test_a_number_is_read_as_people_write_it_and_shown_so_that_it_reads_the_same(text, value):
    assert numbers.read(text) == value == numbers.read(numbers.shown(value))


@pytest.mark.parametrize(
    "text", ["1,500", "17.000", "1,500 million", "1,2,3", "nan", "1e999", "${oc.env:HOME}"]
)
def test_an_unclear_number_is_refused_with_a_remedy(text):
    with pytest.raises(ValueError, match="write"):
        numbers.read(text)


def test_a_field_keeps_its_text_and_an_emptied_one_goes_back_to_ours():
    page = Analyst()
    ours = page.field(COURSE)
    page.types(("prevalence", "0.2"), (COURSE, "0,75"))
    setting = page.setting
    assert (page.field("prevalence"), page.field(COURSE)) == ("0.2", "0,75")
    assert setting.figures.infected == pytest.approx(0.002 * setting.real_population, rel=1e-3)
    assert setting.costs.per_course == 0.75
    assert page.types((COURSE, " ")).field(COURSE) == ours


def test_every_price_has_a_field_and_every_lever_a_line_of_help():
    prices = {key for key, x in SCHEMA.every_key() if x.kind is Kind.MONEY}
    assert prices <= {x.key for x in fields.INPUTS.values()}
    assert all(x.help != f"{x.label}." for x in fields.LEVERS.values())


def test_each_lever_shows_what_current_care_does_and_can_be_put_back_there():
    page = Analyst()
    name = "confirmation_probability"
    ours = page.field(name)
    assert float(ours) == pytest.approx(100 * page.setting.care.confirmation_probability)
    assert not page.types((name, "99"), (name, ours)).config.named_strategies
    assert not page.types(("age", "40")).config.named_strategies

    page.uploads("care: {start_probability: {2022: 0.1, 2030: 0.5}, direct_courses_per_year: 900}")
    assert page.field("start_probability") == "2022: 10; 2030: 50"
    assert "Current care also has direct courses" in page.html


@pytest.mark.parametrize("text", ["{2027: 0.1, 2030: 0.5}", "2030: 5; 2030: 6", "1030: 50"])
def test_advice_on_a_path_is_in_the_fields_own_units(text):
    name = "clinic_risk_reduction"
    page = Analyst().types((name, text))
    advice = page.drafts[name].message.partition("such as ")[2].rstrip(".")
    strategy = page.types((name, advice)).config.named_strategies["custom"]
    assert strategy.clinic_risk_reduction == {2027: 0.1, 2030: 0.5}


def test_an_address_gives_back_its_state_and_keeps_nothing_else():
    page = Analyst().types(("adults", "20"), ("currency", "eur"), ("rate", "0,9"), (COURSE, "5k"))
    page.pin("a&b=c")
    assert address.state_in(address.query_of(page.state)) == (page.state, "")

    opened = address.state_in("country=PAK&start=2027&setting_file=/etc/hosts&pin2.adults=5")
    assert opened.state == {"country": "PAK", "start": "2027"}
    assert "setting_file, pin2.adults" in opened.notice
    assert "newer" in address.state_in("v=3&country=NGA").notice


def test_an_address_of_version_1_shows_and_means_what_it_did():
    page = Analyst("v=1&country=PER&currency=PEN&rate=3.745&costs.per_course=200&budget=1e6")
    assert not page.now.fault and page.setting.costs.per_course == 749
    assert [*map(page.field, ("rate", COURSE, "budget"))] == ["3.7450", "749", "3 745 000"]
    assert Analyst(address.query_of(page.state)).state == page.state


@pytest.mark.parametrize("name", sorted(address.CONTROLS | {"pin1", "file"}))
def test_no_text_in_an_address_can_name_a_file_or_reach_hydra(name):
    for text in ("${oc.env:HOME}", "mine.yaml\n", "1 setting_file=../a.yaml\n"):
        assert name in address.faults_in({name: text})


@pytest.mark.parametrize("name", ["योजना", "Minister's plan", "Your strategy", "current", "a.b"])
def test_a_pin_takes_any_name_once_and_is_opened_in_its_place_and_removed_alone(name):
    page = Analyst().types(("adults", "20"))
    page.pin(name)
    page.types(("adults", "30")).pin("Other")
    with pytest.raises(KeyedError, match="already"):
        page.types(("adults", "40")).pin(name)

    def titles():
        named = page.config.named_strategies.values()
        return [(x.title, x.drives["adults"].share_per_year) for x in named]

    assert titles()[:2] == [(name, 0.2), ("Other", 0.3)] and titles()[2][1] == 0.4
    page.move_levers(actions.opened(page.state, "pin1"))
    assert titles() == [(name, 0.2), ("Other", 0.3)] and "(40)" in page.notice
    page.change(actions.unpinned(page.state, "pin1"))
    assert titles() == [("Other", 0.3), ("Your strategy", 0.2)]


@pytest.mark.parametrize("typed", [[("age", "45")], [("adults", "9"), ("injectors", "2001: 50")]])
def test_neither_a_refused_lever_nor_an_idle_one_can_be_pinned(typed):
    page = Analyst().types(*typed)
    with pytest.raises(KeyedError):
        page.pin("A")
    assert page.now.requests and not address.pins_in(page.state)


def test_pins_and_figures_stay_with_their_place():
    page = Analyst("v=2&country=KEN").types(("start_probability", "90"), (COURSE, "70"))
    page.pin("Raise")
    kenya = page.state
    page.types(("country", "EGY"))
    assert not page.config.named_strategies and "stay with Kenya" in page.notice
    assert page.types(("country", "KEN")).state == kenya


def test_an_edit_is_exact_unless_it_has_a_range_and_one_end_changes_alone():
    ours = Analyst().setting.intervals
    exact = Analyst().types(("figures.infected", "8790812")).setting.intervals
    assert exact["figures.infected"] is None
    assert exact["figures.new_infections"][1] < ours["figures.new_infections"][1]
    page = Analyst().types((f"{COURSE}.high", "100"))
    assert page.setting.intervals[COURSE] == (ours[COURSE][0], 100)
    assert "leaves out the value" in page.types((COURSE, "150")).drafts[COURSE].message
    # The refused value is taken once its range has room for it.
    assert page.types((f"{COURSE}.high", "200")).setting.costs.per_course == 150
    assert not page.drafts


def test_a_sum_stays_as_it_was_typed_whatever_the_rate():
    ours = Analyst("v=2&country=KHM").now.place
    page = Analyst("v=2&country=KHM").types((COURSE, "50"), RIEL[0])
    assert "exchange rate" in page.drafts["currency"].message and page.setting.currency == "USD"
    test = "screening.cost_per_rna_test"
    page.types(("rate", "4000"), (test, "90 000"), RIEL[1], ("budget", "US$10 million"))
    assert (page.field(COURSE), page.field(test)) == ("50 USD", "90 000")
    own = {COURSE: 205_000, test: 90_000}
    for field in (x for x in fields.INPUTS.values() if x.is_money):
        now, before = page.now.place.cited(field), ours.cited(field)
        assert now.value == pytest.approx(own.get(field.name, 4100 * before.value), rel=1e-3)
        if before.ends and field.name not in own:
            assert now.ends == pytest.approx([4100 * x for x in before.ends], rel=1e-3)
    assert "study.budget=41000000000" in page.now.requests.for_the_budget().overrides
    assert "USD or KHR" in page.types((COURSE, "$5")).drafts[COURSE].message
    assert "no exchange rate for EUR" in page.types((COURSE, "5 EUR")).drafts[COURSE].message

    assert "4100 KHR holds" in page.types(("currency", "EUR")).drafts["currency"].message
    page.types(("currency", ""))
    assert page.setting.screening.cost_per_rna_test == pytest.approx(90_000 / 4100)
    assert "90 000 KHR" in page.notice


@pytest.mark.parametrize("text", ["10 million", "$10,000,000", "10M USD", "USD 10 000 000"])
def test_a_budget_is_read_as_people_write_it(text):
    page = Analyst().types(("budget", text))
    assert "study.budget=10000000" in page.now.requests.for_the_budget().overrides


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("rate", "4.105", "write 4105 or 4.1050"),
        ("figures.infected", "476.477", "write 476477 or 476.4770"),
        ("prevalence", "0..5", "no number"),
        ("prevalence", "0", "above 0%"),
        ("start", "2001", "before the survey of 2022"),
        ("horizon_year", "2025", "before the programme"),
        ("figures.new_infections", "9e6", "raise “Number infected”"),
        ("figures.injectors", "9e7", "give a count up to"),
        ("bounds.safer_clinics.low", "90", "above the high end"),
        (F4, "101", "0 to 100"),
    ],
)
def test_a_refused_text_stays_in_its_field_and_changes_nothing(name, text, said):
    page = Analyst(
        "v=2&country=KHM&adults=10&currency=KHR&rate=4100&figures.infected=200000"
        "&figures.infected.low=150000&figures.infected.high=260000"
    )
    before = page.now
    message = page.types((name, text)).drafts[name].message
    assert page.now is before and page.field(name) == text
    assert said in message and "_" not in message and "setting." not in message


@pytest.mark.parametrize("text", ["figures: {infectd: 5}", "costs: {per_course: -1}", "[", None])
def test_a_refused_upload_changes_nothing(text):
    page = Analyst("v=2&country=VNM&adults=10").uploads("injecting: {duration_years: 12}")
    before = page.types((COURSE, "70")).now
    with pytest.raises(HcvjaxError, match=r"mine\.yaml"):
        page.uploads(text or "name: Cambodia")
    page.open(address.query_of(before.state))
    assert page.state == before.state and page.setting.injecting.duration_years == 12


def test_a_template_cannot_lie_over_another_country():
    page = Analyst("v=2&country=VNM").uploads(template("country=Cambodia", "start_year=2031"))
    assert (page.setting.name, page.config.start_year) == ("Cambodia", 2031)
    with pytest.raises(HcvjaxError, match="describes Cambodia, not Viet Nam"):
        page.types(("upload", "over"))
    assert page.state["upload"] == "alone"


def test_downloaded_edits_give_the_same_inputs_by_their_command_and_by_an_upload():
    rate = "economics.cost_discount_rate_per_year"
    page = Analyst("v=2&country=KHM&start=2030")
    page.types(*RIEL, (COURSE, "369000"), (rate, "8"), ("figures.deaths.high", "2000"), (F4, "20"))
    name, content = downloads.of_edits(page.now.requests)
    Path(name).write_bytes(content)
    _, *arguments = shlex.split(content.decode().splitlines()[0].partition("run: ")[2])
    again = Analyst().uploads(content)
    assert name == "Cambodia-setting.yaml" and "upload" not in again.state
    for config in (load(*arguments).config, again.config):
        assert config.setting == page.setting and config.start_year == 2030
        assert config.economics.cost_discount_rate_per_year == 0.08
    assert again.types(("rate", "4000")).setting.costs.per_course == 369_000


@pytest.mark.parametrize("kind", ["country", "template", "template without its copy"])
def test_an_uploaded_stage_is_held_as_a_typed_one_is_and_can_be_undone(kind):
    page = Analyst("v=2&country=KEN")
    if kind != "country":
        text = template("country=Kenya")
        page.uploads(text if kind == "template" else text.partition("as_written")[0])
    ours = page.setting
    counts = {"infected": 250_000, "new_infections": 3000, "deaths": 2000}
    typed = [(f"figures.{name}", str(x)) for name, x in counts.items()]
    setting = page.types(*typed).setting
    infected = first_year.prevalence_of(setting) * setting.real_population
    found = [infected, first_year.chronic_infections_of(setting), fit.deaths_of(setting)]
    assert found == pytest.approx([*counts.values()], rel=0.02)

    page.types((F4, "20"), (COURSE, "9"), ("currency", "PAB"), ("rate", "3"))
    assert page.setting.costs.per_year.f4 == pytest.approx(3 * ours.costs.per_year.f4, rel=1e-3)
    page = Analyst().uploads(page.download)
    survey = page.types(("figures.infected", "300000"), ("figures.deaths", "2500")).setting.survey
    assert not page.drafts and page.setting.costs.per_course == 27
    assert page.types((F4, "25")).setting.survey.stage_shares.f4 == 0.25
    assert survey.stage_shares_by_age is None and survey.stage_shares.f4 == 0.2
    assert sum(x for _, x in survey.stage_shares) == pytest.approx(1, abs=1e-3)
    price = page.types((COURSE, "")).setting.costs.per_course
    assert price == pytest.approx(3 * ours.costs.per_course, rel=1e-3)
    page.reset("inputs")
    assert page.setting == ours


def test_an_upload_means_what_it_does_on_the_command_line_and_keeps_its_sources():
    text = "figures:\n  infected: 300000  # our survey\ninjecting: {duration_years: 12}\n"
    text += "care: {drives: {St. John: {share_per_year: 0.01}}}\n"
    Path("own.yaml").write_text(text)
    page = Analyst("v=2&country=KHM&adults=10").types((COURSE, "70")).uploads(text)
    assert "(70)" in page.notice and page.state["adults"] == "10" and "our survey" in page.html
    assert page.setting == load("country=KHM", "setting_file=own.yaml").config.setting

    link = Analyst(address.query_of(page.types(("figures.infected", "")).state))
    assert "made with an uploaded setting" in link.now.fault.message
    setting = link.uploads(text).setting
    assert setting.figures.infected == Analyst("v=2&country=KHM").setting.figures.infected
    assert setting.injecting.duration_years == 12


def test_a_file_of_edits_of_version_1_opens_whole():
    content = (RELEASE / "edits.yaml").read_text()
    page = Analyst().uploads(f"{downloads.HEADER}hcvjax country=KHM start_year=2028\n{content}")
    then = load("country=KHM", f"setting_file={RELEASE / 'edits.yaml'}").inputs
    place = page.now.place
    for field in (x for x in fields.INPUTS.values() if x.key in then.user_keys):
        key = field.key.removeprefix("setting.")
        expected = value_at(then.config, field.key), then.config.setting.intervals.get(key)
        assert place.cited(field)[:2] == expected
    assert (page.field(COURSE), page.field("rate")) == ("369 000", "4100")
    ours = Analyst("v=2&country=KHM").setting.costs.per_course
    assert page.types((COURSE, "")).setting.costs.per_course == pytest.approx(4100 * ours, rel=1e-3)


def test_a_country_with_no_estimate_waits_for_one_and_keeps_it_in_its_file():
    page = Analyst().types(("country", "ABW"))
    assert "No estimate is held for Aruba" in page.now.fault.message
    page.types(("prevalence", "0.512345"), ("prevalence.low", "0.2"), ("prevalence.high", "0.9"))
    assert page.setting.intervals["figures.infected"]
    assert Analyst().uploads(page.download).setting == page.setting


def test_changed_bounds_reach_both_searches_and_one_under_current_care_is_named():
    bounds = ("bounds.safer_clinics.high", "30"), ("bounds.starting.high", "70")
    page = Analyst().types(*bounds, ("bounds.opioid_therapy.high", "0"), ("budget", "5e6"))
    page.types(("campaign", "3"), ("reallocate", "1"), ("bounds.youngest_age.low", "40"))
    requests = page.now.requests
    budget, eliminate = (
        load(*x.overrides).study for x in (requests.for_the_budget(), requests.to_eliminate())
    )
    assert budget.budget == 5e6 and budget.levers["starting"].bounds == (0, 0.7)
    assert eliminate.unless_stated["starting_treatment"].bounds == (0, 0.7)
    for study in (budget, eliminate):
        assert study.levers["safer_clinics"].bounds == (0, 0.3)
        assert study.levers["opioid_therapy"] is None
        assert (study.campaign_years, study.reallocate) == (3, True)
        assert study.unless_stated["youngest_age"].bounds == (40, 65)
    named = "Current care has “Diagnosed who start treatment” at"
    assert named not in page.types(("bounds.starting.high", "100")).html
    assert named in page.types(("bounds.starting.high", "1")).html


@pytest.mark.parametrize("way", ["upload", "link"])
def test_work_that_is_replaced_from_another_place_is_named_and_back_restores_it(way):
    page = Analyst("v=2&country=KHM").types((COURSE, "90"))
    file, link = page.download, address.query_of(page.state)
    cambodia = page.types((COURSE, "120"), (DEATHS, "1200")).state
    viet_nam = page.types(("country", "VNM")).state
    page = page.uploads(file) if way == "upload" else page.stays_away(link)
    assert page.field(COURSE) == "90" and "(120)" in page.notice and "(1200)" in page.notice
    assert page.returns_to(viet_nam).types(("country", "KHM")).state == cambodia

    # Back over a later choice of the country is no undoing of the upload.
    page.types(("country", "VNM")).uploads(file).types(("country", "VNM"), ("country", "KHM"))
    assert page.returns_to(viet_nam).types(("country", "KHM")).field(COURSE) == "90"


@pytest.mark.parametrize("first", ["KHR", "KH R"])
def test_sums_wait_for_the_currency_that_stands_beside_them(first):
    ours = Analyst("v=2&country=KHM").setting
    test = "screening.cost_per_rna_test"
    sums = (COURSE, "400000"), (f"{test}.high", "900000"), ("costs.per_year.f4", "5e5")
    page = Analyst("v=2&country=KHM").types(("currency", first), *sums, ("budget", "8bn"))
    assert page.types((DEATHS, "1200")).setting.costs == ours.costs
    assert page.field(COURSE) == "400000" and COURSE in page.drafts
    setting = page.types(*RIEL).setting
    assert not page.drafts and (setting.currency, setting.costs.per_course) == ("KHR", 400_000)
    assert setting.intervals[test] == pytest.approx((4100 * ours.intervals[test][0], 900_000))
    assert "study.budget=8000000000" in page.now.requests.for_the_budget().overrides


def test_a_refused_sum_never_takes_a_later_currency():
    page = Analyst("v=2&country=KHM").types(RIEL[0], (COURSE, "400000"), ("currency", ""))
    assert page.field(COURSE) == "400000 KHR" and COURSE not in page.state
    page.types(("country", "VNM"))
    assert "(400000)" in page.notice


def test_a_lever_typed_at_current_care_stays_when_current_care_moves():
    page = Analyst("v=2&country=KHM")
    today = page.field(STARTING)
    page.types((STARTING, "50"), (STARTING, today))
    with pytest.raises(KeyedError, match="still current care"):
        page.pin("A")
    strategy = page.types(("figures.courses", "6000")).config.named_strategies["custom"]
    assert page.field(STARTING) == today
    assert strategy.start_probability == pytest.approx(float(today) / 100)


def test_a_long_absence_deletes_the_files_and_keeps_the_figures(monkeypatch):
    monkeypatch.setattr(uploads, "_RELOAD_SECONDS", 0)
    store = uploads.Store(Path.cwd())

    async def visits():
        with store.lent_to("tab") as files:
            page = Analyst("v=2&country=KHM", files).uploads("injecting: {duration_years: 12}")
            page.types((COURSE, "120"), ("country", "VNM")).close()
        await asyncio.sleep(0.01)
        assert not files.folder.exists() and store.of("tab") is None
        with store.lent_to("tab") as files:
            page = Analyst(address.query_of(page.state), files).types(("country", "KHM"))
            assert page.setting.costs.per_course == 120 and "upload was deleted" in page.notice

    asyncio.run(visits())


@pytest.mark.parametrize("name", ["length", "plan_years"])
def test_a_download_brings_back_its_years_even_if_they_were_the_usual_ones(name):
    page = Analyst("v=2&country=KHM")
    file, years = page.download, page.config.programme_years
    config = page.types((name, "5"), ("start", "2030")).uploads(file).config
    assert (config.start_year, config.programme_years) == (2027, years) and "(5)" in page.notice


def test_an_emptied_range_leaves_a_value_exact_only_if_the_user_typed_it():
    name = "figures.infected"
    page = Analyst("v=2&country=KHM")
    start, ours = page.state, page.field(name)
    wider, emptied = (f"{name}.high", "900000"), [(f"{name}.{x}", "") for x in fields.ENDS]
    page = Analyst(address.query_of(page.types(wider).state))
    assert page.types(*emptied).state == start and not page.notice
    assert page.types(wider, (name, ours), *emptied).setting.intervals[name] is None


class RandomAnalyst:
    """Takes random steps, and remembers for each country what it typed and what it meant."""

    def __init__(self, seed):
        self.random, self.page = random.Random(seed), Analyst("v=2&country=KHM")
        self.work = {"KHM": {}, "VNM": {}}
        self.files = [(self.page.download, "KHM", self.page.config.programme_years)]
        self.waiting, self.compared = {}, 0

    @property
    def mine(self):
        return self.work[self.page.state["country"]]

    def types(self, name, *texts):
        text = self.random.choice(texts)
        currency = self.page.field("currency") if name == COURSE else ""
        self.page.types((name, text))
        if name == "country":
            self.leaves()
        if name in (COURSE, DEATHS, STARTING, "figures.courses"):
            self.waiting[name] = fields.EVERY[name].read(text), currency
        self.check()

    def leaves(self):
        assert all(messages.LABELS[x] in self.page.notice for x in self.waiting)
        self.waiting = {}

    def edits(self):
        self.types(COURSE, "90", "120", "4000")
        self.types(DEATHS, "1200", "1100")

    def changes_money(self):
        self.types("currency", "KHR", "EUR")
        self.types(COURSE, "300", "400")
        self.types("rate", "4", "5")

    def moves_a_lever(self):
        today = fields.LEVERS[STARTING].text(self.page.now.place.current(fields.LEVERS[STARTING]))
        self.types(STARTING, today)
        self.types("figures.courses", "3000", "4000", "6000")

    def tries_a_range(self):
        name = "figures.injectors"
        before = self.page.now.place.cited(fields.INPUTS[name])
        self.types(f"{name}.high", "900000")
        for side in self.random.sample(fields.ENDS, 2):
            self.types(f"{name}.{side}", "")
        assert self.page.now.place.cited(fields.INPUTS[name]) == before

    def pins(self):
        with suppress(KeyedError):
            self.page.types(("adults", self.random.choice("579"))).pin(self.random.choice("ABC"))

    def downloads(self):
        page = self.page
        self.files.append((page.download, page.state["country"], page.config.programme_years))

    def regrets_an_upload(self):
        self.downloads()
        self.types(COURSE, "61", "62", "63")
        self.travels()
        self.uploads(self.files[-1], goes_back=True)

    def uploads(self, chosen=None, *, goes_back=False):
        file, country, years = chosen or self.random.choice(self.files)
        self.types("length", "5", "7")
        before, work = self.page.state, {k: dict(x) for k, x in self.work.items()}
        self.page.uploads(file)
        assert (self.page.state["country"], self.page.config.programme_years) == (country, years)
        if country != before["country"]:
            self.leaves()
        self.check()
        if goes_back or self.random.random() < 0.5:
            self.work, self.waiting = work, {}
            self.page.returns_to(before)
            self.travels()

    def travels(self):
        self.types("country", *(self.work.keys() - {self.page.state["country"]}))

    def stays_away(self):
        self.travels()
        self.page = self.page.stays_away()
        self.travels()

    def check(self):
        """Hold that each figure in use is as it was meant, or that the page has just named it."""
        place = self.page.now.place
        for name in self.waiting.keys() - self.page.drafts.keys():
            self.mine[name] = self.waiting.pop(name)
        for name, (value, currency) in list(self.mine.items()):
            if name in self.waiting:
                continue
            if name == STARTING:
                used = fields.LEVERS[name].read(self.page.field(name))
            else:
                used = place.cited(fields.INPUTS[name]).value
            if currency == "USD" != place.currency:
                value *= place.inputs.config.setting.exchange_rate
            self.compared += 1
            if used != pytest.approx(value) or currency not in ("", "USD", place.currency):
                assert messages.LABELS[name] in self.page.notice, (name, value, used)
                del self.mine[name]


@pytest.mark.parametrize("seed", [0, 1])
def test_no_random_walk_changes_or_drops_a_typed_figure_without_a_word(seed):
    user = RandomAnalyst(seed)
    steps = [user.edits, user.uploads, user.stays_away, user.travels] * 3 + [user.regrets_an_upload]
    steps += [user.changes_money, user.moves_a_lever, user.tries_a_range, user.pins, user.downloads]
    for step in user.random.sample(steps, len(steps)):
        step()
        user.check()
    assert user.compared
