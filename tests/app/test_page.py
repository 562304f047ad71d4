"""The live page, in Chromium."""

import http.client
import re
import shlex
import shutil
import signal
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
AGES = "Age,Population\n0-19,30\n20-59,50\n60+,10\n"


@pytest.fixture(scope="module")
def browser():
    from benchmarks import browser

    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    return browser


@pytest.fixture(scope="module")
def address(browser):
    with browser.served() as server:
        yield server.address


def download(page, label):
    with page.expect_download() as waiting:
        page.get_by_role("button", name=label).first.click()
    waiting.value.save_as(waiting.value.suggested_filename)
    return Path(waiting.value.suggested_filename)


def type_in(page, label, text):
    page.get_by_role("textbox", name=label, exact=True).fill(text)
    page.keyboard.press("Enter")


def upload_region(page):
    Path("mine.yaml").write_text(REGION)
    Path("ages.csv").write_text(AGES)
    page.locator("#upload").set_input_files(["mine.yaml", "ages.csv"])


def width_of(bounds):
    low, high = (float(x.replace(",", "")) for x in bounds.removeprefix("from ").split(" to "))
    return high - low


def test_an_edit_a_shared_link_and_a_command_all_give_the_same_numbers(browser, address):
    expect, asked = browser.expect, []
    with browser.new_page(1366, 768) as page:
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        page.get_by_label("Country").select_option(label="Mongolia")
        figures = page.locator("#key_figures")
        expect(figures).to_contain_text("Mongolia: Under current care")

        browser.slider(page, "Adults screened").focus()
        for _ in range(2):
            page.keyboard.press("PageUp")
        expect(page.locator("#adults")).to_have_value("20")
        expect(figures).to_contain_text("Your strategy, against current care Rough")
        expect(page.locator("#chart")).to_contain_text("Infected now (RNA) (rough)")
        browser.wait_until_sharp(page)
        expect(page.locator("#chart")).not_to_contain_text("rough")
        for part in (figures, page.locator("#chart"), page.locator("#levers .lever").last):
            expect(part).to_be_in_viewport(ratio=1)
        page.locator("#chart .plot").first.hover()
        hovered = page.locator("#chart .hoverlayer").first
        expect(hovered).to_contain_text(re.compile(r"Your strategy : [\d.]+ \([\d.]+ to [\d.]+\)"))
        before = width_of(figures.locator("dd span").first.inner_text())

        page.get_by_role("tab", name="Inputs").click()
        expect(page.locator(".group").first).to_contain_text("Matters most here")
        expect(page.locator("#group_deaths")).to_contain_text("WHO")
        expect(page.get_by_label("Infected who are in a stage: F3, low end")).not_to_be_empty()
        type_in(page, "Deaths from hepatitis C", "600")
        type_in(page, "A course of antivirals", "90,5")
        expect(page.locator("[id='costs.per_course']")).to_have_value("90.5")
        assert "90.5" in download(page, "Download your edits").read_text()
        assert width_of(figures.locator("dd span").first.inner_text()) < before

        # This download is asked for while the answer on the screen is of earlier inputs.
        page.get_by_role("tab", name="Explore").click()
        page.get_by_label("Name this strategy").fill("Minister's plan")
        page.get_by_role("button", name="Pin it").press("Enter")
        for per_cent in ("90", "50"):  # The second overtakes the first.
            browser.slider(page, "Infections at clinics").fill(per_cent)
        files = download(page, "Files and command")
        browser.wait_until_sharp(page)
        shown = figures.inner_text(), page.locator("#explore_opening").inner_text()
        assert "Of the 3 choices" in shown[1]
        assert "Minister" in download(page, "Report").read_text(encoding="utf-8")
        assert "Budget" in openpyxl.load_workbook(download(page, "Excel workbook")).sheetnames

        fresh = page.context.new_page()
        fresh.set_viewport_size({"width": 390, "height": 844})
        fresh.goto(page.url)
        browser.wait_until_sharp(fresh)
        assert fresh.locator("#explore_opening").inner_text() == shown[1]
        assert fresh.locator("#key_figures dl").inner_text() in shown[0]
        expect(browser.slider(fresh, "Adults screened")).to_be_in_viewport()
        assert fresh.locator("#chart .plot").first.bounding_box()["width"] > 300
        assert fresh.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.get_by_role("button", name="Remove Minister's plan").click()
        expect(page.locator(".pin")).to_have_count(0)
        page.go_back()
        expect(page.locator(".pin")).to_have_count(1)
    assert all(x.startswith((address, "data:", "blob:")) for x in asked)

    assert files.name == "Mongolia-run.zip"
    zipfile.ZipFile(files).extractall("files")
    arguments = shlex.split(Path("files/command.txt").read_text())[1:]
    done = command(*arguments, "hydra.run.dir=../again", cwd="files")
    assert done.returncode == 0, done.stderr
    again = hcvjax.load("again")
    assert again.summary.equals(hcvjax.load("files").summary)
    assert all(sentence in shown[1] for sentence in again.answer)
    assert again.config["strategies"]["custom"]["clinic_risk_reduction"] == 0.5
    assert again.config["setting"]["costs"]["per_course"] == 90.5


def test_an_upload_bad_input_and_each_plan_loaded_into_the_sliders(browser, address):
    expect = browser.expect
    with browser.new_page() as page:
        page.goto(f"{address}/?country=ABW&tab=inputs")
        expect(page.locator("#prevalence_message")).to_contain_text("No estimate is held for Aruba")
        page.get_by_role("button", name="Download your edits").click()
        expect(page.locator("#faults")).to_contain_text("Nothing was downloaded")
        Path("mine.yaml").write_text(REGION)
        page.locator("#upload").set_input_files("mine.yaml")
        expect(page.locator("#upload_message")).to_contain_text("ages.csv was not uploaded")
        upload_region(page)
        expect(page.locator("#group_price_of_antivirals")).to_contain_text("INR")

        for label, bad, good, message in (
            ("A course of antivirals", "-5", "5000", "at least 0"),
            ("First year", "2001", "2026", "before the survey of 2025"),
        ):
            type_in(page, label, bad)
            expect(page.locator("#faults")).to_contain_text(re.compile(f"{label}: .*{message}"))
            type_in(page, label, good)
            expect(page.locator("#faults")).to_have_text("")
        browser.wait_until_sharp(page)
        page.reload()
        expect(page.locator("#key_figures")).to_contain_text("<b>Riverland</b>")

        page.get_by_role("tab", name="Find a plan").click()
        page.get_by_text("How far each lever may go").click()
        type_in(page, "Adults screened, high end", "15")
        type_in(page, "Extra budget in all", "2 000 000 000")
        page.get_by_label("WHO's goals", exact=True).select_option("infections")
        for search, button in (("eliminate", "cheapest"), ("budget", "best")):
            page.get_by_role("tab", name="Find a plan").click()
            panel = page.locator(f"#{search}_search")
            panel.get_by_role("button", name=f"Find the {button} plan").click()
            expect(panel.get_by_role("status")).to_contain_text(re.compile(r"About \d+ s left"))
            expect(panel.get_by_role("status")).to_have_text("Up to date.")
            expect(panel.locator(".moves")).to_contain_text("%")
            # Only a key of the upload that has no field may be named as a key.
            named = set(re.findall(r"study\.\w+|\w+_\w+", panel.inner_text()))
            assert named == {
                "real_population",
                "births_per_1000_per_year",
                "life_table",
                "stage_shares",
            }
            with page.expect_download() as waiting:
                panel.get_by_role("button", name="Files and command").click()
            zipfile.ZipFile(waiting.value.path()).extractall(search)
            panel.get_by_role("button", name="Load this plan into the sliders").click()
            expect(page.get_by_role("tab", name="Explore", selected=True)).to_be_visible()
            zipfile.ZipFile(download(page, "Files and command")).extractall(f"{search} loaded")
            assert float(page.locator("#adults").input_value()) <= 15

            columns = ["dalys", "extra_programme_spending", "net_benefit"]
            found, loaded = (hcvjax.load(x).tables["value"] for x in (search, f"{search} loaded"))
            assert found["dalys"][1] > 0 and found[columns].equals(loaded[columns])
        assert "'" not in Path("budget/command.txt").read_text()  # Windows would keep that mark.
        assert "ages.csv" not in Path("budget/command.txt").read_text()

        link = page.url
        page.get_by_label("mine.yaml").select_option(label="Use the country alone")
        expect(page.locator("#budget_status")).to_contain_text("The inputs have changed")
        fresh = page.context.new_page()
        fresh.goto(link)
        expect(fresh.locator("#faults")).to_contain_text("made with an uploaded setting")


def test_a_closed_terminal_leaves_no_upload_and_the_page_says_that_it_has_stopped(browser):
    scratch = Path("scratch").resolve()
    scratch.mkdir()
    with browser.served(TMPDIR=str(scratch)) as server, browser.new_page() as page:
        page.goto(f"{server.address}/?start=1&tab=inputs")  # A wrong year simulates nothing.
        upload_region(page)
        browser.expect(page.get_by_label("mine.yaml")).to_be_visible()
        assert list(scratch.rglob("ages.csv"))
        server.process.send_signal(signal.SIGHUP)
        server.process.wait(60)
        browser.expect(page.locator("#stopped")).to_be_visible()
        browser.expect(page.locator("#explore_status")).to_have_text("Stopped.")
    assert not list(scratch.glob("hcvjax-*"))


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
    tunnel = {"Host": "localhost:9", "Origin": "http://localhost:9"}
    assert status(**tunnel) == 200 and status("/websocket/", **tunnel, **socket) == 101
    assert status(Origin="http://localhost:9") == 403
    assert status(Host=f"other.example:{own.port}") == 403
    assert status(Host=f"localhost.other.example:{own.port}") == 403
    assert status(Origin="http://other.example") == 403
    assert status("/websocket/", Origin="http://other.example", **socket) == 403
    assert status(method="POST", Content_Length=str(21 * 10**6)) == 413
    assert status("/files/0?tab=nobody", "POST") == 404
    listening = [x.laddr for x in psutil.net_connections("tcp") if x.status == "LISTEN"]
    assert [x.ip for x in listening if x.port == own.port] == ["127.0.0.1"]
    taken = command("--serve", "--port", own.port)
    assert taken.returncode == 1 and "in use" in taken.stderr
