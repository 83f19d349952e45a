"""Reports in a real browser, opened from disk and with no network."""

import io
import os
import shutil
from pathlib import Path
from urllib.parse import urldefrag, urlsplit
from urllib.request import url2pathname

import numpy as np
import pytest
from saving import save_as_command

from msml._core.figures import Mark, Plot, Trace, Zoom
from msml.datasets import make_native_spectrum
from msml.report._analysis import Analysis, Section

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
    assert page.locator("figure").count() == 4


def spectra_report(folder, n_spectra):
    """Spectra of 200,000 noisy points, with a narrow doublet at m/z 3000 and 3001."""
    mz = np.linspace(1000, 9000, 200_000)
    doublet = np.exp(-0.5 * ((mz[:, None] - [3000, 3001]) / 0.1) ** 2).sum(axis=1)
    trace = Trace(
        "</script> measured", mz, doublet + np.random.default_rng(0).normal(0, 0.01, len(mz)), "#ff0000"
    )
    zoom = Zoom("m/z", [trace], [Mark(3000, "<b>7+")])
    plots = [
        Plot("spectrum", lambda figure: figure.subplots().axis("off"), 1.5, ("table.csv",), zoom=lambda: zoom)
    ] * n_spectra
    analysis = Analysis("Spectra", {}, sections=[Section("Spectra", figures=plots)], files={"table.csv": ""})
    save_as_command(folder, lambda: analysis)
    return folder


def drag(page, start, end):
    """From one m/z to another, found from the range that the page states."""
    low, high = shown_range(page)
    box = page.locator("canvas").bounding_box()
    for action, value in ((page.mouse.down, start), (page.mouse.up, end)):
        page.mouse.move(box["x"] + 64 + (box["width"] - 76) * (value - low) / (high - low), box["y"] + 200)
        action()


def shown_range(page):
    words = page.locator("output").first.inner_text().split()
    return float(words[-3]), float(words[-1])


def count_peaks(page):
    """The red peaks that reach the upper half of the picture."""
    from matplotlib.image import imread

    pixels = imread(io.BytesIO(page.locator("canvas").screenshot()))
    is_red = (pixels[30:200, :, 0] - pixels[30:200, :, 1] > 0.3).any(axis=0)
    return np.count_nonzero(np.diff(is_red.astype(int)) == 1)


def test_zooming_resolves_a_doublet_on_a_small_page_of_many_spectra(browser, tmp_path):
    folder = spectra_report(tmp_path / "report", 12)
    assert (folder / "report.html").stat().st_size < 1_500_000
    page = open_report(browser, folder)
    page.get_by_role("button", name="Zoom").first.click()
    page.get_by_text("m/z 1000 to 9000").wait_for()
    assert count_peaks(page) == 1
    drag(page, 2900, 3100)
    drag(page, 2995, 3005)
    assert shown_range(page) == pytest.approx((2995, 3005), abs=0.5)
    assert count_peaks(page) == 2
    page.keyboard.press("-")
    assert shown_range(page) == pytest.approx((2990, 3010), abs=1)
    page.get_by_role("button", name="Show all").click()
    assert shown_range(page) == (1000, 9000)
    page.get_by_role("button", name="Back to the figure").click()
    assert page.locator("figure img").first.is_visible()


@pytest.mark.parametrize(
    "command",
    [
        "deconvolve 0.txt",
        "champ 0.txt --subunit P:40000:1 --subunit L:500:0-1",
        "kd sheet.csv --sites 1 --ligand-mass 500",
    ],
    ids=lambda command: command.split()[0],
)
def test_the_spectra_of_each_command_can_be_zoomed(browser, cli, command):
    sheet = ["spectrum,protein (uM),ligand (uM)"]
    for ligand in (0, 5, 15, 50):
        shares = [10, ligand + 1e-6]
        data = make_native_spectrum([40_000, 40_500], shares, resolution=1000, random_state=ligand)
        np.savetxt(f"{ligand}.txt", np.column_stack([data.X, data.y]))
        sheet.append(f"{ligand}.txt,0.1,{ligand}")
    Path("sheet.csv").write_text("\n".join(sheet) + "\n")
    assert cli(*command.split(), "--out", "out").exit_code == 0
    assert Path("out/report.html").stat().st_size < 1_000_000
    page = open_report(browser, "out")
    page.get_by_role("button", name="Zoom").first.click()
    page.locator("output", has_text=" to ").wait_for()
    whole = page.locator("canvas").screenshot()
    drag(page, 3000, 3200)
    assert shown_range(page) == pytest.approx((3000, 3200), abs=10)
    assert page.locator("canvas").screenshot() != whole
