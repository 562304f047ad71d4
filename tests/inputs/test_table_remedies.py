"""Each remedy that a table's refusal gives leads to the right simulation."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import hcvjax
from tests.helpers import QUICK
from tests.inputs.tables import book_of, lines_of, remedy_in, saved, stacked, text_of, times

pytestmark = pytest.mark.slow
RUN = (*QUICK, "replications=2")
AGES = [0, 20, 40, 60, 80]
LABELS = ["0-19", "20-39", "40-59", "60-79", "80+"]
RATES = [0.002, 0.004, 0.008, 0.03, 0.125]
PEOPLE = [400, 300, 200, 100, 0]  # The open band is empty, so no survivors spread it over ages.
MEN = [300, 100, 50, 50, 0]
WOMEN = [100, 200, 150, 50, 0]
DYING = [*-np.expm1(-20 * np.array(RATES[:-1])), ""]
YEARS_LEFT = ["", "", "", "", 1 / RATES[-1]]
RIGHT_LISTS = {
    "age_table": {"from_age_years": AGES, "shares": PEOPLE},
    "life_table": {"from_age_years": AGES, "hazard_per_year": RATES},
}
MOST_REMEDIES = 4


class Case(NamedTuple):
    first_refusal: str
    content: str | dict
    table: str = "age_table"
    keys: tuple = ()


def grouped(heading, *groups):
    return stacked(*(text_of([heading, "Age", "Population"], x, LABELS, n) for x, n in groups))


def sheet(people):
    return [["Age", "Population"], *zip(LABELS, people, strict=True)]


PLAIN = text_of(["Age", "Population"], LABELS, PEOPLE)
PLACES = grouped("Country", ("Chad", PEOPLE), ("Peru", MEN))
YEARS = grouped("Year", (2020, PEOPLE), (2021, MEN))
SHEETS = {"Now": sheet(PEOPLE), "Then": sheet(MEN)}
IN_FRENCH = ["0 à 19", "20 à 39", "40 à 59", "60 à 79", "80 ou plus"]
CASES = [
    Case("several locations", PLACES),
    Case("no location Chat", PLACES, keys=(("location", "Chat"),)),
    Case("a table of Chad", "Chad\n" + PLAIN, keys=(("location", "Peru"),)),
    Case("several years", YEARS),
    Case("no year 1999", YEARS, keys=(("year", "1999"),)),
    Case("several sheets", SHEETS),
    Case("no sheet Soon", SHEETS, keys=(("sheet", "Soon"),)),
    Case("no values for sex", PLAIN.replace("Population", "Women"), keys=(("sex", "male"),)),
    Case("no ages were found by header_row", PLAIN, keys=(("header_row", "9"),)),
    Case("no ages were found by its", text_of(["Âge", "A", "Z"], IN_FRENCH, MEN, WOMEN)),
    Case("80 ou plus is not an age", PLAIN.replace("80+", "80 ou plus")),
    Case("which of its columns", text_of(["Age", "Census", "Survey"], LABELS, PEOPLE, MEN)),
    Case("once for each Variant", grouped("Variant", ("High", MEN), ("Medium", PEOPLE))),
    Case("which of its columns", grouped("Indicator", ("Census", PEOPLE), ("Survey", MEN))),
    Case("once for each SEX", grouped("SEX", (1, MEN), (2, WOMEN), (9, PEOPLE))),
    Case("once for each Residence", grouped("Residence", ("Urban", MEN), ("Rural", WOMEN))),
    Case("once for each Kön", grouped("Kön", ("01", MEN), ("02", WOMEN))),
    Case("unit of its values", text_of(["Age", "Wert"], LABELS, times(1000, RATES)), "life_table"),
    Case("read this way", text_of(["Age", "mx"], LABELS, times(100_000, RATES)), "life_table"),
    Case(
        "a probability is over 1",
        text_of(["Age", "qx", "ex"], LABELS, [*times(1000, DYING[:-1]), ""], YEARS_LEFT),
        "life_table",
    ),
    Case(
        "which of its columns", text_of(["Age", "mx A", "mx Z"], LABELS, RATES, RATES), "life_table"
    ),
    Case(
        "count deaths and people",
        lines_of(
            ["Age", "Deaths", "Census population", "Survey population"],
            *((x, 1000 * rate, 1000, 500) for x, rate in zip(LABELS, RATES, strict=True)),
        ),
        "life_table",
    ),
]


def in_a_file(table, keys):
    lines = "".join(f"    {key}: {value}\n" for key, value in keys.items())
    path = saved(f"people:\n  {table}:\n{lines}", name="mine.yaml")
    return [f"setting_file={path}"]


def on_the_command_line(table, keys):
    return [f"setting.people.{table}.{key}={value}" for key, value in keys.items()]


def run_with_lists(table, lists):
    return hcvjax.run(*RUN, *on_the_command_line(table, lists)).replications


def run_following_remedies(case, give):
    """Return the refusals met on the way, and the replications of the run that worked."""
    path = saved(case.content) if isinstance(case.content, str) else book_of(**case.content)
    keys = {"file": path, **dict(case.keys)}
    refusals = []
    while len(refusals) < MOST_REMEDIES:
        try:
            return refusals, hcvjax.run(*RUN, *give(case.table, keys)).replications
        except hcvjax.HcvjaxError as refusal:
            refusals.append(str(refusal))
            keys |= remedy_in(refusal)
    raise AssertionError(refusals)


@pytest.fixture(scope="module")
def right():
    return {table: run_with_lists(table, lists) for table, lists in RIGHT_LISTS.items()}


@pytest.mark.parametrize("give", [in_a_file, on_the_command_line])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.first_refusal)
def test_a_remedy_leads_to_the_run_of_the_right_lists(case, give, right):
    refusals, replications = run_following_remedies(case, give)
    assert case.first_refusal in refusals[0]
    pd.testing.assert_frame_equal(replications, right[case.table])


def test_an_unusual_table_is_run_once_it_is_allowed():
    rates = [0.002, 0.03, 0.008, 0.004, 0.125]
    case = Case("allow_unusual", text_of(["Age", "mx"], LABELS, rates), "life_table")
    refusals, replications = run_following_remedies(case, on_the_command_line)
    assert case.first_refusal in refusals[0]
    lists = {"from_age_years": AGES, "hazard_per_year": rates}
    pd.testing.assert_frame_equal(replications, run_with_lists("life_table", lists))


def test_the_wrong_lists_give_another_run(right):
    wrong = {"age_table": {"shares": MEN}, "life_table": {"hazard_per_year": times(1.2, RATES)}}
    for table, lists in wrong.items():
        replications = run_with_lists(table, RIGHT_LISTS[table] | lists)
        with pytest.raises(AssertionError):
            pd.testing.assert_frame_equal(replications, right[table])
