"""The live page, in Chromium."""

import http.client
import re
import shlex
import shutil
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl
import psutil
import pytest

import hcvjax
from tests.helpers import command

pytestmark = pytest.mark.slow
REGION = """
name: <b>Riverland</b>
start: survey
people: {age_table: {file: ages.csv}}
survey: {year: 2025, diagnosed_share: 0.2, antibody_prevalence: 0.05, rna_prevalence: 0.04}
clinics: {infection_probability: 0.001}
"""


@pytest.fixture(scope="module")
def browser():
    from benchmarks import browser

    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    return browser


@pytest.fixture(scope="module")
def address(browser):
    with browser.served() as address:
        yield address


def download(page, label):
    with page.expect_download() as waiting:
        page.get_by_role("link", name=label).click()
    waiting.value.save_as(waiting.value.suggested_filename)
    return Path(waiting.value.suggested_filename)


def test_a_country_a_lever_and_a_command_that_gives_the_same_numbers(browser, address):
    expect, asked = browser.expect, []
    with browser.new_page(width=1024) as page:
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        page.get_by_label("Share infected").fill("9%")
        page.get_by_label("Country").select_option(label="Mongolia")
        expect(page.get_by_label("Share infected")).to_have_value("")
        answer = page.locator("#explore_opening")
        expect(answer).to_contain_text("from Mongolia's figures")
        expect(answer).to_contain_text("Under current care")

        browser.slider(page, "Adults screened").focus()
        for _ in range(2):
            page.keyboard.press("PageUp")
        expect(page.locator("#adults_control .value")).to_have_text("20")
        expect(answer).to_contain_text("Your strategy")
        page.get_by_role("button", name="Pin it").press("Enter")
        for per_cent in ("90", "50"):  # the second overtakes the first
            browser.slider(page, "Infections at clinics").fill(per_cent)
            page.wait_for_timeout(300)
        expect(answer).to_contain_text("Of the 3 choices")
        browser.wait_until_sharp(page)
        shown = answer.inner_text()
        assert "safer clinics" in shown  # This is the newer strategy's own change.
        assert page.locator("#explore_sections img").count() == 3
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        zipfile.ZipFile(download(page, "Files and command")).extractall("files")
        assert "Plan A" in download(page, "Report").read_text(encoding="utf-8")
        assert "Budget" in openpyxl.load_workbook(download(page, "Excel workbook")).sheetnames
    assert all(x.startswith((address, "data:")) for x in asked)

    arguments = shlex.split(Path("files/command.txt").read_text())[1:]
    done = command(*arguments, "hydra.run.dir=../again", cwd="files")
    assert done.returncode == 0, done.stderr
    again = hcvjax.load("again")
    assert again.summary.equals(hcvjax.load("files").summary)
    assert all(sentence in shown for sentence in again.answer)
    assert again.config["strategies"]["custom"]["clinic_risk_reduction"] == 0.5


def test_an_upload_bad_input_and_a_plan(browser, address):
    Path("mine.yaml").write_text(REGION)
    Path("ages.csv").write_text("Age,Population\n0-19,30\n20-59,50\n60+,10\n")
    expect = browser.expect
    with browser.new_page() as page:
        page.goto(address)
        page.locator("#upload").set_input_files("mine.yaml")
        expect(page.locator("#upload_message")).to_contain_text("ages.csv was not uploaded")
        page.locator("#upload").set_input_files(["mine.yaml", "ages.csv"])
        expect(page.locator("#prices")).to_contain_text("INR")

        for label, control, bad, good, message in (
            ("A course of antivirals", "course", "-5", "5000", "at least|from 0"),
            ("First year", "start", "2001", "2026", "before the survey of 2025"),
        ):
            for value, expected in ((bad, re.compile(message)), (good, "")):
                page.get_by_label(label).fill(value)
                page.keyboard.press("Enter")
                expect(page.locator(f"#{control}_message")).to_have_text(expected)
        browser.wait_until_sharp(page)

        page.get_by_role("tab", name="Elimination plan").click()
        page.get_by_label("WHO's goals", exact=True).select_option("infections")
        page.get_by_role("button", name="Find the cheapest plan").click()
        expect(page.locator("#plan_status")).to_contain_text("Search: ")
        expect(page.locator("#plan_opening")).to_contain_text("more than current care")
        files = zipfile.ZipFile(download(page, "Files and command"))
        page.get_by_label("Use the country alone").check()
        expect(page.locator("#plan_status")).to_contain_text("The inputs have changed")
    assert "ages.csv" not in files.read("command.txt").decode()
    assert {"strategies.yaml", "given_setting.yaml"} <= set(files.namelist())


def test_only_its_own_page_on_this_machine_is_served(address):
    own = urlsplit(address)

    def status(path="/", method="GET", **headers):
        connection = http.client.HTTPConnection(own.hostname, own.port, timeout=60)
        connection.request(
            method, path, headers={k.replace("_", "-"): x for k, x in headers.items()}
        )
        return connection.getresponse().status

    socket = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    socket["Sec_WebSocket_Key"] = "MDEyMzQ1Njc4OWFiY2RlZg=="
    assert status() == 200 and status("/websocket/", Origin=address, **socket) == 101
    assert status(Host=f"other.example:{own.port}") == 403
    assert status(Origin="http://other.example") == 403
    assert status("/websocket/", Origin="http://other.example", **socket) == 403
    assert status(method="POST", Content_Length=str(21 * 10**6)) == 413
    listening = [x.laddr for x in psutil.net_connections("tcp") if x.status == "LISTEN"]
    assert [x.ip for x in listening if x.port == own.port] == ["127.0.0.1"]
    taken = command("--serve", "--port", own.port)
    assert taken.returncode == 1 and "in use" in taken.stderr
