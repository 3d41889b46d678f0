"""The page in a real browser."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from roughwave.reports.output import write_report
from roughwave.reports.stored.history import append_run, read_history
from tests.benchmarks.history import append_benchmarks
from tests.reports.samples import rate, record, varied_record

TEXT = "<script>console.error('ran')</script><blink>" + "a_long_path/" * 12 + "solver.py"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture
def page():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    with api.sync_playwright() as playwright:
        own = playwright.chromium.executable_path
        path = own if Path(own).exists() else next(filter(None, map(shutil.which, BROWSERS)), None)
        if path is None:
            pytest.skip("no Chromium on PATH or in Playwright: run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=path)
        yield browser.new_page()
        browser.close()


def test_the_page_works_offline_and_on_a_phone(page, tmp_path):
    run = varied_record(TEXT)
    run = replace(run, changes=compare(baseline_of(record(rate(0.3))), run))
    history = tmp_path / "history.jsonl"
    append_run(history, run)
    append_benchmarks(history, {TEXT: 1.0}, alerts=[TEXT], commit=TEXT, created=TEXT)
    with history.open("a") as file:
        file.write("{")
    write_report(run, tmp_path, read_history(history))
    address = (tmp_path / "index.html").as_uri()
    problems, requests = [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)

    assert page.inner_text(".verdict strong") == "Failed"
    assert "rose from 0.3000 to 0.3510" in page.inner_text("#alerts")
    assert page.inner_text(".overview tbody a >> nth=0") == "variance.scales"
    assert "1 damaged line" in page.inner_text("main")
    assert page.locator("script, blink").count() == 0
    assert page.locator("math msup").first.bounding_box()["height"] > 0

    folded = page.locator("details", has=page.locator('[id="linearization.rate-H0.75"]'))
    assert not folded.evaluate("details => details.open")
    page.click('a[href="#linearization.rate-H0.75"]')
    assert folded.evaluate("details => details.open")

    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert (
        page.evaluate("[...document.images].map(i => i.naturalWidth > 0 && !!i.alt)") == [True] * 3
    )
    targets = page.evaluate("[...document.links].map(link => link.getAttribute('href').slice(1))")
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    assert set(targets) <= set(ids)
    assert len(ids) == len(set(ids))
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
