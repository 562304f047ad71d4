"""Another place, another sex or another measure never passes for the one that was asked for."""

import numpy as np
import pytest

from hcvjax import HcvjaxError, read_age_table, read_life_table
from tests.inputs.tables import (
    AGES,
    BANDS,
    DYING,
    EXPECTANCY,
    LABELS,
    PEOPLE,
    RATES,
    SURVIVORS,
    TOTAL,
    YEARS_LIVED,
    book_of,
    following,
    lines_of,
    saved,
    stacked,
    text_of,
    times,
)


def places(*names):
    """The first has the known total, the second twice that, and so on."""
    header = ["Location", "Age", "Population"]
    tables = (text_of(header, f'"{x}"', BANDS, times(n)) for n, x in enumerate(names, 1))
    return saved(stacked(*tables))


@pytest.mark.parametrize(
    ("wanted", "other"),
    [
        ("Sudan", "South Sudan"),
        ("Niger", "Nigeria"),
        ("Niger", "Niger State"),
        ("Guinea", "Guinea-Bissau"),
        ("Guinea", "Papua New Guinea"),
        ("Congo", "Democratic Republic of the Congo"),
        ("Congo", "Congo, Dem. Rep."),
        ("Congo", "Congo (DRC)"),
        ("Korea", "Korea (DPR)"),
        ("Korea", "Republic of Korea"),
        ("South Korea", "Dem. People's Republic of Korea"),
        ("Virginia", "West Virginia"),
        ("Ireland", "Northern Ireland"),
        ("China", "China, Hong Kong SAR"),
        ("Samoa", "American Samoa"),
        ("Dominica", "Dominican Republic"),
        ("Oceania", "Oceania (excluding Australia)"),
    ],
)
def test_part_of_a_name_is_no_match_but_is_offered_first(wanted, other):
    with pytest.raises(HcvjaxError, match=f"no location {wanted};") as refusal:
        read_age_table(places("Chad", other), wanted)
    assert str(refusal.value).endswith(f"{other}, Chad")
    assert read_age_table(places(wanted, other), wanted).total == TOTAL


@pytest.mark.parametrize(
    ("wanted", "label"),
    [
        ("Vietnam", "Viet Nam"),
        ("VNM", "Viet Nam"),
        ("704", "Viet Nam"),
        ("Netherlands", "NLD"),
        ("Turkey", "Türkiye"),
        ("South Korea", "Korea, Rep."),
        ("DR Congo", "Congo, Dem. Rep."),
        ("Iran", "Iran (Islamic Republic of)"),
        ("United States", "United States of America"),
        ("Punjab", "State - PUNJAB (03)"),
        ("Lahore", "Lahore District"),
        ("Albury", "Albury (C)"),
        ("Oslo", "0301 Oslo"),
        ("Belgium", "BE:Belgium"),
    ],
)
def test_a_place_is_found_by_its_code_or_alias(wanted, label):
    table = read_age_table(places("Chad", label), wanted)
    assert (table.location, table.total) == (label, 2 * TOTAL)


def test_a_code_is_the_files_own_before_it_is_a_countrys():
    with pytest.raises(HcvjaxError, match="no location Canada"):
        read_age_table(places("CA", "NY", "TX"), "Canada")
    header = ["Area code", "Area name", "Age", "Population"]
    text = stacked(
        text_of(header, "E07", "Adur", BANDS, PEOPLE),
        text_of(header, "E08", "Bury", BANDS, times(2)),
    )
    assert read_age_table(saved(text), "E08").location == "Bury"


def test_a_country_in_a_title_or_heading_is_checked():
    titled = saved("Norway, Population size\n" + text_of(["Age", "Total"], BANDS, PEOPLE))
    assert read_age_table(titled, "Norway").total == TOTAL
    with pytest.raises(HcvjaxError, match="a table of Norway, not of Sweden"):
        read_age_table(titled, "Sweden")
    wide = saved(text_of(["Age", "Niger", "Nigeria"], BANDS, PEOPLE, times(2)))
    assert read_age_table(wide, "Nigeria").total == 2 * TOTAL


PLAIN = text_of(["Age", "Total"], BANDS, PEOPLE)


@pytest.mark.parametrize(
    "save",
    [
        lambda: saved("Table 3. Female population\n" + PLAIN),
        lambda: saved("SEX,Females\n\n" + PLAIN),
        lambda: saved(PLAIN + "Gender: Female\n"),
        lambda: saved(PLAIN, name="POPULATION_FEMALE.csv"),
        lambda: saved(PLAIN.replace("Total", "Women")),
        lambda: saved(text_of(["Age", "Sex", "Value"], BANDS, "F", PEOPLE)),
        lambda: saved(text_of(["Age", "Dim1", "Value"], BANDS, "Female", PEOPLE)),
        lambda: saved(lines_of(["", "Females"], ["Place", *BANDS], ["Chad", *PEOPLE])),
        lambda: book_of(Females=[["Age", "Persons"], *zip(BANDS, PEOPLE, strict=True)]),
    ],
)
def test_a_table_of_women_says_so_and_is_no_other_sexs(save):
    path = save()
    for sex in (None, "female"):
        table = read_age_table(path, sex=sex)
        assert table.total == TOTAL
        assert "women only" in str(table)
    for sex in ("male", "both"):
        with pytest.raises(HcvjaxError, match=r"but for women only.*one of: female"):
            read_age_table(path, sex=sex)


@pytest.mark.parametrize("title", ["Males and females", "Population of Malé", "Source: UN Women"])
def test_a_title_that_names_no_one_sex(title):
    path = saved(f"{title}\n" + PLAIN.replace("Total", "Population"))
    assert "only" not in str(read_age_table(path))
    with pytest.raises(HcvjaxError, match=r"leave sex out|one of: both"):
        read_age_table(path, sex="male")


DEATHS = np.round(1e5 * SURVIVORS * DYING)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (text_of(["Age", "Number of deaths"], BANDS, PEOPLE), "holds deaths"),
        (text_of(["Age", "DeathMale", "DeathFemale"], BANDS, PEOPLE, PEOPLE), "holds deaths"),
        ("UN Population Division\nDeaths (thousands)\n" + PLAIN, "holds deaths"),
        (text_of(["Age", "Item", "Value"], BANDS, "Deaths", PEOPLE), "holds deaths"),
        ("Death rates\n" + text_of(["Age", "Total"], LABELS, RATES), "holds death rates"),
        (text_of(["Age", "Births"], BANDS, PEOPLE), "none of its columns"),
        (text_of(["Age", "Value"], LABELS, DEATHS), "fall steeply at age 5"),
        (text_of(["Age", "Value"], BANDS, [900, 90, *PEOPLE[:1:-1]]), "fall steeply at age 5"),
        (text_of(["Age", "Value"], BANDS, [2**x for x in range(18)]), "median age is 85"),
        (text_of(["Age", "Value"], LABELS, RATES), "does not look like a population"),
    ],
)
def test_deaths_and_rates_are_not_people(text, message):
    with pytest.raises(HcvjaxError, match=message):
        read_age_table(saved(text))


@pytest.mark.parametrize(
    ("counts", "median"),
    [
        ([round(20_000 * 0.8**band) for band in range(18)], 15),
        ([5, 5, 4, 3, 8, 16, 19, 14, 10, 7, 4, 3, 1, 1, 0, 0, 0, 0], 32),
        ([4, 1, 2, 2, 3, 5, 5, 6, 9, 20, 60, 250, 700, 1700, 2400, 2000, 1300, 900], 73),
    ],
    ids=["a young country", "migrant workers", "a retirement town"],
)
def test_real_populations_are_plausible(counts, median):
    assert read_age_table(saved(text_of(["Age", "Value"], BANDS, counts))).median_age == median


def test_an_odd_cohort_is_read_when_it_is_meant():
    path = saved("Age,Population\n0-79,0\n80-89,40\n90+,10\n")
    assert following(read_age_table, path).median_age == 86
    path = saved(text_of(["Age", "mx"], LABELS, [1e-9] * 18 + [0.02]))
    assert following(read_life_table, path).life_expectancy == pytest.approx(135)


def test_a_life_table_is_held_to_its_own_life_expectancy():
    left = np.cumsum(YEARS_LIVED[::-1])[::-1] / SURVIVORS
    right = saved(text_of(["Age", "mx", "ex"], AGES, RATES, left))
    assert read_life_table(right).life_expectancy == pytest.approx(EXPECTANCY)
    with pytest.raises(HcvjaxError, match=f"but states {EXPECTANCY:.1f}"):
        read_life_table(saved(text_of(["Age", "mx", "ex"], AGES, times(1.5, RATES), left)))


def test_people_and_bare_deaths_are_no_life_table():
    with pytest.raises(HcvjaxError, match="plausible life table in no unit"):
        read_life_table(saved(PLAIN))
    with pytest.raises(HcvjaxError, match="people of 70 die at under half the rate"):
        read_life_table(
            saved(text_of(["Age", "Value"], BANDS, [*times(2e-5)[:-1], 0.2])), unit="rate"
        )
    with pytest.raises(HcvjaxError, match="not the people at risk"):
        read_life_table(saved(text_of(["Age", "Deaths (thousands)"], LABELS, DEATHS / 1000)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines_of(["Place", *range(100), "Oldest"], ["Chad", *[9] * 101]), "Oldest is not an age"),
        (lines_of(["Place", "Total", *BANDS], ["Chad", 2 * TOTAL, *PEOPLE]), "the total is 34200"),
        (
            lines_of(["Place", *BANDS], ["Chad", *PEOPLE]).replace("15-19", "Teens"),
            "Teens is not an age",
        ),
        (PLAIN + "0-14,9000\n", "0-14 overlaps narrower bands, which add to 5,100"),
    ],
)
def test_no_age_is_lost_or_counted_twice(text, message):
    with pytest.raises(HcvjaxError, match=message):
        read_age_table(saved(text))
