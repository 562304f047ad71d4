"""Start `hcvjax --serve`, and open its page in the system's Chromium."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Locator, Page, expect, sync_playwright

_PATIENCE_MS = 240_000  # A first run has to compile.


@contextmanager
def served() -> Iterator[str]:
    """Start a server, and yield the address of its page."""
    command = [sys.executable, "-m", "hcvjax", "--serve", "--port", "0"]
    environment = os.environ | {"BROWSER": "true"}  # That command opens nothing.
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout
            yield re.findall(r"http://[\d.:]+", server.stdout.readline())[0]
        finally:
            server.terminate()


@contextmanager
def new_page(width: int = 1024, height: int = 768) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(_PATIENCE_MS)
        expect.set_options(timeout=_PATIENCE_MS)
        yield page
        browser.close()


def slider(page: Page, label: str) -> Locator:
    return page.get_by_role("slider", name=label)


def wait_until_sharp(page: Page) -> None:
    expect(page.locator("#explore_status")).to_have_text("Up to date.")
