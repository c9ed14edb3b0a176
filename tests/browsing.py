"""The report in headless Chromium and Firefox, offline."""

import shutil
import socket
from contextlib import contextmanager

import pytest
from marionette_driver import By, Wait
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
OFFLINE = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}
# From Plotly's own axes, so that a click lands where the cell is drawn.
PIXEL = """([lat, lon]) => {
    const plot = document.getElementById("plot"), { xaxis, yaxis } = plot._fullLayout;
    plot.scrollIntoView({ block: "nearest" });
    const { left, top } = plot.getBoundingClientRect();
    return [left + xaxis.l2p(lon), top + yaxis.l2p(lat)];
}"""


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def opened(browser, report, width=1280, **options):
    """It fails if the page asks for anything but itself, or logs anything."""
    viewport, asked, complaints = {"width": width, "height": 900}, [], []
    with browser.new_context(viewport=viewport, offline=True, **options) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)  # for a busy machine
        page.on("request", lambda request: asked.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.goto(report.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("#opening", state="hidden")
        yield page
    assert len([url for url in asked if not url.startswith("data:")]) == 1
    assert complaints == []


class Reader:
    """What a person with a touch screen does, in either browser."""

    def text(self, selector):
        return self.run("selector => document.querySelector(selector).innerText", selector)

    def choose(self, control, label):
        self.run(
            """([control, label]) => {
                const select = document.querySelector(control);
                select.selectedIndex = [...select.options].findIndex(each => each.text == label);
                select.dispatchEvent(new Event("input"));
            }""",
            [control, label],
        )

    def settle(self):
        self.run(
            "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def pixel(self, position):
        self.settle()
        return [round(each) for each in self.run(PIXEL, position)]

    def tap(self, position):
        x, y = self.pixel(position)
        self.touch([(x, y), (x + 2, y + 1)])  # no finger is still


class ChromiumReader(Reader):
    def __init__(self, page):
        self.page, self.devtools = page, page.context.new_cdp_session(page)

    def run(self, function, argument=None):
        return self.page.evaluate(function, argument)

    def visit(self, address):
        self.page.goto("about:blank")
        self.page.goto(address)
        self.page.wait_for_selector("#opening", state="hidden")

    def click(self, selector):
        self.page.click(selector)

    def enter(self, selector, text):
        self.page.fill(selector, text)
        self.page.press(selector, "Enter")

    def touch(self, *fingers):
        """Each finger is a list of pixels."""
        for step, pixels in enumerate([*zip(*fingers, strict=True), ()]):
            kind = "touchEnd" if not pixels else "touchMove" if step else "touchStart"
            points = [{"x": x, "y": y, "id": at} for at, (x, y) in enumerate(pixels)]
            self.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            self.settle()


class FirefoxReader(Reader):
    """Playwright drives only its own build of Firefox, so this speaks Marionette."""

    def __init__(self, client):
        self.client = client

    def run(self, function, argument=None):
        script = f"return ({function})(arguments[0])"
        return self.client.execute_script(script, [argument], sandbox=None)

    def visit(self, address):
        self.client.navigate("about:blank")
        self.client.navigate(address)
        Wait(self.client, 120).until(lambda _: self.run("() => window.opening.hidden"))

    def click(self, selector):
        self.client.find_element(By.CSS_SELECTOR, selector).click()

    def enter(self, selector, text):
        field = self.client.find_element(By.CSS_SELECTOR, selector)
        field.clear()
        field.send_keys(text + Keys.ENTER)

    def touch(self, *fingers):
        sequences = []
        for at, (first, *later) in enumerate(fingers):
            finger = self.client.actions.sequence("pointer", f"f{at}", {"pointerType": "touch"})
            finger.pointer_move(*first).pointer_down()
            for pixel in later:
                finger.pointer_move(*pixel)
            sequences.append(finger.pointer_up().dict)
        self.client.actions.perform(sequences)
        self.settle()


@contextmanager
def firefox(folder):
    program = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
    if program is None:
        pytest.skip("needs Firefox")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    log = str(folder / "firefox.log")
    client = Marionette(port=port, bin=program, headless=True, prefs=OFFLINE, gecko_log=log)
    try:
        client.start_session()
        client.set_window_rect(width=1280, height=1000)
        yield FirefoxReader(client)
    finally:
        client.cleanup()


def assert_whole(page):
    """With everything unfolded, it fits the screen's width and every picture is shown."""
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    widths = page.evaluate("[...document.images].map(each => each.naturalWidth)")
    assert widths and all(widths)
