"""The live view, as a user sees it in headless Chromium."""

import io
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support import wait_for

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a GPU
    "--no-first-run",
]


def require_browser():
    pytest.importorskip("viser", reason="viser is not installed: pip install '.[view]'")
    pytest.importorskip("playwright", reason="playwright is not installed: pip install '.[dev]'")
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")


@contextmanager
def visit(running):
    from playwright.sync_api import sync_playwright

    url = running.expect(r"live view is at (\S+)")[1]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        yield View(browser.new_page(viewport={"width": 1000, "height": 560}), url)
        browser.close()


class View:
    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.requests = []
        page.set_default_timeout(120_000)
        page.on("request", lambda request: self.requests.append(request.url))
        page.goto(url)

    def status(self):
        return self.page.get_by_text(re.compile(r"\d s, \w+, error")).inner_text()

    def error(self):
        return float(re.search(r"error ([-\d.e+]+)", self.status())[1])

    def time(self):
        return float(self.status().split()[0])

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).dispatch_event("click")

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).first.dispatch_event("click")
        self.page.get_by_role("option", name=option, exact=True).dispatch_event("click")

    def set_loss(self, loss):
        field = self.page.locator("input[inputmode=decimal]")
        field.fill(str(loss))
        field.press("Enter")

    def wait_until_drawn(self, name, pixels=60, **conditions):
        """Until the scene has pixels that meet each condition on red, green and blue.

        With SCREENSHOTS set to a folder, the picture is kept there.
        """

        def drawn():
            image = Image.open(io.BytesIO(self.page.screenshot())).convert("RGB")
            folder = os.environ.get("SCREENSHOTS")
            if folder:
                image.save(Path(folder) / f"{name}.png")
            red, green, blue = np.asarray(image, dtype=int)[:, 40:580].T
            return all(test(red, green, blue).sum() > pixels for test in conditions.values())

        wait_for(drawn, " and ".join(conditions))
