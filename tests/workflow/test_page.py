"""The report in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.xdist_group("small")

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_is_whole_offline_and_fits_the_screen(small, browser, width):
    page = browser.new_context(viewport={"width": width, "height": 800}, offline=True).new_page()
    asked, complaints = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto((small.results / "report.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")

    assert len([url for url in asked if not url.startswith("data:")]) == 1 and not complaints
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == (
        page.locator("img").count()
    )
    sections = page.eval_on_selector_all("section", "all => all.map(each => each.id)")
    assert sections == [
        "outlook",
        "skill",
        "zones",
        "paper",
        "diagnostics",
        "quality",
        "provenance",
    ]
    assert page.locator("img").first.bounding_box()["y"] < 800
    assert "Over 5 past years" in page.locator(".trust").inner_text()

    assert page.locator("h1").inner_text().startswith(small.name)
    assert small.places[1] in page.locator("#zones").inner_text()
    assert page.locator("i, img[src=x], script").count() == 0
