"""A user's text stays text in a spreadsheet, and loads as it was."""

import codecs
import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hcvjax
from hcvjax.running.csv_files import to_csv

FORMULAS = ["=2*21", "a;=2+2;b", "a\t@b", 'a;"=2+2";b', "a\n+1", "a\r=1", '"=1', ";=1;=2"]
LOOKALIKES = ["'=2*21", "a;'=2+2;b", "''@a", "a;''-1"]


def loaded(content, name="summary"):
    Path(f"{name}.csv").write_bytes(content)
    manifest = {"format_version": 1, "tables": [name], "answer": []}
    Path("manifest.json").write_text(json.dumps(manifest))
    return hcvjax.load(".").tables[name]


def table_with(text):
    return pd.DataFrame({"scenario": [text, "plain"], text: [1.5, 2.5], "strategy": ["a", text]})


def formulas_in(content, separator):
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    cells = [cell for row in csv.reader(text, delimiter=separator) for cell in row]
    return [cell for cell in cells if cell.lstrip('"').startswith(tuple("=+-@"))]


@pytest.mark.parametrize("text", FORMULAS)
def test_no_separator_makes_a_formula_of_a_header_or_a_cell(text):
    table = table_with(text)
    assert any(formulas_in(table.to_csv(index=False).encode(), x) for x in ",;\t")
    assert [formulas_in(to_csv(table), x) for x in ",;\t"] == [[], [], []]


@pytest.mark.parametrize(
    "text", [*FORMULAS, *LOOKALIKES, "Dépistage", "योजना", "007", "NA", "self"]
)
def test_names_and_headers_load_as_they_were(text):
    table = table_with(text)
    pd.testing.assert_frame_equal(loaded(to_csv(table)), table)


@given(st.lists(st.text("a=-;,'\"\t\r\n é", min_size=1, max_size=6), min_size=1, unique=True))
def test_any_mixture_of_awkward_names_is_safe_and_loads_as_it_was(names):
    table = pd.DataFrame({"scenario": names} | dict.fromkeys(names, 1.5))
    content = to_csv(table)
    assert [formulas_in(content, x) for x in ",;\t"] == [[], [], []]
    pd.testing.assert_frame_equal(loaded(content), table)


def test_text_that_is_not_ascii_gets_a_byte_order_mark():
    content = to_csv(pd.DataFrame({"scenario": ["Dépistage"]}))
    assert content == codecs.BOM_UTF8 + "scenario\nDépistage\n".encode()


def test_an_ordinary_table_keeps_its_bytes():
    labels = ["annual 50%; +key=1", 'a, "b"', "=1", None]
    content = to_csv(pd.DataFrame({"scenario": labels, "mean": [-1.5, 2, None, 4]}))
    assert content == b'scenario,mean\nannual 50%; +key=1,-1.5\n"a, ""b""",2.0\n\'=1,\n,4.0\n'
    assert to_csv(pd.DataFrame({"mean": [None, 1.0]})) == b'mean\n""\n1.0\n'


def test_an_earlier_versions_file_keeps_the_apostrophes_that_were_no_guards():
    table = loaded("scenario,'=a,=b\n''=a,1,2\n'=b,3,4\né;'=c,5,6\n".encode())
    assert list(table) == ["scenario", "'=a", "=b"]
    assert table["scenario"].tolist() == ["'=a", "=b", "é;'=c"]


def test_the_costs_of_a_strategy_named_like_a_text_column_are_numbers():
    costs = pd.DataFrame({"status_quo": [1.5], "strategy": [2.5], "value": [3.5]})
    pd.testing.assert_frame_equal(loaded(to_csv(costs), "costs"), costs)
