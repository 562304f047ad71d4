from pathlib import Path

import numpy as np
import openpyxl
import pytest

from hcvjax import HcvjaxError, read_age_table, read_life_table
from tests.inputs.tables import (
    AGES,
    DYING,
    EXPECTANCY,
    LABELS,
    RATES,
    SURVIVORS,
    WIDTHS,
    YEARS_LIVED,
    saved,
    text_of,
)

PLAIN = text_of(["Age", "mx"], LABELS, RATES)
PLACES = text_of(
    ["Country", "Year", "age", "MX"],
    ["Côte d'Ivoire"] * 19 + ["Perú"] * 19,
    [2020] * 38,
    AGES * 2,
    RATES + [2 * x for x in RATES],
)
SIDE_BY_SIDE = "Males,,,Females,\n" + text_of(
    ["age", "mx", "", "age", "mx"], AGES, RATES, [""] * 19, AGES, RATES
)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "A title\n\n" + PLAIN.upper().replace("\n", "\r\n\r\n") + "Source: ours, 2020\n",
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "     ").replace(".", ","),
        PLAIN.replace("-", "\N{EN DASH}"),
        text_of(["Age group", "Deaths per 1000"], LABELS[::-1], [1000 * x for x in RATES[::-1]]),
        text_of(["x", "qx", "ex"], AGES, DYING, [1 / x for x in RATES]),
        text_of(
            ["AGE", "LX", "LX", "EX"],
            AGES,
            YEARS_LIVED * 1e5,
            SURVIVORS * 1e5,
            [1 / x for x in RATES],
        ),
        text_of(["Age", "Male mx", "Female mx"], AGES, RATES, RATES),
        SIDE_BY_SIDE,
        text_of(
            ["IndicatorName", "SourceYear", "Location", "AgeStart", "Age", "Value"],
            ['"Age specific mortality rate m(x,n)"'] * 19,
            [2024] * 19,
            ["Kenya"] * 19,
            AGES,
            LABELS,
            RATES,
        ),
    ],
)
def test_layouts_give_the_same_life_expectancy(text):
    assert read_life_table(saved(text)).life_expectancy == pytest.approx(EXPECTANCY, abs=1e-6)


def test_an_open_band_without_a_rate_is_extrapolated_and_says_so():
    table = read_life_table(saved(text_of(["Age", "lx"], AGES, SURVIVORS * 1e5)))
    assert table.life_expectancy == pytest.approx(EXPECTANCY, abs=0.5)
    assert "extrapolated" in str(table)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(encoding):
    table = read_life_table(saved(PLACES, encoding), location="cote d'ivoire")
    assert (table.location, table.year) == ("Côte d'Ivoire", "2020")
    assert table.life_expectancy == pytest.approx(EXPECTANCY)


@pytest.mark.parametrize("year", ['"2,020"', "2.020", "2020.0", "2.020E+03"])
def test_a_year_formatted_as_a_number(year):
    assert read_life_table(saved(PLACES.replace("2020", year)), "Peru", 2020).year == "2020"


def test_the_uns_bulk_layout():
    header = (
        "SortOrder,LocID,Notes,ISO3_code,LocTypeName,Location,VarID,Variant,Time,MidPeriod,SexID,"
        "Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax"
    )
    rows = [
        f'1,4,,AAA,Country/Area,"{place}",2,Medium,{year},{year}.5,1,{sex},'
        f"{LABELS[i]},{age},{int(WIDTHS[i]) if age < 85 else -1},"
        f"{RATES[i] * k},{1 - (1 - DYING[i]) ** k},0.9,"
        f"{SURVIVORS[i] * 1e5},5,{YEARS_LIVED[i] * 1e5},0.9,100,10,2.5"
        for place in ("Niger", "Nigeria", "Korea, South")
        for year in (2019, 2020)
        for sex in ("Male", "Female", "Total")
        for k in [1 if (place, year, sex) == ("Niger", 2020, "Total") else 2]
        for i, age in enumerate(AGES)
    ]
    path = saved("\n".join([header, *rows]))
    assert read_life_table(path, location="Niger", year=2020).life_expectancy == pytest.approx(
        EXPECTANCY
    )
    assert read_life_table(path, "Niger", 2020, sex="male").life_expectancy < EXPECTANCY - 5
    with pytest.raises(HcvjaxError, match="several years; set year to one of: 2019, 2020"):
        read_life_table(path, location="Niger")


def test_ages_may_run_across_the_columns():
    book = openpyxl.Workbook()
    for row in (
        ["Population by age, in thousands"],
        ["Index", "Region, subregion, country or area *", "Location code", "Year", *LABELS],
        [1, "Africa"],
        [2, "Kenya", 404, 2020, *RATES],
        [3, "Kenya", 404, 2021, *[-1] * 19],
        [4, "Mali", 466, 2020, *[10] * 19],
    ):
        book.active.append(row)
    book.save("book.xlsx")
    mali = read_age_table("book.xlsx", "Mali")
    assert (mali.total, mali.median_age, mali.year) == (190, 42, "2020")
    kenya = read_life_table("book.xlsx", "Kenya", 2020, unit="rate")
    assert kenya.life_expectancy == pytest.approx(EXPECTANCY)
    with pytest.raises(HcvjaxError, match="set unit to one of"):
        read_life_table("book.xlsx", "Kenya", 2020)
    with pytest.raises(HcvjaxError, match="row 5: -1 is negative"):
        read_age_table("book.xlsx", "Kenya", 2021)


def test_only_what_the_file_says_is_reported_as_understood():
    table = read_life_table(saved(PLAIN), "India", 2020)
    assert (table.location, table.year) == (None, None)
    assert "no column to check India and 2020 against" in str(table)
    assert "sexes" not in str(table)


def test_a_workbook_with_two_tables_asks_which():
    book = openpyxl.Workbook()
    for name, factor in (("Then", 2), ("Now", 1)):
        sheet = book.create_sheet(name)
        for row in [["Age", "mx"], *zip(AGES, np.multiply(RATES, factor), strict=True)]:
            sheet.append(row)
    book.save("book.xlsx")
    assert read_life_table("book.xlsx", sheet="Now").life_expectancy == pytest.approx(EXPECTANCY)
    with pytest.raises(HcvjaxError, match=r"set sheet.*Then, Now"):
        read_life_table("book.xlsx")


def without_row(text, row):
    return "".join(line for number, line in enumerate(text.splitlines(True), 1) if number != row)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLACES, "several locations; set location to one of: Côte d'Ivoire, Perú"),
        (
            PLAIN.replace("mx", "value"),
            "unit.*unclear; set unit to one of: rate, for 66.5 years, or probability",
        ),
        (
            text_of(["Age", "mx"], AGES, [1000 * x for x in RATES]),
            "life expectancy of 0.1 years; set unit",
        ),
        (without_row(PLAIN, 6), "table.csv, row 6: there is a gap before it, from age 15 to 19"),
        (without_row(text_of(["Age", "mx"], AGES, RATES), 6), "row 6: there is a gap"),
        (without_row(PLAIN, 2), "row 2: the youngest ages are missing"),
        (without_row(PLAIN, 20), "row 19: the table stops"),
        (PLAIN.replace("10-14", "10-16"), "row 6: age 15-19 overlaps row 5"),
        (PLAIN.replace("10-14,", "10-14,-"), "row 5: .* is negative"),
        (PLAIN.replace("1-4", "01-Apr"), "row 3: 01-Apr is not an age"),
        (PLAIN.replace(str(RATES[3]), "n/a"), "row 5: n/a is not a number"),
        (
            text_of(["Age", "mx"], AGES, [str(x).replace(".", ",") for x in RATES]),
            "row 2: it has more cells",
        ),
        (SIDE_BY_SIDE.replace(",,10,", ",,11,"), "row 6: its ages differ"),
        (SIDE_BY_SIDE.partition("\n")[2], r"which of its columns \(mx, mx\)"),
        (PLAIN.replace("Age", "A\0ge"), "not text in .*; save it as UTF-8"),
        ("<html><table>", "it is a web page"),
        ("%PDF-1.7", "it is a PDF; copy its table"),
        ("", "no table by age"),
        ("\0\1\2", "not text"),
    ],
)
def test_faults_name_the_file_the_row_and_the_remedy(text, message):
    with pytest.raises(HcvjaxError, match=message):
        read_life_table(saved(text))


def test_a_huge_file_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(HcvjaxError, match="over the limit of 50 MB"):
        read_life_table("huge.csv")


@pytest.mark.parametrize(
    "rows",
    [
        'Age,Population\n0-19,"1,200,000"\n20-59,"18,00,000"\n60+,600\nAll ages,"3,000,600"',
        "Age,60+,20-59,0-19\nPeople,600,1800000,1200000",
        "Age;Population\n0-19;1.200.000\n20-59;1.800.000\n60 and over;600",
        "Age;Males;Females\nUnder 20;600 000;600 000\n20 to 59;900 000;900 000\n60+;300;300",
    ],
)
def test_age_tables(rows):
    table = read_age_table(saved(rows))
    assert (table.total, table.median_age, table.from_age_years) == (3_000_600, 26, (0, 20, 60))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "Age;Population\n0-19;1.200\n20-59;1.800\n60+;600",
            "row 2: 1.200 could be thousands or a decimal",
        ),
        ("Age,Population\n0-19,10\n20-59,10\n60+,10\nTotal,90", "row 5: the total is 90"),
        (PLAIN, "counts people"),
    ],
)
def test_unclear_age_tables(rows, message):
    with pytest.raises(HcvjaxError, match=message):
        read_age_table(saved(rows))


@pytest.mark.parametrize(
    ("name", "choice", "years"),
    [
        ("srs_life_table_india_punjab_2020-24.csv", {"location": "Punjab"}, 71.0),
        ("srs_life_table_india_punjab_2020-24.csv", {"location": "India"}, 70.6),
        ("who_gho_life_table_nigeria_2019.csv", {}, 62.6),
        ("hmd_usa_bltper_1x1_2014-2015.txt", {"year": 2014}, 79.10),
        ("hmd_usa_bltper_1x1_2014-2015.txt", {"year": 2015}, 78.95),
    ],
)
def test_downloaded_life_tables_give_their_own_life_expectancy(shared, name, choice, years):
    assert read_life_table(shared / "demography" / name, **choice).life_expectancy == pytest.approx(
        years, abs=0.5
    )


def test_downloaded_rates_and_censuses(shared):
    folder = shared / "demography"
    rates = read_life_table(folder / "srs_death_rates_india_punjab_2020.csv", "Punjab")
    assert rates.hazard_per_year[0] == pytest.approx(0.0208)
    both, male, female = (
        read_life_table(folder / "wpp2024_mx_long.csv", "Egypt", 2020, sex=x).life_expectancy
        for x in (None, "male", "female")
    )
    assert both == pytest.approx((105 * male + 100 * female) / 205, abs=0.05)
    assert (
        read_age_table(folder / "wpp2024_population_long.csv", "India", 2020).total == 1_402_617_694
    )
    for suffix in ("csv", "xlsx"):
        census = read_age_table(folder / f"census2011_C-13_india_punjab.{suffix}", "Punjab")
        assert (census.total, census.median_age) == (27_743_338, 27)
