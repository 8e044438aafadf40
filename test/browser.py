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
from scipy import ndimage

from support import CLI, Running, wait_for

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
DESK = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 720}
COLOURS = {  # by red, green and blue
    "x axes": lambda r, g, b: (r > 150) & (r > g + 90) & (abs(g - b) < 25),
    "y axes": lambda r, g, b: (g > r + 70) & (g > b + 60),
    "links": lambda r, g, b: (r > 200) & (g > b + 60) & (r > g + 50),
    "stopped": lambda r, g, b: (r > g + 80) & (b > r + 20),
    "picked": lambda r, g, b: (abs(r - 31) < 6) & (abs(g - 78) < 6) & (abs(b - 121) < 6),
}


def require_browser():
    pytest.importorskip("websockets", reason="websockets is absent: pip install '.[view]'")
    pytest.importorskip("playwright", reason="playwright is not installed: pip install '.[dev]'")
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")


@contextmanager
def watch(*arguments, size=DESK, after="live view"):
    """Starts consensus-ros, and opens its live view once it has said `after`. Gives both."""
    require_browser()
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        # The browser starts first, or it could miss the first seconds of the run.
        playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS) as browser,
        Running(*CLI, *arguments, "--view", "--view-port", 0, "--json") as running,
    ):
        running.expect(after)
        tab = Tab(browser, running.expect(r"live view is at (\S+)")[1], size)
        try:
            yield running, tab
        finally:
            for part in ("banner", "robots", "events"):  # pytest shows them if the test has failed
                print(tab.text(part)[:500])
        assert not tab.faults


class Tab:
    def __init__(self, browser, url, size=DESK):
        self.page = browser.new_page(viewport=size)
        self.url = url
        self.requests = []
        self.faults = []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.goto(url)
        self.says("aim", "tr(y|ies) to")

    def another(self):
        return Tab(self.page.context.browser, self.url)

    def text(self, part):
        return self.page.inner_text(f"#{part}")

    def says(self, part, pattern):
        return wait_for(lambda: re.search(pattern, self.text(part)), f"{pattern} in the {part}")

    def error(self):
        return float(self.says("status", r"error ([-\d.e+]+)")[1])

    def time(self):
        return float(self.says("status", r"^([\d.]+) s, ")[1])

    def let_pass(self, seconds):
        later = self.time() + seconds
        wait_for(lambda: self.time() > later, f"{seconds} s of the run")

    def is_green(self):
        red, green, blue = self._pixels("banner")[:, 2, 2]
        return green > max(red, blue) + 10

    def is_grey(self):
        return np.ptp(self._pixels("scene"), axis=0).max() <= 20

    @contextmanager
    def turning(self):
        """The swarm must leave its goal, and settle again. A busy page can miss "Under way"."""
        before = self.text("events").count("no longer reached")
        yield
        wait_for(lambda: self.text("events").count("no longer reached") > before, "a turn")
        self.says("headline", "^Reached")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def is_lit(self, name):
        return self.button(name).get_attribute("aria-pressed") == "true"

    def click(self, name):
        self.button(name).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def enter(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")

    def shows(self, label, value):
        wait_for(lambda: self.field(label).input_value() == str(value), f"{label} to be {value}")

    def goal_is(self, goal):
        lit = self.page.locator("#goals [aria-pressed=true]")
        wait_for(lambda: lit.all_inner_texts() == [goal], f"the goal to be {goal}")

    def steer(self, wanted=True):
        """Until the sliders have followed."""
        self.button("Steer" if wanted else "Let go").dblclick()
        wait_for(lambda: self.field("Yaw (°)").is_enabled() == wanted, "the sliders")

    def robots(self):
        """The rows of the list, each as one line."""
        return [" ".join(row.split()) for row in self.page.locator("#robots li").all_inner_texts()]

    def pick(self, name):
        self.page.locator("#robots").get_by_text(name, exact=True).click()

    def patches(self, colour, part="scene", least=6):
        """The x and y of the pixels in each patch that has this colour."""
        # A busy computer can make the page "not live", and so grey, for a moment.
        pixels = self._pixels(part, ".dead main { filter: none !important; opacity: 1 !important }")
        labels, _ = ndimage.label(COLOURS[colour](*pixels), np.ones((3, 3)))
        found = ndimage.value_indices(labels, ignore_value=0).values()
        return [np.transpose(patch) for patch in found if len(patch[0]) >= least]

    def keep_picture(self, name):
        """With SCREENSHOTS set to a folder, the whole window is kept there."""
        if folder := os.environ.get("SCREENSHOTS"):
            self.page.screenshot(path=Path(folder) / f"{name}.png")

    def _pixels(self, part, style=""):
        """Red, green and blue, each by x and y."""
        shot = self.page.locator(f"#{part}").screenshot(style=style + "#notice { display: none }")
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), dtype=int).T
