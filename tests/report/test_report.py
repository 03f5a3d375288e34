"""The report in a real browser, and results in a notebook."""

import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import simengine
from tests.support import REFERENCE, sales

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(2)>$a$"
HISTORY = sales(items=40).replace("A000", HOSTILE)
HISTORY.loc[HISTORY["item"] == HOSTILE, "quantity"] *= 50
STOCK = pd.DataFrame({"item": HISTORY["item"].unique(), "on_hand": 5})
STUDIES = {
    "backtest": lambda: simengine.backtest(HISTORY),
    "scenario": lambda: simengine.backtest(REFERENCE / "rare_drop.toml"),
    "discount": lambda: simengine.discount(HISTORY),
    "stress": lambda: simengine.stress(REFERENCE / "rare_drop.toml"),
    "plan": lambda: simengine.plan(HISTORY, STOCK, "dro"),
    "solve": lambda: simengine.solve(REFERENCE / "commitments_12.toml", "pap"),
    "bounds": lambda: simengine.bounds(REFERENCE / "lots_down_20.toml"),
}


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("no Chromium on PATH; set CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def report(browser, tmp_path):
    page, troubles = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith("/report.html") or troubles.append(request.url))

    def opened(result):
        result.save(tmp_path)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield opened
    page.close()
    assert troubles == []


@pytest.mark.parametrize("study", STUDIES)
def test_every_report_opens_with_its_answer_and_fits_a_phone(report, study):
    result = STUDIES[study]()
    page = report(result)
    assert page.inner_text("h1").rstrip(".") == result.verdict.split(". ")[0].rstrip(".")
    assert page.locator("figure svg").count() >= 1
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_search_sort_and_links_work_and_names_stay_text(report):
    page = report(STUDIES["backtest"]())
    names = page.locator("#items tbody td:first-child")
    assert names.first.inner_text() == HOSTILE
    page.fill("#search", "a01")
    assert sorted(names.all_inner_texts()) == [f"A01{digit}" for digit in range(10)]
    for descending in (False, True):
        page.click("#items th:last-child")
        costs = [float(text) for text in page.locator("#items tbody td:last-child").all_inner_texts()]
        assert costs == sorted(costs, reverse=descending)
    page.fill("#search", "")
    link = page.locator("#items a").last
    link.click()
    assert page.locator(f"{link.get_attribute('href')} svg").is_visible()


def test_results_display_in_a_notebook():
    result = STUDIES["plan"]()
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_() + result.plot()._repr_svg_()
    assert result.verdict in repr(result)
