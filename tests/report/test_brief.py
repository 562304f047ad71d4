"""A report opens with a brief: a screen, a printed page, or 40 lines of a terminal."""

import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pandas as pd
import pytest

import hcvjax
from hcvjax.report import words
from hcvjax.report.document import MOST_WORDS, Brief, KeyFigure, Note, Report
from hcvjax.running.console import Screen
from tests.helpers import command

# Therapy at this price costs far more than the health that it gains is worth.
WASTEFUL = (
    "setting=pakistan",
    "replications=4",
    "setting.costs.per_opioid_therapy_year=1e8",
    "strategy.clinic_risk_reduction=0.5",
    "strategy.opioid_therapy_coverage=0.4",
)


def test_an_answer_leaves_out_what_would_take_it_past_150_words():
    long = Note("", "word " * 140)
    brief = Brief(
        "Do it now.", [KeyFigure("The ask", "5", "4 to 6", "a year")], [long, Note("", "Go.")]
    )
    assert list(brief) == ["Do it now.", "The ask: 5 (4 to 6) a year.", "Go."]
    vital = Note("", "Care costs more too, in every year.", is_vital=True)
    assert list(Brief("Do it, and do it now.", notes=[long, vital]))[1:] == [vital.text]
    report = Report("", ["Do it now.", long.text, long.text], [])
    assert list(report.answer) == ["Do it now.", long.text] and len(report.brief.notes) == 2


def test_the_papers_answer_has_each_of_its_questions_in_150_words(paper):
    answer = " ".join(paper.answer)
    assert len(answer.split()) <= MOST_WORDS == 150
    assert all(x in answer for x in ("361 published", "transmission", "late camp", "we infer"))


def test_the_plan_that_is_offered_is_better_and_its_command_runs():
    result = hcvjax.run(*WASTEFUL)
    assert result.answer[0].endswith("It does better with opioid therapy left as today.")
    [offered] = re.findall("To run the better plan: hcvjax (.*)", repr(result))
    assert offered in result.to_html(draw=False)
    better = hcvjax.run(*shlex.split(offered))
    assert better.tables["changes"]["key"].tolist() == ["clinic_risk_reduction"]
    before, after = (x.tables["value"]["net_benefit"].iloc[1] for x in (result, better))
    assert after > before and "better plan" not in repr(better)


def test_a_recommended_plan_asks_only_for_what_is_worth_doing():
    cheap = "setting.costs.per_safer_visit=2", "setting.costs.per_opioid_therapy_year=3e5"
    result = hcvjax.run(*WASTEFUL, *cheap)
    needed = result.tables["contributions"].set_index("change").loc["clinic_risk_reduction", "ask"]
    assert f"{words.number(needed, 2)} over " in result.answer[0]
    assert "but leave opioid therapy as today. The figures below are" in result.answer[0]


def test_long_names_are_cut_short_before_any_row_is_lost(capsys):
    cells = pd.DataFrame({"Plan": [f"{x} " + "long " * 60 for x in range(8)], "Cost": "5"})
    Screen(quiet=False).table(cells)
    assert capsys.readouterr().out.count("...") == 8


def test_the_costed_plan_adds_up_to_the_ask():
    result = hcvjax.run(*WASTEFUL, "study.explain=false")
    *lines, total = re.findall(
        r"<td>([\d.,]+)( \w+illion)?</td>\s*</tr>", result.to_html("The costed plan")
    )
    scales = {"": 1, " million": 1e6, " billion": 1e9, " trillion": 1e12}
    *costs, shown = (float(x.replace(",", "")) * scales[unit] for x, unit in (*lines, total))
    ask = result.tables["value"]["ask"].iloc[1]
    assert len(costs) > 1 and [sum(costs), shown] == pytest.approx([ask, ask], rel=0.01)


def test_a_long_table_loses_its_ranges_and_then_its_last_rows(capsys):
    cells = pd.DataFrame({"Plan (a to b)": [f"plan {x}" for x in range(30)], "Cost": "5 (4 to 6)"})
    Screen(quiet=False).table(cells[:3])
    assert capsys.readouterr().out.count("5 (4 to 6)") == 3
    Screen(quiet=False).table(cells)
    printed = capsys.readouterr().out
    assert printed.count("\n") <= 12 and "4 to 6" not in printed
    assert f"{30 - printed.count('plan ')} more rows" in " ".join(printed.split())


@pytest.mark.slow
def test_a_countrys_brief_fits_a_terminal_a_screen_a_phone_and_a_page():
    printed = command("country=Nigeria", "replications=8", "hydra.run.dir=out").stdout
    assert sum(len(textwrap.wrap(x, 100)) or 1 for x in printed.splitlines()) <= 40
    result = hcvjax.load("out")
    assert all(x in printed for x in result.answer) and "more rows" not in printed
    labels = [x.partition(":")[0] for x in result.answer[1:5]]
    assert labels == [
        "The ask",
        "Lives saved",
        "Cost per DALY averted",
        "The return, an upper figure",
    ]
    assert re.search(r"Liver care costs .* 2027.2050, and later services .* 2037.2050", printed)

    browser = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    with browser.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(Path("out/report.html").resolve().as_uri())
        bottom = "document.querySelector('.brief').getBoundingClientRect().bottom"
        page.set_viewport_size({"width": 1366, "height": 768})
        assert page.evaluate(bottom) <= 768
        assert "human-capital" in page.inner_text(".brief")
        assert not page.locator("details.annex[open]").count()
        assert "Parameters and sources" in page.locator("details.annex h2").all_inner_texts()
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.emulate_media(media="print")
        page.set_viewport_size(
            {"width": 680, "height": 940}
        )  # Inside the margins of A4 and Letter.
        assert page.evaluate(bottom) <= 940
