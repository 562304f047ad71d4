"""Time the live page from a change of a control to an answer, starting with Pakistan."""

import json
import time
from collections.abc import Callable
from functools import partial
from statistics import median

from playwright.sync_api import Page

from benchmarks.browser import new_page, served, slider, wait_until_sharp

# These pauses let moves fall on each part of the settling.
_PAUSES_SECONDS = (0, 0.3, 0.6, 1, 1.5, 2, 3)
_COUNTRIES = ("NGA", "BRA", "EGY", "UKR", "FRA")
# The browser times itself, as polling it from outside would add a delay. It takes the moment at
# which the page, having marked its answer as outdated, shows another.
_STOPWATCH = """() => { window.answered = new Promise((resolve) => {
  let start, wasOutdated = false;
  addEventListener("input", () => { start = performance.now(); }, { once: true, capture: true });
  const status = document.getElementById("explore_status");
  new MutationObserver(() => {
    if (status.dataset.outdated === "true") wasOutdated = true;
    else if (wasOutdated) resolve((performance.now() - start) / 1000);
  }).observe(status, { attributes: true });
}); }"""


def _first_answer(page: Page, change: Callable[[], object]) -> float:
    page.evaluate(_STOPWATCH)
    change()
    return float(page.evaluate("window.answered"))


def _both_answers(page: Page, change: Callable[[], object]) -> tuple[float, float]:
    start = time.perf_counter()
    first = _first_answer(page, change)
    wait_until_sharp(page)
    settled = time.perf_counter() - start
    time.sleep(1)  # The page is at rest once its charts are drawn.
    return first, settled


def main() -> None:
    with served() as server, new_page(1366, 768) as page:
        page.goto(server.address)
        wait_until_sharp(page)
        move = slider(page, "Adults screened").fill
        moves = [_both_answers(page, partial(move, str(x))) for x in range(10, 15)]
        _first_answer(page, partial(move, "19"))
        busy = []
        for per_cent, pause in enumerate(_PAUSES_SECONDS, 20):
            time.sleep(pause)
            busy.append(_first_answer(page, partial(move, str(per_cent))))
        wait_until_sharp(page)
        choose = page.get_by_label("Country").select_option
        places = [_both_answers(page, partial(choose, x)) for x in _COUNTRIES]
    found = {
        "A moved slider: first answer": [x for x, _ in moves],
        "The same, while an older move is being settled": busy,
        "A moved slider: settled answer": [x for _, x in moves],
        "Another country: first answer": [x for x, _ in places],
        "Another country: settled answer": [x for _, x in places],
    }
    print(json.dumps({"seconds": {name: [median(x), max(x)] for name, x in found.items()}}))


if __name__ == "__main__":
    main()
