"""Each kind of layout that publishers use, and the keys that read the others."""

import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from hcvjax import HcvjaxError, read_age_table, read_life_table
from tests.helpers import ROOT
from tests.inputs.tables import (
    AGES,
    BANDS,
    DYING,
    EXPECTANCY,
    LABELS,
    MEDIAN,
    PEOPLE,
    RATES,
    TOTAL,
    following,
    lines_of,
    saved,
    stacked,
    text_of,
    times,
)

PLAIN = text_of(["Age", "Population"], BANDS, PEOPLE)
HALF, STARTS = times(0.5), list(range(0, 90, 5))
CODES = ["Y_LE4", *(f"Y{age}T{age + 4}" for age in STARTS[1:-1]), "Y_GE85"]
AGE_TABLES = {
    "a date for the year, beside an index": lines_of(
        ["Index", "Country", "Reference date (as of 1 July)", *BANDS],
        [1901, "Chad", 2015, *HALF],
        [1902, "Chad", 2020, *PEOPLE],
    ),
    "no headings beside the ages": lines_of(
        ["", "", *BANDS],
        ["", "", *["Median"] * 18],
        ["Chad", 2020, *PEOPLE],
        ["Mali", 2020, *HALF],
    ),
    "a column that is not filled in": lines_of(
        ["Place", *STARTS[:16], "80+", 80, "85+"], ["Chad", *PEOPLE[:16], "…", *PEOPLE[16:]]
    ),
    "an open band in place of the oldest": lines_of(
        ["Place", *BANDS[:16], "80+", *BANDS[16:]], ["Chad", *PEOPLE[:16], 300, "…", "…"]
    ),
    "an open band with no age": lines_of(
        ["GEO/AGE", *BANDS[:-1], "85-89", "Open-ended age class", "Unknown"],
        ["Chad", *PEOPLE[:-1], ":", 100, 0],
    ),
    "years over ages": lines_of(
        ["", 2015, *[""] * 17, 2020], ["Place", *BANDS, *BANDS], ["Chad", *HALF, *PEOPLE]
    ),
    "sexes over ages": lines_of(
        ["", "Males", *[""] * 17, "Females"], ["Place", *BANDS, *BANDS], ["Chad", *HALF, *HALF]
    ),
    "headings under the ages": lines_of(
        ["", "", "Age group (years)"],
        ["", "", *BANDS, "Total persons"],
        ["LGA code", "LGA name", *["no."] * 19],
        [1, "Chad", *PEOPLE, TOTAL],
        [2, "Mali", *HALF, TOTAL / 2],
    ),
    "ages under another heading, and percentages": text_of(
        ["GROUP", "Population", "% of Population", "Sex ratio of the population"],
        BANDS,
        PEOPLE,
        5,
        1,
    ),
    "coded ages": text_of(
        ["freq", "age", "sex", "geo", "TIME_PERIOD", "OBS_VALUE"],
        "A",
        CODES,
        "T",
        "TD",
        2020,
        PEOPLE,
    ),
    "ages and sexes in the name of a series": stacked(
        *(
            text_of(
                ["Series", "2020 [YR2020]"], [f'"Population ages {x}, {sex}"' for x in BANDS], HALF
            )
            for sex in ("male", "female")
        )
    ),
    "ages in Spanish": text_of(
        ["Edad", "Total"], [f"{x} años" for x in BANDS[:-1]] + ["85 y más años"], PEOPLE
    ),
    "ages among a heading's keys": lines_of(
        ["Entity", *(f"Population - Sex: all - Age: {x} - Variant: estimates" for x in BANDS)],
        ["Chad", *PEOPLE],
    ),
    "subtotals and a median": PLAIN + f"0-14,5100\n65+,1500\nMedian age,27.1\nTotal,{TOTAL}\n",
    "a code for all ages": text_of(["AGE", "POP2020"], [*STARTS, 999], [*PEOPLE, TOTAL]),
    "a section for each sex": lines_of(
        ["Age", "Number"],
        ["Males"],
        *zip(BANDS, HALF, strict=True),
        ["Females"],
        *zip(BANDS, HALF, strict=True),
    ),
    "a place written once": stacked(
        text_of(["Country", "Age", "Number"], ["Mali", *[""] * 17], BANDS, HALF),
        text_of(["Country", "Age", "Number"], ["Chad", *[""] * 17], BANDS, PEOPLE),
    ),
    "rural and urban rows": stacked(
        *(
            text_of(
                ["Country or Area", "Area", "Age", "Source Year", "Value"],
                "Chad",
                x,
                BANDS,
                2022,
                n,
            )
            for x, n in (("Urban", HALF), ("Total", PEOPLE))
        )
    ),
}


@pytest.mark.parametrize("kind", AGE_TABLES)
def test_layouts_give_the_same_people(kind):
    table = read_age_table(saved(AGE_TABLES[kind]), "Chad", 2020)
    assert (table.total, table.median_age) == (TOTAL, MEDIAN)


AT_RISK = times(1000, [*PEOPLE, 50])
LIFE_TABLES = {
    "deaths with people": text_of(
        ["Age", "Deaths", "Population", "Crude Rate"],
        LABELS,
        np.multiply(RATES, AT_RISK),
        AT_RISK,
        1,
    ),
    "people in thousands": text_of(
        ["Age", "Deaths", "Population (thousands)"], LABELS, times(1e5, RATES), 100
    ),
    "per 100,000": text_of(["Age", "Rate per 100000"], LABELS, times(1e5, RATES)),
    "the scale in a note": text_of(["Age", "Crude Rate"], LABELS, times(1e5, RATES))
    + '"Calculate Rates Per: 100,000"\n',
    "the measure in the title": "Death rates\n" + text_of(["Age", "Total"], LABELS, RATES),
    "the oldest missing": text_of(
        ["Age", "mx"], [*AGES, *range(90, 130, 5)], [*RATES, *[RATES[-1]] * 6, ".", "."]
    ),
    "sexes side by side under titles": '"Life table, Males",,,"Life table, Females"\n'
    + text_of(["age", "mx", "", "age", "mx"], AGES, RATES, "", AGES, RATES),
    "units under the headings": "Age,qx,ex\n"
    + text_of(["", "rate", "years"], AGES, DYING, [*[""] * 18, 1 / RATES[-1]]),
}


@pytest.mark.parametrize("kind", LIFE_TABLES)
def test_layouts_give_the_same_mortality(kind):
    table = read_life_table(saved(LIFE_TABLES[kind]))
    assert table.life_expectancy == pytest.approx(EXPECTANCY, abs=0.01)


def coded(heading, **factors):
    header = [heading, "Age", "Population"]
    return stacked(*(text_of(header, x.lstrip("_"), BANDS, times(n)) for x, n in factors.items()))


@pytest.mark.parametrize(
    "text",
    [
        coded("SEX", _0=1, _1=0.4, _2=0.6),
        coded("SEX", _1=0.4, _2=0.6),
        coded("Sex", Male=0.4, Female=0.6, Unknown=0.01),
        coded("Variant", High=2, Medium=1),
        coded("Marital status (legal)", Single=0.5, Total=1),
        coded("국적", Total=1, Foreign=0.1),
        text_of(["Alter", "Anzahl"], STARTS, PEOPLE),
        text_of(["Age", "Census", "Projection"], BANDS, PEOPLE, HALF),
        lines_of(["Kind", *BANDS], ["Resident's own", *PEOPLE], ["Other", *HALF]),
        lines_of(
            ["", "Census", *[""] * 17, "Survey"], ["Place", *BANDS * 2], ["A", *PEOPLE, *HALF]
        ),
    ],
)
def test_a_refusal_names_keys_that_read_the_table(text):
    assert following(read_age_table, saved(text)).total == pytest.approx(TOTAL)


@pytest.mark.parametrize("keys", [{"header_row": 9}, {"columns": {"age": "Years"}}])
def test_wrong_keys_are_put_right(keys):
    assert following(read_age_table, saved(PLAIN), **keys).total == TOTAL


@pytest.mark.parametrize("header", [["Age", "mx", "Notes"], ["Age", "Deaths", "Metric"]])
def test_a_wrong_unit_is_put_right(header):
    path = saved(text_of(header, LABELS, times(1e5, RATES), "Rate"))
    assert following(read_life_table, path).life_expectancy == pytest.approx(EXPECTANCY)


def test_columns_are_named_by_heading_or_number():
    path = saved(text_of(["Edad", "Hombres", "Mujeres"], STARTS, HALF, HALF))
    columns = {"age": 1, "male": "hombres", "female": 3}
    assert read_age_table(path, columns=columns).total == TOTAL
    assert read_age_table(path, sex="male", columns=columns).total == TOTAL / 2
    path = saved(text_of(["Edad", "D", "E"], LABELS, np.multiply(RATES, AT_RISK), AT_RISK))
    table = read_life_table(path, columns={"deaths": "D", "population": "E"})
    assert table.life_expectancy == pytest.approx(EXPECTANCY)


def test_header_row_picks_one_of_two_tables():
    path = saved(f"Males\n{PLAIN}\nFemales\n" + text_of(["Age", "Population"], BANDS, HALF))
    first, second = (read_age_table(path, header_row=row) for row in (2, 23))
    assert (first.total, second.total) == (TOTAL, TOTAL / 2)
    assert "(men only" in str(first)
    assert "women only" in str(second)


def test_listed_places_are_added():
    path = saved(coded("District", A=1, B=2, C=4))
    assert read_age_table(path, where={"District": ["A", "C"]}).total == 5 * TOTAL


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"header_row": 0}, "count the rows from 1"),
        ({"columns": {"ages": 1}}, "did you mean age"),
        ({"columns": "Age"}, "one heading or column number"),
        ({"columns": {"value": "People"}}, "no column People.*one of: Age, Population"),
        ({"columns": {"value": "Age"}}, "holds no values by age"),
        ({"where": "Age > 5"}, "a value or a list of values"),
        ({"where": {"Sex": 0}}, "no column Sex"),
        ({"where": {"Age": "> 5"}}, "no row has > 5 under Age"),
        ({"sex": "any"}, "male, female or both"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(HcvjaxError, match=message):
        read_age_table(saved(PLAIN), **keys)


def test_a_dataframe():
    frame = pd.DataFrame({"Age": BANDS, "Males": HALF, "Females": HALF, "Notes": np.nan})
    wide = pd.DataFrame([PEOPLE], index=["Chad"], columns=BANDS)
    for each in (frame, frame.set_index("Age"), frame.iloc[::-1], wide):
        table = read_age_table(each)
        assert (table.total, table.median_age) == (TOTAL, MEDIAN)
    rates = pd.DataFrame({"Age": np.array(AGES, float), "mx": RATES})
    assert read_life_table(rates).hazard_per_year == tuple(RATES)
    with pytest.raises(HcvjaxError, match="give a path or a DataFrame"):
        read_age_table([1, 2])


def test_an_ods_workbook():
    frame = pd.DataFrame({"Age": BANDS, "Population": PEOPLE})
    frame.to_excel("book.ods", index=False)
    assert read_age_table("book.ods").total == TOTAL


def test_an_xls_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("People")
    for row, values in enumerate([("Age", "Population"), *zip(STARTS, PEOPLE, strict=True)]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save("book.xls")
    assert read_age_table("book.xls").total == TOTAL


def test_workbooks_that_are_too_large_or_damaged_are_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD9000"] = 1
    book.save("sparse.xlsx")
    with pytest.raises(HcvjaxError, match="it spans too many cells"):
        read_age_table("sparse.xlsx")
    with zipfile.ZipFile("packed.ods", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("content.xml", bytes(201 * 10**6))
    with pytest.raises(HcvjaxError, match="over the limit of 200 MB"):
        read_age_table("packed.ods")
    Path("cut.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    with pytest.raises(HcvjaxError, match="not a readable workbook"):
        read_age_table("cut.xls")


def test_a_plain_table_imports_nothing_slow():
    path = Path(saved(coded("Country", Chad=1))).resolve()
    program = (
        f"import sys, hcvjax; hcvjax.read_age_table({str(path)!r}, 'Chad');"
        "print({'pandas', 'pycountry', 'python_calamine'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert printed.strip() == "set()"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("2020", "N/A", "row 2: its year is N/A"), ("Male", "Mael", "row 2: the sex Mael is unclear")],
)
def test_a_slip_in_one_row_is_named(old, new, message):
    text = text_of(["Year", "Sex", "Age", "Population"], 2020, "Male", BANDS, PEOPLE)
    with pytest.raises(HcvjaxError, match=message):
        read_age_table(saved(text.replace(old, new, 1)), year=2020)


@pytest.mark.parametrize(
    ("sexes", "read"),
    [
        (["Männer", "Frauen", "Männer und Frauen (Unisex)"], read_life_table),
        (["Miehet", "Naiset", "Kaikki"], lambda x: following(read_life_table, x)),
    ],
)
def test_columns_with_one_heading_are_told_apart_by_the_row_above(sexes, read):
    columns = (times(x, RATES) for x in (1.3, 0.7, 1))
    text = lines_of(["Alter", *sexes]) + text_of(["x", "mx", "mx", "mx"], AGES, *columns)
    assert read(saved(text)).life_expectancy == pytest.approx(EXPECTANCY)


@pytest.mark.parametrize("line", ["Geography,Northland", "Area: Total\nRegion: Northland"])
def test_a_place_that_a_title_states_is_checked(line):
    path = saved(f"Estimates\n{line}\n\n" + text_of(["Age group", "2025"], BANDS, PEOPLE))
    assert read_age_table(path, "northland").location == "Northland"
    with pytest.raises(HcvjaxError, match="a table of Northland, not of Southland"):
        read_age_table(path, "Southland")
