"""A report opens with a brief: a screen, a printed page, or 40 lines of a terminal."""

import json
import re
import shutil
import textwrap
from pathlib import Path

import pandas as pd
import pytest

import hcvjax
from hcvjax.report import levers, words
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


@pytest.mark.slow
def test_the_papers_answer_has_each_of_its_questions_in_150_words(paper):
    answer = " ".join(paper.answer)
    assert len(answer.split()) <= MOST_WORDS == 150
    assert all(x in answer for x in ("361 published", "transmission", "late camp", "we infer"))


def test_a_lone_strategy_keeps_its_own_brief_and_a_better_plan_is_offered(tmp_path):
    result = hcvjax.run(*WASTEFUL)
    assert "opioid therapy" not in result.answer[0] and len(result.tables["value"]) == 2
    assert (
        "It would do better with opioid therapy left as today, as in trimmed.yaml." in result.answer
    )
    file = result.save(tmp_path / "run") / "trimmed.yaml"
    better = hcvjax.run(*WASTEFUL[:3], f"strategy_file={file}")
    assert better.tables["changes"]["key"].tolist() == ["clinic_risk_reduction"]
    before, after = (x.tables["value"]["net_benefit"].iloc[1] for x in (result, better))
    assert after > before and "do better" not in repr(better)


@pytest.mark.slow
def test_a_trimmed_plan_that_wins_is_briefed_as_if_it_had_been_given_even_on_resuming(caplog):
    common = *WASTEFUL[:3], "setting.costs.per_safer_visit=2", "uncertainty=inputs"
    safer = {"clinic_risk_reduction": 0.5, "start_probability": 0.9}
    plans = {
        "both": safer | {"opioid_therapy_coverage": 0.2},
        "more": safer | {"opioid_therapy_coverage": 0.4},
    }

    def stop(stage, done, _):
        if stage == "Each change, trimmed" and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hcvjax.run(*common, "hydra.run.dir=run", strategies=plans, progress=stop)
    found = hcvjax.run(*common, "hydra.run.dir=run", strategies=plans)
    given = hcvjax.run(
        *common, strategies=plans | {"both_trimmed": safer | {"title": "both (trimmed)"}}
    )
    assert re.match(r"Invest .* in .both \(trimmed\).: it is the best value of 4", found.answer[0])
    assert [x for x in found.answer if x not in given.answer] == [
        "The trimmed plan leaves opioid therapy as today: changing that is poor value."
    ]
    assert found.brief.actions == given.brief.actions
    for name, table in given.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True, obj=name)
    assert "checkpoints" not in caplog.text


def test_a_sweep_of_a_lever_credits_it_to_no_plan_that_was_trimmed_of_it():
    levers = {f"opioid_therapy_coverage={x}" for x in (0.5, 0.6)}
    for _ in ("simulated", "read from the finished jobs' folders"):
        swept = hcvjax.run(
            "-m",
            *WASTEFUL[:3],
            "strategy.opioid_therapy_coverage=0.5,0.6",
            "setting.costs.per_safer_visit=2",
            "hydra.sweep.dir=out",
            strategies={"both": {"clinic_risk_reduction": 0.5, "opioid_therapy_coverage": 0.2}},
        )
        assert set(swept.tables["value"]["scenario"]) == {"current (status quo)", "both", *levers}
        manifest = Path("out/manifest.json")
        manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"status": "running"}))


@pytest.mark.slow
def test_the_terminal_keeps_the_best_of_many_strategies():
    plans = {f"weak {x}": {"clinic_risk_reduction": x / 100} for x in range(1, 14)}
    Path("many.yaml").write_text(json.dumps({"strategies": plans | {"last": {"retreat": True}}}))
    costly = "setting.costs.per_safer_visit=1e6"
    done = command(*WASTEFUL[:2], costly, "strategy_file=many.yaml", "study.explain=false")
    table = done.stdout.partition("more rows")[0]
    assert re.search("^last ", table, re.M) and "weak 13" not in table


def test_with_no_wasteful_change_nothing_more_is_simulated():
    stages = set()
    plans = {"a": {"clinic_risk_reduction": 0.5, "start_probability": 0.9}, "b": {"retreat": True}}
    result = hcvjax.run(
        *WASTEFUL[:2],
        "setting.costs.per_safer_visit=2",
        strategies=plans,
        progress=lambda x, *_: stages.add(x),
    )
    assert len(result.tables["contributions"]) == 2 and len(result.tables["value"]) == 3
    assert stages == {"Replications", "Each change", "No transmission"}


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
    cost = words.Shown("5", "4 to 6")
    cells = pd.DataFrame(
        [{"Plan": f"plan {x}", "Ages": "all (0 to 9)", "Cost": cost} for x in range(30)]
    )
    Screen(quiet=False).table(cells[:3])
    assert capsys.readouterr().out.count("5 (4 to 6)") == 3
    Screen(quiet=False).table(cells)
    printed = capsys.readouterr().out
    assert printed.count("\n") <= 12 and "4 to 6" not in printed and "(0 to 9)" in printed
    assert f"{30 - printed.count('plan ')} more rows" in " ".join(printed.split())


def test_many_warnings_and_much_progress_still_fit_40_lines(capsys):
    screen = Screen(quiet=False)
    screen.say("A place")
    with screen.progress() as progress:
        for stage in range(50):
            progress(f"Stage {stage}", 4, 4)
    cells = pd.DataFrame({"Plan": [f"plan {x}" for x in range(30)]})
    screen.conclude(cells, ["word " * 150], ["A warning, " * 12] * 20, ["Report: here"])
    out, err = capsys.readouterr()
    assert 39 <= sum(len(textwrap.wrap(x, 100)) or 1 for x in (out + err).splitlines()) <= 40
    shown = sum(x.startswith("A warning") for x in out.splitlines())
    assert shown and out.endswith(f"more warnings: {20 - shown}.\nReport: here\n")


def test_a_rate_is_given_as_the_share_of_people_whom_it_reaches():
    shown = [levers.level_in_words("return_per_year", x) for x in (0, 0.00068, 0.3)]
    assert shown == ["0% a year", "under 0.1% a year", "26% a year"]


@pytest.fixture(scope="module")
def nigeria(tmp_path_factory):
    """Return what a country's command printed, and its result."""
    folder = tmp_path_factory.mktemp("nigeria")
    done = command("country=Nigeria", "replications=8", "hydra.run.dir=out", cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout, hcvjax.load(folder / "out")


@pytest.mark.slow
@pytest.mark.other_versions
def test_a_countrys_brief_fits_a_terminal_and_opens_its_report(nigeria):
    printed, result = nigeria
    assert sum(len(textwrap.wrap(x, 100)) or 1 for x in printed.splitlines()) <= 40
    assert all(x in printed for x in result.answer) and "more rows" not in printed
    labels = [x.partition(":")[0] for x in result.answer[1:5]]
    assert labels == [
        "The ask",
        "Lives saved",
        "Net cost per DALY averted",
        "The return, an upper figure",
    ]
    assert re.search(r"Liver care costs .* 2027.2050, and later services .* 2037.2050", printed)
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert all(x in page for x in labels) and "data:image/svg" in page


@pytest.mark.slow
def test_a_countrys_brief_fits_a_screen_a_phone_and_a_page(nigeria):
    _, result = nigeria
    browser = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    with browser.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((result.folder / "report.html").as_uri())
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
