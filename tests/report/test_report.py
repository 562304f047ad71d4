import base64
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import hcvjax
from hcvjax.report import words
from hcvjax.running.csv_files import to_csv
from tests.helpers import QUICK


@pytest.mark.parametrize(
    ("values", "percent", "text"),
    [
        ((53_211.7, 0, 51_000, 55_400), False, "53,000 (51,000 to 55,000)"),
        ((53_211.7, 0, 51_611, 54_812), False, "53,200 (51,600 to 54,800)"),
        ((0.027134, 0, 0.0264, 0.0279), True, "2.71% (2.64 to 2.79)"),
        ((-0.2, 0, -30, 29.6), False, "0 (\N{MINUS SIGN}30 to 30)"),
        ((2.5e9, 0, 2.4e9, 2.6e9), False, "2.50 billion (2.40 to 2.60 billion)"),
        ((1234.5, *[float("nan")] * 3), False, "1,230"),
        ((0, 0, 0, 0), False, "0"),
    ],
)
def test_only_supported_digits_are_shown(values, percent, text):
    assert words.estimate(values, percent=percent) == text


@pytest.mark.slow
def test_the_page_opens_offline_in_chromium_with_every_figure(paper, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    page = (paper.folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
    # A copy with a probe added, which the page's own policy would rightly block.
    probe = (
        "<script>onload = () => document.title = [...document.images].filter(x => "
        "x.naturalWidth).length + ' drawn, ' + (document.body.scrollWidth > innerWidth ? 'wide' "
        ": 'fits')</script>"
    )
    Path("probe.html").write_text(
        page.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';")
        + probe,
        encoding="utf-8",
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1100,900",
        "--dump-dom",
    ]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    shown = subprocess.run(
        [browser, *flags, (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout
    figures = {path.stem for path in (paper.folder / "figures").glob("*.svg")}
    assert figures >= {
        "incremental_nmb",
        "ratios",
        "nmb_by_timing",
        "prevalence_by_timing",
        "epidemic",
        "changes",
    }
    assert figures == {path.stem for path in (paper.folder / "figures").glob("*.png")}
    assert f"<title>{len(figures)} drawn, fits</title>" in shown
    assert "361 published results" in shown and "hcvjax study=paper replications=4" in shown


def test_names_from_a_users_file_stay_text():
    name = r"<script>alert(1)</script> $\frac$ [/b]"
    Path("mine.yaml").write_text(f"name: '{name}'  # <img src=x>\n")
    hcvjax.run(
        *QUICK,
        "setting_file=mine.yaml",
        "setting.currency='US$ <b> $x^'",
        "setting.exchange_rate=1",
        "replications=2",
        "study=uptake",
        "study.uptakes=[0.5,0.9]",
        "hydra.run.dir=out",
    )
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<img src=x>" not in page and "<b>" not in page
    assert "&lt;script&gt;" in page and "This setting is illustrative" in page
    figure = ElementTree.fromstring(base64.b64decode(re.search(r"base64,([^\"]+)", page)[1]))
    assert "2023 US$ <b> $x^" in " ".join(" ".join(figure.itertext()).split())


@pytest.mark.slow
@pytest.mark.parametrize(("uptake", "warned"), [(0.1, False), (0.95, True)])
def test_chance_extinction_among_a_surveys_few_injectors_is_warned_of(uptake, warned):
    survey = ("setting.start=survey", "setting.survey.injector_antibody_prevalence=0.6")
    hcvjax.run(
        *survey,
        "setting.survey.injector_rna_prevalence=0.5",
        "treatment=start",
        f"treatment.uptake={uptake}",
        "replications=60",
        "hydra.run.dir=out",
    )
    assert ("died out" in Path("out/report.html").read_text(encoding="utf-8")) == warned


def test_a_spreadsheet_is_given_no_formula():
    table = pd.DataFrame({"scenario": ["=1+1", "@a", "-b", "plain"], "mean": [-1.5, 2, 3, 4]})
    assert to_csv(table).decode().split() == [
        "scenario,mean",
        "'=1+1,-1.5",
        "'@a,2.0",
        "'-b,3.0",
        "plain,4.0",
    ]


def test_the_workbook_has_the_tables_numbers_with_units_and_keeps_text_as_text():
    names = ["=1+1", "007", "<r>x</r>", "http://a.example"]
    plans = {name: {"clinic_risk_reduction": 0.5} for name in names}
    result = hcvjax.run("setting=pakistan", "replications=2", strategies=plans)
    book = openpyxl.load_workbook(result.save("out") / "results.xlsx")
    assert [x.value for x in book["Summary"]["A"][1:3]] == list(result.answer[:2])
    heading, *rows = book["Value for money"].iter_rows(min_row=3)
    assert [x[0].value.strip() for x in rows[1:]] == names
    assert all(x[0].data_type == "s" and not x[0].hyperlink for x in rows)
    column = [x.value for x in heading].index("Net cost (2023 PKR)")
    assert [x[column].value for x in rows] == pytest.approx(result.tables["value"]["net_cost"])
    assert rows[1][column].number_format == "#,##0"
    shares = [x for x in book["Results"].iter_rows(min_row=4) if "% of people" in x[1].value]
    assert {x[2].number_format for x in shares} == {"0.00%"}
    budget = pd.read_excel("out/results.xlsx", "Budget", header=2, engine="openpyxl")
    total = result.tables["budget"].query("category == 'total' and year > 0")["cost"]
    assert budget["Total (2023 PKR)"].tolist() == pytest.approx(total.tolist())


@pytest.mark.slow
def test_the_page_has_no_csv_label_and_answers_each_item_of_cheers(paper):
    page = (paper.folder / "report.html").read_text(encoding="utf-8")
    prose, _, checklist = page.partition("<h2>Parameters and sources")
    prose = re.sub(r"<style>.*?</style>|<[^>]+>", " ", prose, flags=re.DOTALL)
    assert not re.search(r"\w_early|\b(end|twice|thrice) \d+%|miss: |simulated people\)", prose)
    assert "thrice_early 90%" in set(paper.summary["scenario"])
    assert re.findall(r'scope="row">(\d+)\. ', checklist) == [str(x) for x in range(1, 29)]
    cited = re.findall("\u201c(.+?)\u201d", checklist.partition("CHEERS")[2])
    assert cited and all(f"<h2>{title}</h2>" in page for title in cited)
    assert "3% a year for costs" in checklist and "restarts the clock" in checklist


def test_a_curve_falls_on_the_day_of_its_camp():
    result = hcvjax.run(*QUICK, "treatment=camps", "treatment.camp_years=[5]", "replications=2")
    years, infected = result.plot("epidemic")["epidemic"].axes[1].lines[1].get_data()
    (year_4, _), (before, after) = infected[years == 4], infected[years == 5]
    assert after < 0.7 * before and before > 0.95 * year_4


@pytest.mark.slow
def test_each_sheet_of_the_workbook_prints_one_page_wide(paper):
    for sheet in openpyxl.load_workbook(paper.folder / "results.xlsx"):
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0
        assert sheet.page_setup.orientation == "landscape" and sheet.print_title_rows
