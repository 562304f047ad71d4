"""Time the live page from a slider's move to an answer, for Pakistan."""

import json
import time
from statistics import median

from playwright.sync_api import Page, expect

import hcvjax
from benchmarks.browser import new_page, served, slider, wait_until_sharp

# These pauses let moves fall on each stage of sharpening.
_PAUSES_SECONDS = (0, 0.5, 1, 1.5, 2, 3, 4)
_ANSWERED = """() => !document.querySelector('#explore_status [data-outdated=answers]')"""


def _move(page: Page, per_cent: int) -> float:
    start = time.perf_counter()
    slider(page, "Adults screened").fill(str(per_cent))
    page.locator("#explore_status [data-outdated=answers]").wait_for()
    page.wait_for_function(_ANSWERED)
    seconds = time.perf_counter() - start
    expect(page.locator("#explore_opening")).to_contain_text("Your strategy")
    return seconds


def main() -> None:
    at_rest = []
    busy = []
    sharp = []
    with served() as address, new_page() as page:
        page.goto(address)
        wait_until_sharp(page)
        for per_cent in range(10, 15):
            start = time.perf_counter()
            at_rest.append(_move(page, per_cent))
            wait_until_sharp(page)
            sharp.append(time.perf_counter() - start)
        _move(page, 19)
        for per_cent, pause in enumerate(_PAUSES_SECONDS, 20):
            time.sleep(pause)
            busy.append(_move(page, per_cent))
    in_python = []
    for share in (0.1, 0.11, 0.12, 0.13):  # The first run loads the kernels.
        start = time.perf_counter()
        plan = {"drives": {"adults": {"share_per_year": share, "from_age_years": 30}}}
        small = (
            "setting.people.size=40000",
            "replications=4",
            "uncertainty=chance",
            "start_year=2027",
            "study.explain=false",
        )
        hcvjax.run("country=PAK", *small, strategies={"plan": plan})
        in_python.append(time.perf_counter() - start)
    found = {
        "First answer, from rest": at_rest,
        "First answer, while an older move is being sharpened": busy,
        "That first run alone, through `hcvjax.run`": in_python[1:],
        "Last answer, with its figures": sharp,
    }
    print(json.dumps({"seconds": {name: [median(x), max(x)] for name, x in found.items()}}))


if __name__ == "__main__":
    main()
