"""Tables as their publishers serve them give the publishers' own figures."""

import pytest

from hcvjax import HcvjaxError, read_age_table, read_life_table
from tests.inputs.tables import following


@pytest.fixture
def downloads(shared):
    return shared / "demography" / "downloads"


@pytest.mark.parametrize(
    ("name", "location", "year", "total", "median", "words"),
    [
        ("eurostat_wide_renamed.xlsx", "Belgium", 2019, 5_810_693, 42, "women only"),
        ("eurostat_wide.xlsx", "Belgium", 2019, 5_810_693, 42, "women only"),
        ("wpp2019_workbook.xlsx", "Pakistan", 2020, 220_892.3, 22, "Pakistan, 2020"),
        ("un_portal.xlsx", "Zambia", 2020, 18_927.7, 17, "Zambia, 2020, both sexes"),
        ("wpp2017_women.csv", "India", 2015, 630_488, 27, "women only"),
        ("wpp2019_men_many_places.txt", "Vietnam", 2020, 48_598.3, 31, "Viet Nam, 2020, men only"),
        ("us_census_idb.csv", "Nigeria", None, 225_082_083, 18, "both sexes"),
        ("eurostat_long.csv", "Italy", None, 60_359_546, 46, "Italy"),
        ("oecd_sdmx.csv", None, 2010, 16_615.4, 40, "Netherlands"),
        ("kosis.csv", "Whole country", "June 2024", 51_271_480, 46, "2024.06"),
        ("abs_regions.xlsx", "Albury", None, 55_055, 38, "Albury (C)"),
    ],
)
def test_age_tables(downloads, name, location, year, total, median, words):
    table = read_age_table(downloads / name, location, year)
    assert (table.total, table.median_age) == (pytest.approx(total, abs=0.06), median)
    assert words in str(table)


@pytest.mark.parametrize(
    ("name", "keys", "years", "words"),
    [
        ("cdc_females_2020.xlsx", {}, 79.88, "women only"),
        ("cdc_females_2020.xlsx", {"sex": "female"}, 79.88, "women only"),
        ("ssa_males.csv", {"year": 2017}, 75.97, " men only"),
        ("ons_england.xlsx", {"sheet": "2017-2019"}, 81.5, "male and female"),
        ("ons_england.xlsx", {"sheet": "2017-2019", "sex": "male"}, 79.67, "(men only"),
        ("ons_england.xlsx", {"sheet": "2017-2019", "sex": "female"}, 83.33, "women only"),
        ("hmd_norway_rates_2023.txt", {"year": 2023}, 83.01, "missing from age 109"),
        ("hmd_norway_rates_2023.txt", {"year": 2023, "unit": "rate"}, 83.01, "as rate"),
        ("wonder_2016.txt", {}, 79.0, "deaths over people"),
    ],
)
def test_life_tables(downloads, name, keys, years, words):
    table = read_life_table(downloads / name, **keys)
    assert table.life_expectancy == pytest.approx(years, abs=0.1)
    assert words in str(table)


@pytest.mark.parametrize(
    ("name", "location", "year", "message"),
    [
        ("wpp2019_men_without_sudan.txt", "Sudan", 2020, "no location Sudan.*first: South Sudan"),
        ("hmd_norway_rates_2019.txt", None, 2019, "it holds death rates"),
        ("wpp_deaths_indonesia.csv", "Indonesia", 2020, "it holds deaths"),
    ],
)
def test_wrong_data_is_refused(downloads, name, location, year, message):
    with pytest.raises(HcvjaxError, match=message):
        read_age_table(downloads / name, location, year)


def test_deaths_do_not_pass_for_rates(downloads):
    with pytest.raises(HcvjaxError, match="check that it is a table of mortality"):
        read_life_table(downloads / "wpp_deaths_indonesia.csv", unit="rate_per_1000")


def test_the_message_leads_through_an_odd_layout(downloads):
    census = following(read_age_table, downloads / "us_census_estimates.csv", year=2024)
    assert (census.total, census.median_age) == (340_110_988, 39)
    assert following(read_age_table, downloads / "kosis.csv").total == 51_271_480
