"""Small tables whose right answers are known, and ways to save and read them."""

import math
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import yaml

from hcvjax import HcvjaxError

AGES = [0, 1, *range(5, 90, 5)]
RATES = [round(0.03 * (age == 0) + 0.0004 * math.exp(0.07 * age), 6) for age in AGES]
WIDTHS = np.diff(AGES, append=np.inf)
SURVIVORS = np.exp(-np.append(0, np.cumsum(RATES[:-1] * WIDTHS[:-1])))
DYING = 1 - np.exp(-WIDTHS * RATES)
YEARS_LIVED = SURVIVORS * DYING / RATES
EXPECTANCY = YEARS_LIVED.sum()
LABELS = ["<1", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]

BANDS = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]
PEOPLE = [1800 - 100 * band for band in range(18)]
TOTAL, MEDIAN = 17_100, 27

# These probabilities of dying give a life expectancy of 66.6 for men, and 69.8 for both sexes.
SHORT_AGES = [0, 1, 5, 15, 30, 45, 60, 75, 90]
MEN_DYING = [0.03, 0.004, 0.005, 0.025, 0.05, 0.14, 0.42, 0.88, 1]
WOMEN_DYING = [0.024, 0.003, 0.004, 0.01, 0.025, 0.08, 0.28, 0.78, 1]


def text_of(header, *columns, separator=","):
    """A column that is no list has the same cell in every row."""
    is_list = [isinstance(x, list | np.ndarray) for x in columns]
    length = len(columns[is_list.index(True)])
    full = [x if listed else [x] * length for x, listed in zip(columns, is_list, strict=True)]
    return lines_of(header, *zip(*full, strict=True), separator=separator)


def lines_of(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def stacked(first, *others):
    """Tables under the header of the first."""
    return first + "".join(x.partition("\n")[2] for x in others)


def times(factor, values=PEOPLE):
    return [factor * x for x in values]


def saved(text, encoding="utf-8", name="table.csv"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def book_of(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def remedy_in(refusal):
    """Return the keys that a message says to set, each with its first value, as typed."""
    remedy = r"(?:set|and) (\w+) to (?:one of[^:]*: )?(\{.*?\}|[\w.]+)"
    return dict(re.findall(remedy, str(refusal)))


def following(reader, path, **keys):
    """Read a table that is at first refused, by setting the keys that each message names."""
    with pytest.raises(HcvjaxError) as refusal:
        reader(path, **keys)
    more = {key: yaml.load(x, yaml.BaseLoader) for key, x in remedy_in(refusal.value).items()}
    assert keys | more != keys, refusal.value
    try:
        return reader(path, **keys | more)
    except HcvjaxError:
        return following(reader, path, **keys | more)
