"""No name that a user gives a strategy has a special meaning in a report."""

import pandas as pd
import pytest

from hcvjax import economics
from hcvjax.report import page
from hcvjax.report.chart import Figure, Panel, Series
from hcvjax.report.document import Report, upright
from hcvjax.report.figures import canvas_of


@pytest.mark.parametrize("style", ["marked", "points", "cloud", "bars", "columns", "outline"])
def test_a_label_that_starts_with_an_underscore_is_in_the_legend(style):
    labels = ["_name", "name", "_nolegend_"]
    series = [Series(x, [1, 2], [3, 4], [0, 0], [5, 5], style) for x in labels]
    (legend,) = canvas_of(Figure("figure", "", [Panel("", "x", "y", series)])).legends
    assert [text.get_text() for text in legend.get_texts()] == labels


@pytest.mark.parametrize("titles", [["Goal", "b"], ["a", "a"], ["Goal", "Goal"], ["Strategy", "b"]])
def test_a_title_may_equal_the_heading_or_another_title(titles):
    table = upright(pd.DataFrame({"Strategy": titles, "Deaths": ["one", "two"]}), "Goal")
    assert list(table) == ["Goal", *titles]
    assert table.to_numpy().tolist() == [["Deaths", "one", "two"]]
    assert "<td>two</td>" in page.opening_of(Report("", [], [], table))


@pytest.mark.parametrize("name", ["draw", "strategy", "inc_cost", "inc_effect", "index"])
def test_the_plane_takes_a_strategy_named_like_one_of_its_columns(name):
    costs = pd.DataFrame({name: [11.0, 22.0], "old": [1.0, 2.0], "new": [4.0, 6.0]})
    assert economics.plane(costs, 2 * costs, "old").to_dict("list") == {
        "draw": [0, 1, 0, 1],
        "strategy": [name, name, "new", "new"],
        "inc_cost": [10, 20, 3, 4],
        "inc_effect": [20, 40, 6, 8],
    }
