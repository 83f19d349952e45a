"""Reports in a real browser, opened from disk and with no network."""

import os
import shutil
from pathlib import Path
from urllib.parse import urldefrag, urlsplit
from urllib.request import url2pathname

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("MSML_CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.skip("Chromium is not on the PATH; install it, or name it in MSML_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def open_report(browser, folder, **settings):
    """The page, after a check that it is whole: no errors, no requests, and every picture and link works."""
    page = browser.new_page(offline=True, viewport={"width": 1100, "height": 800}, **settings)
    problems, address = [], Path(folder, "report.html").resolve().as_uri()
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda message: problems.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url)
    )
    page.goto(address)
    assert problems == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for link in page.evaluate("[...document.links].map(link => link.href)"):
        target, anchor = urldefrag(link)
        assert Path(url2pathname(urlsplit(target).path)).is_file(), link
        assert not anchor or page.locator(f'[id="{anchor}"]').count() == 1, link
    for caption in page.locator("figcaption").all_inner_texts():
        assert caption.endswith((".csv", ".tsv")), caption
    return page


def column(page, number):
    return page.locator(f"table.sortable tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_a_long_table_sorts_by_number_and_filters(browser, made_up_report):
    page = open_report(browser, made_up_report)
    assert page.title() == "Made up"
    page.get_by_role("button", name="q").click()
    ascending = column(page, 2)
    assert ascending[:2] + ascending[-4:] == ["3.2 × 10⁻⁷", "4 × 10⁻⁵", "10", "15360", "2.5 × 10⁹", "–"]
    page.get_by_role("button", name="q").click()
    assert column(page, 2) == [*ascending[-2::-1], "–"]
    page.get_by_role("button", name="limit").press("Enter")
    assert column(page, 3)[::3] == ["below 2", "9.5 to 12", "above 100", ""]

    page.get_by_role("searchbox").fill("SITE above")
    assert sorted(column(page, 1)) == ["site 0", "site 4", "site 8"]
    assert page.get_by_text("3 of 12 rows").is_visible()


def test_the_contents_lead_to_the_methods_also_without_scripts(browser, made_up_report):
    page = browser.new_page(java_script_enabled=False, viewport={"width": 800, "height": 300})
    page.goto((made_up_report / "report.html").as_uri())
    assert len(column(page, 1)) == 12
    page.locator("nav").get_by_text("Methods").click()
    assert page.locator("#methods").bounding_box()["y"] < 100
    assert page.locator(".references").inner_text().startswith("Wendt S")


def test_the_report_of_a_real_titration(browser, cli, reference_data):
    files = [reference_data / "binding" / "groel_adp" / f"AMAC_20C_{number}.csv" for number in (1, 2, 3)]
    assert cli("kd", *files, "--sites", 7, "--protein", 1, "--unit", "M").exit_code == 0
    page = open_report(browser, "msml-kd")
    assert page.locator(".headline dd").first.inner_text() == "6.4 (95%: 5.7 to 7.2)"
    assert page.locator("figure").count() == 3
