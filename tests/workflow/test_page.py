"""The report of a study with the paper's part. tests/report has the explorer's tests."""

import pytest
from browsing import assert_whole, chromium, opened

pytestmark = pytest.mark.xdist_group("small")


def test_the_page_has_every_section_and_keeps_names_as_text(small):
    with chromium() as browser, opened(browser, small.results / "report.html", 360) as page:
        assert_whole(page)
        sections = page.eval_on_selector_all("section", "all => all.map(each => each.id)")
        assert sections == [
            "outlook",
            "drivers",
            "skill",
            "record",
            "quality",
            "zones",
            "paper",
            "files",
            "provenance",
        ]
        assert "the last 5 years" in page.inner_text("#skill")
        assert "Under your scenario" in page.inner_text("#outlook")
        # For each of two zones the forecasts, autocorrelations and residuals; MAE, MSE, Ljung–Box.
        assert page.locator("#paper img").count() == 9
        assert "Jan 1990 to Dec 2008, and tested on Jan 2009 to Dec 2009" in page.inner_text(
            "#paper"
        )

        assert page.inner_text("h1").startswith(small.name)
        page.fill("#search", small.places[1])
        page.press("#search", "Enter")
        assert page.inner_text("#place-name") == small.places[1]
        assert small.places[1] in page.inner_text("#zones")
        assert page.locator("i, img[src=x]").count() == 0
