"""The live page, in Chromium."""

import http.client
import os
import random
import re
import shlex
import shutil
import signal
import socket
import subprocess
import zipfile
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import urlopen

import openpyxl
import psutil
import pytest

import hcvjax
from hcvjax.app import fields, numbers
from hcvjax.running.job import load
from hcvjax.schema.keys import value_at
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


def field(page, name):
    return page.locator(f"[id='{name}']")


def done(browser, page):
    """Wait for the server's reply to the latest action, but not for its answer."""
    browser.expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def upload_region(page):
    Path("mine.yaml").write_text(REGION)
    Path("ages.csv").write_text(AGES)
    page.locator("#upload").set_input_files(["mine.yaml", "ages.csv"])


def width_of(bounds):
    low, high = (float(x.replace(",", "")) for x in bounds.split(" to "))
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
        expect(figures).to_contain_text("The ask, by year (rough)")
        expect(figures.locator(".tile .bounds").first).to_be_empty()
        browser.wait_until_sharp(page)
        expect(figures).not_to_contain_text("(rough)")
        for part in (figures.locator(".brief"), page.locator("#levers .lever").last):
            expect(part).to_be_in_viewport(ratio=1)
        figures.locator(".plot").first.hover()
        hovered = figures.locator(".hoverlayer").first
        expect(hovered).to_contain_text(re.compile(r": [\d.]+ \([\d.]+ to [\d.]+\)"))
        expect(page.locator("#explore_sections")).to_contain_text("The costed plan")
        lives = figures.locator(".tile", has_text="Lives saved").locator(".bounds")
        before = width_of(lives.inner_text())

        page.get_by_role("tab", name="Inputs").click()
        expect(page.locator(".group").first).to_contain_text("Matters most here")
        expect(page.locator("#group_deaths")).to_contain_text("WHO")
        expect(page.get_by_label("Infected who are in a stage: F3, low end")).not_to_be_empty()
        type_in(page, "Deaths from hepatitis C", "600")
        type_in(page, "A course of antivirals", "90,5")
        expect(page.locator("[id='costs.per_course']")).to_have_value("90,5")
        assert "90.5" in download(page, "Download your edits").read_text()
        browser.wait_until_sharp(page)
        assert width_of(lives.inner_text()) < before
        page.set_viewport_size({"width": 1280, "height": 800})
        page.locator(".group input").last.focus()
        for part in (figures.locator(".tiles"), page.locator(".group input").last):
            expect(part).to_be_in_viewport(ratio=1)

        # This download is asked for while the answer on the screen is of earlier inputs.
        page.get_by_role("tab", name="Explore").click()
        page.get_by_label("Name this strategy").fill("Minister's plan")
        page.get_by_role("button", name="Pin it").press("Enter")
        for per_cent in ("90", "50"):  # The second overtakes the first.
            browser.slider(page, "Infections at clinics").fill(per_cent)
        files = download(page, "Files and command")
        browser.wait_until_sharp(page)
        said = "#key_figures :is(.headline, .tile, .notes p, .check, table)"
        shown = page.locator(said).all_text_contents()
        assert "Minister's plan" in shown[-1]
        assert "Minister" in download(page, "Report").read_text(encoding="utf-8")
        assert openpyxl.load_workbook(download(page, "Costed plan")).sheetnames[0] == "Costed plan"

        fresh = page.context.new_page()
        fresh.set_viewport_size({"width": 390, "height": 844})
        fresh.goto(page.url)
        browser.wait_until_sharp(fresh)
        assert fresh.locator(said).all_text_contents() == shown
        expect(browser.slider(fresh, "Adults screened")).to_be_in_viewport()
        assert fresh.locator(".brief .plot").first.bounding_box()["width"] > 300
        assert fresh.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.get_by_role("button", name="Remove Minister's plan").click()
        expect(page.locator(".pin")).to_have_count(0)
        page.go_back()
        expect(page.locator(".pin")).to_have_count(1)
    assert all(x.startswith((address, "data:", "blob:")) for x in asked)

    assert files.name == "Mongolia-run.zip"
    zipfile.ZipFile(files).extractall("files")
    arguments = shlex.split(Path("files/command.txt").read_text())[1:]
    ran = command(*arguments, "hydra.run.dir=../again", cwd="files")
    assert ran.returncode == 0, ran.stderr
    again = hcvjax.load("again")
    assert again.summary.equals(hcvjax.load("files").summary)
    assert again.answer[0] == shown[0] and again.config["replications"] == 200
    assert again.config["strategies"]["custom"]["clinic_risk_reduction"] == 0.5
    assert again.config["setting"]["costs"]["per_course"] == 90.5


def test_an_upload_bad_input_and_each_plan_loaded_into_the_sliders(browser, address):
    expect = browser.expect
    with browser.new_page() as page:
        page.goto(f"{address}/?country=ABW&tab=inputs")
        expect(page.locator("#prevalence_message")).to_contain_text("No estimate is held for Aruba")
        page.get_by_role("button", name="Download your edits").click()
        expect(page.locator("#notice")).to_contain_text("Nothing was downloaded")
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
        page.get_by_text("Phases, and how far each lever may go").click()
        type_in(page, "Adults screened, high end", "15")
        type_in(page, "Extra budget in all", "2 000 000 000")
        page.get_by_label("WHO's goals", exact=True).select_option("infections")
        for search, button in (("eliminate", "cheapest"), ("budget", "best")):
            page.get_by_role("tab", name="Find a plan").click()
            panel = page.locator(f"#{search}_search")
            panel.get_by_role("button", name=f"Find the {button} plan").click()
            expect(panel.get_by_role("status")).to_contain_text(re.compile(r"About \d+ s left"))
            expect(panel.get_by_role("status")).to_have_text("Up to date.")
            expect(panel.locator(".actions")).to_contain_text(
                re.compile(r"(Holding|Plan), 20\d\d.*%")
            )
            expect(panel).to_contain_text("The costed plan")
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
            screened = fields.LEVERS["adults"].read(page.locator("#adults").input_value())
            assert max(screened.values() if isinstance(screened, dict) else [screened]) <= 0.15

            columns = ["dalys", "extra_programme_spending", "net_benefit"]
            found, loaded = (hcvjax.load(x).tables["value"] for x in (search, f"{search} loaded"))
            assert found["dalys"][1] > 0 and found[columns].equals(loaded[columns])
        assert "'" not in Path("budget/command.txt").read_text()  # Windows would keep that mark.
        assert "ages.csv" not in Path("budget/command.txt").read_text()

        page.get_by_role("tab", name="Find a plan").click()
        for search in ("eliminate", "budget"):  # Loading a plan has stopped neither.
            expect(page.locator(f"#{search}_status")).to_have_text("Up to date.")
            expect(page.locator(f"#{search}_search .tile").first).to_contain_text("The ask")
            expect(field(page, f"{search}.report_download")).to_be_visible()

        link = page.url
        page.get_by_label("mine.yaml").select_option(label="Use the country alone")
        expect(page.locator("#budget_status")).to_contain_text("The inputs have changed")
        fresh = page.context.new_page()
        fresh.goto(link)
        expect(fresh.locator("#faults")).to_contain_text("made with an uploaded setting")


def test_pins_outlast_a_mended_field_and_a_report_is_the_one_asked_for(browser, address):
    expect = browser.expect
    long_name = "Theministersownplanforscreeningeveryadultinthewholenation"
    with browser.new_page(390, 844) as page:
        page.goto(f"{address}/?v=2&country=MNG")
        type_in(page, "Adults screened", "2001: 50")
        expect(page.locator("#adults_message")).to_contain_text("before the survey")
        page.locator("#pin_name").press("Enter")
        expect(page.locator("#pin_name_message")).to_contain_text("mend that first")

        # The field is left by the press itself, and its message goes while the button is down.
        page.locator("#adults").fill("2027: 10; 2030: 50")
        page.get_by_role("button", name="Pin it").click(delay=1500)
        expect(page.locator(".pin")).to_have_count(1)
        assert page.locator("#adults").evaluate("x => x.scrollWidth <= x.clientWidth")
        type_in(page, "Adults screened", "30")
        type_in(page, "Name this strategy", long_name)
        expect(page.locator(".pin")).to_have_count(2)

        def colours():
            browser.wait_until_sharp(page)
            legend = page.locator("#explore_sections .legend", has_text=long_name).first
            page.evaluate("new Promise((x) => requestAnimationFrame(() => setTimeout(x, 50)))")
            return legend.inner_html()

        before = colours()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.get_by_role("button", name="Open Plan A").click()
        assert colours() == before

        type_in(page, "Adults screened", "40")
        with page.expect_download() as waiting:
            field(page, "explore.report_download").dispatch_event("click")
            page.get_by_label("Country").select_option("EGY")
            expect(page.locator("#notice")).to_contain_text("stay with Mongolia")
        assert waiting.value.suggested_filename == "Mongolia-report.html"
        assert long_name in Path(waiting.value.path()).read_text(encoding="utf-8")
        expect(page.locator("#key_figures")).to_contain_text("Egypt: Under current care")
        page.reload()
        page.get_by_label("Country").select_option("MNG")
        expect(page.locator(".pin")).to_have_count(2)


TEXTS = {
    "figures.infected": ["200 000", "0,25 million", "17.000", "9e9"],
    "figures.infected.high": ["400000", "5"],
    "prevalence": ["1,2", "1..2", "0"],
    "figures.deaths": ["1200", "500000"],
    "survey.stage_shares.f4": ["20", "12,5"],
    "costs.per_course": ["90,5", "US$70", "-5"],
    "screening.cost_per_rna_test": ["25", "1,500"],
    "economics.cost_discount_rate_per_year": ["5", "500"],
    "currency": ["KHR", "EUR"],
    "rate": ["4100", "4000", "4.105"],
    "adults": ["20", "2027: 10; 2030: 50", "2001: 5"],
    "clinic_risk_reduction": ["35", "135"],
}


class RandomAnalyst:
    """Makes random steps on the page, and remembers what it typed that the page took."""

    def __init__(self, browser, page, seed):
        self.browser, self.page, self.random = browser, page, random.Random(seed)
        self.mine, self.refused = {}, {}
        self.files = [b"figures: {infectd: 5}", b"figures: {deaths: 900}\ncure: {}"]

    def types(self, name=None, text=None):
        name = name or self.random.choice(sorted(TEXTS))
        box = field(self.page, name)
        text = text or self.random.choice([*TEXTS[name], *TEXTS[name], ""])
        if not box.count() or box.input_value() == text:
            return
        box.fill(text)
        box.press("Enter")
        done(self.browser, self.page)
        if name != "currency" and box.get_attribute("aria-invalid") is None:
            for emptied in (name, f"{name}.high") * (not text):
                self.mine.pop(emptied, None)
            self.mine |= {name: self.value_in(name, text)} if text else {}
        elif name != "currency":
            assert box.input_value() == text and "Not used" in self.said()
            self.refused[name] = text

    def changes_money(self):
        for name in ("currency", "rate"):
            self.types(name, self.random.choice(TEXTS[name][:2]))
            self.check()

    def pins(self):
        self.page.locator("[data-action=pin]").dispatch_event("click")

    def downloads(self):
        saved = download(self.page, "Download your edits")
        self.files.append(saved.read_bytes())
        return load(*shlex.split(saved.read_text().partition("\n")[0].partition("hcvjax ")[2]))

    def uploads(self):
        file = {"name": "a.yaml", "mimeType": "text/yaml", "buffer": self.random.choice(self.files)}
        self.page.locator("#upload").set_input_files(file)
        self.browser.expect(self.page.locator("#notices")).to_contain_text("a.yaml")

    def reloads(self):
        self.page.reload()

    def travels(self):
        for country in ("VNM", "KHM"):
            self.page.get_by_label("Country").select_option(country)
            done(self.browser, self.page)

    def said(self):
        return self.page.locator("#notices").inner_text()

    def value_in(self, name, text):
        """Return a text's value, with the currency that it names or that stands beside it."""
        unit = field(self.page, f"{name}_control").locator(".unit").all_inner_texts()[:1]
        named = numbers.split_currency(text)[1]
        is_money = fields.EVERY[name].is_money
        return fields.EVERY[name].read(text), (named or unit[0]) if is_money else ""

    def check(self):
        """Hold that each figure is as typed, or else that the page has just said otherwise."""
        done(self.browser, self.page)
        for name, value in list(self.mine.items()):
            box = field(self.page, name)
            text = box.input_value() if box.count() else ""
            if box.count() and box.get_attribute("aria-invalid"):
                continue
            if text and text == self.refused.get(name):  # A later edit made room for it.
                self.mine[name] = self.value_in(name, self.refused.pop(name))
            elif not text or self.value_in(name, text) != value:
                assert fields.EVERY[name].label.lower() in self.said().lower(), (name, value, text)
                del self.mine[name]


def test_a_typed_figure_is_never_changed_or_dropped_without_a_word(browser, address):
    with browser.new_page() as page:
        page.goto(f"{address}/?v=2&country=KHM&tab=inputs")
        done(browser, page)
        user = RandomAnalyst(browser, page, seed=2)
        steps = [user.types] * 20 + [user.pins, user.uploads, user.reloads, user.downloads] * 2
        steps += [user.changes_money, user.changes_money, user.travels]
        compared = 0
        for step in [*user.random.sample(steps, len(steps)), user.downloads]:
            job = step()
            user.check()
            # The file is what the page runs, so the figures are also those that are used.
            for name in user.mine.keys() & fields.INPUTS.keys() - {"prevalence"} if job else ():
                (value, currency), setting = user.mine[name], job.config.setting
                value *= setting.exchange_rate if currency not in ("", setting.currency) else 1
                if field(page, name).get_attribute("aria-invalid") is None:
                    assert value_at(job.config, fields.INPUTS[name].key) == pytest.approx(value)
                    compared += 1
        assert compared


def test_the_server_outlasts_a_logout_under_nohup_and_is_quiet_about_a_broken_upload(
    browser, capfd
):
    # This stands in for a registry that gives scripts the wrong type.
    Path("sitecustomize.py").write_text("import mimetypes; mimetypes.add_type('text/plain', '.js')")
    path = os.pathsep.join([str(Path.cwd()), str(Path(hcvjax.__file__).parents[1])])
    with browser.served("nohup", PYTHONPATH=path) as server:
        own = urlsplit(server.address)
        with socket.create_connection((own.hostname, own.port)) as broken:
            head = f"POST /files/0 HTTP/1.1\r\nHost: {own.netloc}\r\nContent-Length: 99\r\n\r\nhalf"
            broken.sendall(head.encode())
        assert urlopen(server.address).status == 200
        server.process.send_signal(signal.SIGHUP)
        with pytest.raises(subprocess.TimeoutExpired):
            server.process.wait(1)
        for script in ("page.js", "plotly.js"):
            with urlopen(f"{server.address}/{script}") as reply:
                assert reply.headers.get_content_type() == "text/javascript"
    assert "Traceback" not in capfd.readouterr().err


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

    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "MDEyMzQ1Njc4OWFiY2RlZg=="
    assert status() == 200 and status("/websocket/", Origin=address, **upgrade) == 101
    tunnel = {"Host": "localhost:9", "Origin": "http://localhost:9"}
    assert status(**tunnel) == 200 and status("/websocket/", **tunnel, **upgrade) == 101
    assert status(Origin="http://localhost:9") == 403
    assert status(Host=f"other.example:{own.port}") == 403
    assert status(Host=f"localhost.other.example:{own.port}") == 403
    assert status(Origin="http://other.example") == 403
    assert status("/websocket/", Origin="http://other.example", **upgrade) == 403
    assert status(method="POST", Content_Length=str(21 * 10**6)) == 413
    assert status("/files/0?tab=nobody", "POST") == 404
    listening = [x.laddr for x in psutil.net_connections("tcp") if x.status == "LISTEN"]
    assert [x.ip for x in listening if x.port == own.port] == ["127.0.0.1"]
    taken = command("--serve", "--port", own.port)
    assert taken.returncode == 1 and "in use" in taken.stderr
