"""Driving the explorer in headless Chromium, with the network off."""

import os
import shutil
from contextlib import contextmanager

import numpy as np

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

DESKTOP, PHONE = {"width": 1280, "height": 760}, {"width": 375, "height": 667}

_PAINTED = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    while (document.querySelectorAll('[aria-busy="false"]').length < 2) await frame();
    await frame();
    await frame();
}"""
_SPOT = """([id, x, y]) => {
    const canvas = explorer[id], box = canvas.element.getBoundingClientRect();
    const {across, up, zoom} = canvas;
    return [box.left + (x - across.start) * zoom, box.top + (up.end - y) * zoom];
}"""
_ON_SCREEN = """part => {
    const {left, top, right, bottom} = part.getBoundingClientRect(), middle = (left + right) / 2;
    const shows = y => part.contains(document.elementFromPoint(middle, y));
    return left >= 0 && right <= innerWidth && shows(top + 2) && shows(bottom - 2);
}"""


def is_on_screen(page, selector):
    """Whether all of an element is in the window, with nothing over its top or its foot."""
    return page.locator(selector).evaluate(_ON_SCREEN)


def go_away_and_back(page):
    page.goto("about:blank")
    page.go_back()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


class Tab:
    """An offline page. `trouble` collects its errors, dialogs and requests to the network."""

    def __init__(self, browser, phone=False):
        screen = {"viewport": PHONE if phone else DESKTOP, "has_touch": phone, "is_mobile": phone}
        self.page = browser.new_page(offline=True, **screen)
        self.trouble = []
        self.page.on("pageerror", self.trouble.append)
        self.page.on("dialog", lambda dialog: (self.trouble.append(dialog), dialog.dismiss()))
        self.page.on("console", lambda line: line.type == "error" and self.trouble.append(line))
        self.page.on("request", lambda sent: sent.url[:4] == "http" and self.trouble.append(sent))

    def open(self, path):
        self.page.goto(path.as_uri())
        self.rest()

    def rest(self):
        self.page.wait_for_selector("#block-card h2")
        self.page.evaluate(_PAINTED)

    def text(self, selector):
        return self.page.inner_text(selector)

    def layer(self, canvas, name):
        """The columns that Bokeh draws."""
        data = f"explorer.{canvas}.models.get_model_by_name('{name}').data"
        return self.page.evaluate(data)

    def spot(self, canvas, x, y):
        return self.page.evaluate(_SPOT, [canvas, x, y])

    def node_spot(self, canvas, index):
        return self.spot(
            canvas, *self.page.evaluate(f"explorer.nodes.{canvas}.map(v => v[{index}])")
        )

    def block_spot(self, block):
        """Near the rim, where no node lies."""
        x, y = self.page.evaluate(f"explorer.blocks.centres.map(v => v[{block}])")
        return self.spot("map", x, y - 0.98 * self.page.evaluate(f"explorer.blocks.radii[{block}]"))

    def search(self, text):
        self.page.fill("#search", text)
        self.page.press("#search", "Enter")
        self.rest()

    def matches(self, text):
        self.page.fill("#search", text)
        return self.page.get_by_role("listbox").get_by_role("option").all_inner_texts()

    def colour_by(self, name):
        self.page.select_option("#colour", label=name)
        self.rest()

    def view(self, canvas):
        """The point in the plot's middle, and its pixels per unit."""
        return self.page.evaluate(f"explorer.{canvas}.view")

    def swipe(self, *fingers):
        """Move each finger from a start to an end, as ((x, y), (x, y))."""
        screen = self.page.context.new_cdp_session(self.page)
        for step, spots in enumerate(np.linspace(*np.swapaxes(fingers, 0, 1), 10).tolist()):
            points = [{"id": finger, "x": x, "y": y} for finger, (x, y) in enumerate(spots)]
            kind = "touchMove" if step else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        self.rest()
