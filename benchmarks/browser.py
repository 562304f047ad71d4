"""Start `hcvjax --serve`, and open its page in the system's Chromium."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from playwright.sync_api import Locator, Page, expect, sync_playwright

_PATIENCE_MS = 240_000  # A first run has to compile.


class Server(NamedTuple):
    address: str
    process: subprocess.Popen[str]


@contextmanager
def served(*prefix: str, **environment: str) -> Iterator[Server]:
    """Start a server under any command in `prefix`, with these variables in its environment."""
    command = [*prefix, sys.executable, "-m", "hcvjax", "--serve", "--port", "0"]
    environment = {**os.environ, **environment, "BROWSER": "true"}  # That command opens nothing.
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout
            yield Server(re.findall(r"http://[\d.:]+", server.stdout.readline())[0], server)
        finally:
            server.terminate()


@contextmanager
def new_page(width: int = 1024, height: int = 768) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        context = browser.new_context(viewport={"width": width, "height": height})
        context.set_default_timeout(_PATIENCE_MS)
        expect.set_options(timeout=_PATIENCE_MS)
        yield context.new_page()
        browser.close()


def slider(page: Page, label: str) -> Locator:
    return page.get_by_role("slider", name=label)


def wait_until_sharp(page: Page) -> None:
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#explore_status")).to_have_text("Up to date.")
