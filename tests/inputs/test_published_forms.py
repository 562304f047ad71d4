"""Tables are read rightly in other languages and scales, and with footnotes or blanks."""

import numpy as np
import pytest

from hcvjax import HcvjaxError, read_age_table, read_life_table
from tests.inputs.tables import (
    BANDS,
    MEN_DYING,
    PEOPLE,
    SHORT_AGES,
    TOTAL,
    WOMEN_DYING,
    following,
    lines_of,
    remedy_in,
    saved,
    stacked,
    text_of,
    times,
)

MEN_YEARS = pytest.approx(66.6, abs=0.05)
BOTH_YEARS = pytest.approx(69.8, abs=0.05)
FEW_BANDS = ["0-14", "15-39", "40-64", "65+"]
FEW_PEOPLE = [300, 400, 220, 80]
SMALL = text_of(["Age", "Population"], FEW_BANDS, FEW_PEOPLE)


def by_sex(men, women):
    return f"x,{men},{women}\n" + text_of(["Edad", "qx", "qx"], SHORT_AGES, MEN_DYING, WOMEN_DYING)


def refusal_of(reader, text, *arguments, **keys):
    with pytest.raises(HcvjaxError) as refusal:
        reader(saved(text), *arguments, **keys)
    return str(refusal.value)


@pytest.mark.parametrize(
    ("men", "women"),
    [
        ("Hombres", "Mujeres"),
        ("Männer", "Frauen"),
        ("männlich", "weiblich"),
        ("Homens", "Mulheres"),
        ("Hommes", "Femmes"),
        ("Мужчины", "Женщины"),
        ("남자", "여자"),
    ],
)
def test_the_sexes_in_other_languages(men, women):
    path = saved(by_sex(men, women))
    assert read_life_table(path).life_expectancy == BOTH_YEARS
    assert read_life_table(path, sex="male").life_expectancy == MEN_YEARS
    assert "(men only" in str(read_life_table(path, columns={"value": 2}))
    titled = saved(f"Tabelle {women}\n" + text_of(["x", "qx"], SHORT_AGES, WOMEN_DYING))
    assert "women only" in str(read_life_table(titled))


UNKNOWN_SEXES = [("Miehet", "Naiset"), ("M", "W"), ("H", "M"), ("Masc.", "Mujeres"), ("1", "2")]


@pytest.mark.parametrize(("men", "women"), UNKNOWN_SEXES)
def test_two_unknown_columns_lead_to_both_sexes(men, women):
    assert following(read_life_table, saved(by_sex(men, women))).life_expectancy == BOTH_YEARS
    people = text_of(["Age", men, women], BANDS, times(0.4), times(0.6))
    assert following(read_age_table, saved(people)).total == pytest.approx(TOTAL)


@pytest.mark.parametrize("heading", ["Sukupuoli", "Sex"])
@pytest.mark.parametrize(("men", "women"), UNKNOWN_SEXES)
def test_two_unknown_groups_of_rows_lead_to_both_sexes(heading, men, women):
    groups = ((men, MEN_DYING), (women, WOMEN_DYING))
    text = stacked(*(text_of([heading, "Age", "qx"], x, SHORT_AGES, qx) for x, qx in groups))
    assert following(read_life_table, saved(text)).life_expectancy == BOTH_YEARS


def test_of_three_unknown_columns_the_one_for_everyone_is_advised():
    header = ["Age", "Miehet", "Naiset", "Yhteensä"]
    people = text_of(header, BANDS, times(0.4), times(0.6), PEOPLE)
    table = following(read_age_table, saved(people))
    assert table.total == TOTAL
    assert "column Yhteensä" in str(table)
    between = np.mean([MEN_DYING, WOMEN_DYING], axis=0)
    dying = text_of(header, SHORT_AGES, MEN_DYING, WOMEN_DYING, between)
    assert remedy_in(refusal_of(read_life_table, dying)) == {"columns": "{value: yhteensa}"}


def test_sexes_are_not_advised_against_the_headings():
    for headings in (["Census", "Projection"], ["Niger", "Chad"]):
        text = text_of(["Age", *headings], BANDS, PEOPLE, times(1.1))
        assert "male" not in refusal_of(read_age_table, text)


@pytest.mark.parametrize(
    "columns",
    [
        {"Sterftekans": MEN_DYING, "Levenden": range(9000, 0, -1000), "Overledenen": range(9)},
        {"Erkek qx": MEN_DYING, "Erkek qx low": MEN_DYING, "Kadin qx": WOMEN_DYING},
    ],
)
def test_no_column_is_advised_where_none_is_likely(columns):
    text = text_of(["Age", *columns], SHORT_AGES, *map(list, columns.values()))
    message = refusal_of(read_life_table, text)
    assert "name the one for everyone as value" in message and remedy_in(message) == {}


def test_urban_people_do_not_pass_for_everyone():
    text = text_of(["Age", "Urbana", "Rural"], BANDS, PEOPLE, PEOPLE)
    assert remedy_in(refusal_of(read_age_table, text)) == {}


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("Risk of death per 1000", 1000),
        ("Pr(death)", 1),
        ("qx per 10 000", 1e4),
        ("qx per 100", 100),
    ],
)
def test_probabilities_under_other_headings(heading, scale):
    text = text_of(["Age", heading], SHORT_AGES, [*times(scale, MEN_DYING[:-1]), ""])
    assert read_life_table(saved(text)).life_expectancy == MEN_YEARS


def test_no_part_of_the_people_is_advised_for_everyone():
    text = text_of(["Age", "Urban", "Rural"], BANDS, PEOPLE, PEOPLE)
    assert remedy_in(refusal_of(read_age_table, text)) == {}


def test_a_choice_among_each_sexs_columns_keeps_both_sexes():
    header = ["Age", "Male census", "Male survey", "Female census", "Female survey"]
    text = text_of(header, BANDS, times(0.4), times(0.3), times(0.6), times(0.5))
    assert following(read_age_table, saved(text)).total == pytest.approx(TOTAL)


def test_deaths_and_people_of_one_unknown_sex_are_not_advised():
    header = ["Age", "Deaths A", "Deaths Z", "Population A", "Population Z"]
    text = text_of(header, SHORT_AGES, times(100, MEN_DYING), times(100, WOMEN_DYING), 900, 900)
    assert remedy_in(refusal_of(read_life_table, text)) == {}


@pytest.mark.parametrize("scale", [100, 1000, 100_000])
def test_probabilities_that_end_in_their_scale(scale):
    text = text_of(["x", "qx"], SHORT_AGES, times(scale, MEN_DYING))
    table = read_life_table(saved(text))
    assert table.life_expectancy == MEN_YEARS
    assert f"as probability per {scale}" in str(table)


@pytest.mark.parametrize("scale", [1000, 100_000])
def test_probabilities_whose_scale_is_stated_or_advised(scale):
    values = [*times(scale, MEN_DYING[:-1]), ""]
    for top in (f"x,qx per {scale}", f"Quotients pour {scale}\nx,qx"):
        text = text_of([top], SHORT_AGES, values)
        assert read_life_table(saved(text)).life_expectancy == MEN_YEARS
    unstated = text_of(["x", "qx"], SHORT_AGES, values)
    assert "rate" not in refusal_of(read_life_table, unstated)
    assert following(read_life_table, saved(unstated)).life_expectancy == MEN_YEARS
    unheaded = text_of(["x", "Wert"], SHORT_AGES, times(scale, MEN_DYING))
    assert following(read_life_table, saved(unheaded)).life_expectancy == MEN_YEARS


@pytest.mark.parametrize(
    "heading",
    ["DeathProb", "DEATHPROB", "death_prob", "ProbDeath", "probabilityofdying", "MortProbUSA"],
)
def test_headings_that_are_run_together(heading):
    text = text_of(["Age", heading], SHORT_AGES, MEN_DYING)
    assert read_life_table(saved(text)).life_expectancy == MEN_YEARS
    header = ["Age", f"Male{heading}", f"Female{heading}"]
    text = text_of(header, SHORT_AGES, MEN_DYING, WOMEN_DYING)
    assert read_life_table(saved(text)).life_expectancy == BOTH_YEARS


def with_cause(heading, cause, factor=1):
    return text_of([heading, "Age", "qx"], cause, SHORT_AGES, times(factor, MEN_DYING))


MEN = text_of(["Age", "qx"], SHORT_AGES, MEN_DYING)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_cause("cause", "Falls"), "Falls"),
        (with_cause("cause_name", "All cancers"), "All cancers"),
        (with_cause("rei_name", "All risk factors"), "All risk factors"),
        (with_cause("ICD-10", "I00-I99"), "I00-I99"),
        (with_cause("Item", "Cardiovascular diseases"), "Cardiovascular diseases"),
        (with_cause("Indicator", "Probability of dying from snakebite"), "snakebite"),
        (stacked(with_cause("Cause", "Falls"), with_cause("Cause", "Stroke")), "Falls, Stroke"),
        ("Mortality attributable to high blood pressure\n" + MEN, "blood pressure"),
        ("Cause of death,Drowning\n" + MEN, "Drowning"),
        (MEN + "ICD-10 Codes: C00-C97\n", "C00-C97"),
        (with_cause("Cause", "Neoplasms excluding skin"), "Neoplasms"),
        (text_of(["Age", "Falls", "Stroke"], SHORT_AGES, MEN_DYING, MEN_DYING), "Falls, Stroke"),
        (MEN.replace("qx", "Cancer death rate"), "Cancer death rate"),
        (with_cause("Cause", "All causes excluding circulatory diseases"), "circulatory"),
        (with_cause("CIE-10", "I00-I99"), "I00-I99"),
        (MEN + "\nNote: deaths from stroke only", "stroke"),
    ],
)
def test_one_cause_is_refused_by_name(text, cause):
    for keys in ({}, {"unit": "probability"}, {"columns": {"age": "Age"}}):
        message = refusal_of(read_life_table, text, **keys)
        assert "one cause or risk" in message
        assert cause in message
        assert remedy_in(message) == {}


@pytest.mark.parametrize(
    "text",
    [
        stacked(with_cause("Cause", "Stroke", 0.5), with_cause("Cause", "All causes")),
        "Global Burden of Disease 2021\nProbability of dying from all causes\n" + MEN,
        "Centers for Disease Control\nUnderlying Cause of Death,1999-2020\n" + MEN,
        "Mortality excluding liver disease\n" + MEN,
        "Life table for the hepatitis C model\nMortality from Eurostat\n" + MEN,
        text_of(["Age", "qx", "Comment"], SHORT_AGES, MEN_DYING, ["due to malaria", *[""] * 8]),
        "Source: National Cancer Institute\n" + MEN,
        "Life table 2020-2022 (affected by COVID-19)\n" + MEN,
        "Ministry of Health: Maternal and Child Health Division\n" + MEN,
        with_cause("Cause", "All deaths"),
        with_cause("ICD-10", "A00-U85"),
        stacked(with_cause("Causa", "Tumori", 0.5), with_cause("Causa", "Tutte le cause")),
    ],
)
def test_all_causes_are_read(text):
    assert read_life_table(saved(text)).life_expectancy == MEN_YEARS


@pytest.mark.parametrize(
    "notes",
    [
        '\nFootnotes:\n1,"Estimates are provisional."\n2,"Age at last birthday.",see the methods',
        '\nFootnotes:\n1,"The "usual" residents, by age, sex, and place, are counted."',
        "1,Provisional",
        "1,Revised in,2021,and,2022",
        "1\n2",
        "0,true zero or a value rounded to zero",
        "\nFootnotes:\n1,2021",
        "\n1-3,Provisional figures\n65+,Includes people of unknown age",
        "Last updated,2024",
        "\n(a) Census of,2021\n[2],See table,17\n© Statistisches Bundesamt,2024",
        "\n99,Numbered as in the yearbook",
        "\n,Released,2024",
    ],
)
@pytest.mark.parametrize("keys", [{}, {"columns": {"age": 1}}])
def test_footnotes(notes, keys):
    assert read_age_table(saved(SMALL + notes), **keys).total == 1000


def test_a_row_of_people_is_no_footnote():
    assert read_age_table(saved(SMALL + "No especificado,100")).total == 1100
    apart = SMALL.replace("65+", "\n65 und älter")
    assert following(read_age_table, saved(apart)).total == 1000


def test_footnotes_as_statistics_canada_numbers_them():
    top = 'Population estimates 1 2\n\nGeography,Canada\n"Age group 3 5",2024\n,Persons\n'
    labels = ["0 to 14 years", "15 to 39 years", "40 to 64 years", "65 years and older"]
    rows = lines_of(["All ages", '"1,000"'], *zip(labels, FEW_PEOPLE, strict=True))
    notes = "".join(f'{mark},"A note, on 2021."\n' for mark in range(1, 90))
    assert read_age_table(saved(f"{top}{rows}\nFootnotes:\n{notes}"), "Canada").total == 1000


def test_footnotes_under_ages_that_run_across():
    text = lines_of(["Place", *FEW_BANDS], ["Chad", *FEW_PEOPLE])
    assert read_age_table(saved(text + "1,Counted by age, sex, place, year, 2020")).total == 1000


@pytest.mark.parametrize("mark", ["¹", "*", " (1)", "[a]", " 2)", " [note 3]"])
def test_the_mark_of_a_footnote_is_no_digit(mark):
    table = read_age_table(saved(SMALL.replace("15-39,400", f"15-39{mark},400{mark}")))
    assert (table.total, table.from_age_years) == (1000, (0, 15, 40, 65))


@pytest.mark.parametrize("heading", ["Region, subregion, country or area *", "Country", "Land"])
@pytest.mark.parametrize("other", ["region", "Location", "Name"])
def test_a_second_column_of_places(heading, other):
    text = lines_of(
        [f'"{heading}"', *FEW_BANDS, other],
        ["Egypt", *FEW_PEOPLE, "North Africa"],
        ["Libya", *times(3, FEW_PEOPLE), "North Africa"],
        ["Peru", *times(2, FEW_PEOPLE), "South America"],
    )
    table = read_age_table(saved(text), "Egypt")
    assert (table.total, table.location) == (1000, "Egypt")


@pytest.mark.parametrize("heading", ["State", "Region"])
@pytest.mark.parametrize("part", ["Jalisco", "The north"])
def test_one_state_does_not_pass_for_the_country_beside_it(heading, part):
    text = text_of(["Country", heading, "Age", "Population"], "Mexico", part, BANDS, PEOPLE)
    assert "no location Mexico" in refusal_of(read_age_table, text, "Mexico")


def states(heading, *names):
    return stacked(*(text_of([heading, "Age", "Population"], x, BANDS, PEOPLE) for x in names))


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (states("State", "México", "Jalisco"), "MEX"),
        (states("State", "México", "Jalisco"), "Mexico"),
        (states("Entidad", "México"), "MX"),
        (states("NOM_ENT", "MEXICO", "JALISCO", "SONORA"), "MEX"),
        (states("State", "MEX", "JAL"), "MEX"),
        (states("Location", "Georgia", "Texas", "Ohio"), "GEO"),
        (states("Province", "Luxembourg", "Namur"), "LUX"),
        (states("State", "Niger", "Lagos"), "562"),
        (states("State", "CA", "GA", "IN"), "India"),
        (text_of(["Age", "México", "Jalisco"], BANDS, PEOPLE, PEOPLE), "MEX"),
    ],
)
def test_a_state_does_not_pass_for_the_country_of_its_name(text, wanted):
    assert "to be a state or province" in refusal_of(read_age_table, text, wanted)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (states("State", "México", "Jalisco"), {"location": "México"}),
        (states("State", "MEX", "JAL"), {"where": {"State": "MEX"}}),
        (states("State", "India", "Punjab"), {"location": "IND"}),
        (states("Location", "Georgia", "Armenia", "World"), {"location": "GEO"}),
        (states("Member State", "Luxembourg", "France"), {"location": "LUX"}),
    ],
)
def test_a_state_or_a_country_that_is_meant_is_read(text, keys):
    assert read_age_table(saved(text), **keys).total == TOTAL


OLD_AGES = [*SHORT_AGES, 100, 105, 110]
ALIVE = [100_000, 97_000, 96_600, 96_100, 93_700, 89_000, 76_500, 44_400, 5300, 90, 1, 0]


@pytest.mark.parametrize("blank", ["", "-", "..."])
@pytest.mark.parametrize("blanks", [1, 2])
def test_blanks_at_the_oldest_ages_are_nobody(blank, blanks):
    def ending(values, filler):
        return [*values[:-blanks], *[filler] * blanks]

    deaths = [3000, 100, 50, 160, 310, 830, 2100, 2600, 1500, 40, 1, 0]
    tables = [
        lambda x: text_of(["Age", "lx"], OLD_AGES, ending(ALIVE, x)),
        lambda x: text_of(["Age", "Deaths", "Pop"], OLD_AGES, ending(deaths, x), ending(ALIVE, x)),
    ]
    for table in tables:
        with_zeros = read_life_table(saved(table(0))).life_expectancy
        assert read_life_table(saved(table(blank))).life_expectancy == pytest.approx(with_zeros)
    people = text_of(
        ["Age", "Population"], [*FEW_BANDS[:3], "65-99", 100, 105], [*FEW_PEOPLE, 0, 0]
    )
    assert read_age_table(saved(people.replace(",0\n", f",{blank}\n", blanks))).total == 1000


def test_a_blank_after_many_survivors_is_not_their_sudden_death():
    short = read_life_table(saved(text_of(["Age", "lx"], SHORT_AGES[:-1], ALIVE[:8])))
    blank = read_life_table(saved(text_of(["Age", "lx"], SHORT_AGES, [*ALIVE[:8], ""])))
    assert blank.hazard_per_year == short.hazard_per_year


@pytest.mark.parametrize(
    "labels",
    [
        ["0~14", "15~39", "40~64", "65~"],
        ["0 a 14 anos", "15 a 39 anos", "40 a 64 anos", "65 ou mais"],
        ["Moins de 15 ans", "15 à 39 ans", "40 à 64 ans", "65 ans ou plus"],
        ["0-14", "15-39", "40-64", "plus de 64 ans"],
        ["unter 15", "15 bis unter 40", "40 bis unter 65", "65 und älter"],
        ["bis 14", "15 bis 39", "40 bis 64", "ab 65"],
        ["0〜14歳", "15〜39歳", "40〜64歳", "65歳以上"],
        ["0..14", "15..39", "40..64", "65..120"],
        ["[0;15)", "[15;40)", "[40;65)", "[65;Inf)"],
        ["०-१४ वर्ष", "१५-३९ वर्ष", "४०-६४ वर्ष", "६५ से अधिक"],  # noqa: RUF001
    ],
)
@pytest.mark.parametrize("heading", ["Ikä", "Age group"])
def test_the_numbers_in_a_label_are_enough(labels, heading):
    path = saved(text_of([heading, "Population"], labels, FEW_PEOPLE))
    tables = [read_age_table(path, columns={"age": name}) for name in (heading, 1)]
    for table in [*tables, following(read_age_table, path)]:
        assert (table.total, table.from_age_years) == (1000, (0, 15, 40, 65))


def test_single_years_in_words():
    labels = ["unter 1 Jahr", *(f"{age}-Jährige" for age in range(1, 50)), "50 und älter"]
    text = text_of(["Alter", "Population"], labels, 10)
    assert read_age_table(saved(text), columns={"age": 1}).from_age_years == tuple(range(51))


def test_a_tilde_needs_no_keys():
    assert read_age_table(saved(SMALL.replace("-", "~"))).total == 1000


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["0 à 14", "20 à 39", "40 à 64", "65 ou plus"], "there is a gap"),
        (["0 à 14", "10 à 39", "40 à 64", "65 ou plus"], "overlaps"),
        ([f"{age}-Jährige" for age in range(4)], "the table stops"),
        ([f"{age}-Jährige" for age in range(1, 5)], "youngest ages are missing"),
        (["0-4", "05-Sep", "Oct-14", "15+"], "05-Sep is not an age"),
    ],
)
def test_labels_in_words_are_still_checked(labels, message):
    text = text_of(["Age", "Population"], labels, FEW_PEOPLE)
    assert message in refusal_of(read_age_table, text, columns={"age": "Age"})
