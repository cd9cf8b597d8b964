import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.cli import main
from pvar.harness.report.page import Page

ODD = ["</script><img src=x onerror=alert(1)>", "$\\frac{$ & <b>", "Türkiye"]
LABELS = [f"{country}.{variable}" for country in ODD for variable in ("cpi", "cpi2")]
TEXTS = "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)"


@pytest.fixture(scope="module")
def out(browser, tmp_path_factory):
    """One folder with a fit of series with odd names, its responses, scenario and spillovers."""
    folder = tmp_path_factory.mktemp("reports")
    columns = pd.MultiIndex.from_product([ODD, ["cpi", "cpi2"]])
    values = np.random.default_rng(0).normal(size=(60, 6)).cumsum(axis=0) * [1, 1e3, 1e-4, 1, 1, 1]
    frame = pd.DataFrame(values, pd.period_range("2005Q1", periods=60, freq="Q"), columns)
    pvar.estimator("ols", lags=1, draws=40).fit(pvar.Panel(frame)).save(folder / "fit.nc")
    pd.DataFrame({"series": LABELS[:1], "step": 1, "offset": 2}).to_csv(
        folder / "up.csv", index=False
    )
    common = [
        f"posterior='{folder / 'fit.nc'}'",
        f"out='{folder / 'out'}'",
        "track=false",
        "workers=1",
    ]
    with pytest.MonkeyPatch.context() as patch:
        # The page is drawn once, at the end.
        patch.setattr("pvar.harness.run.folder.render", lambda *_: Page())
        for words in (
            ["experiment=responses", "charts=Türkiye.cpi"],
            ["experiment=scenario", f"scenario='{folder / 'up.csv'}'", "charts=Türkiye.cpi"],
            ["experiment=spillover", "horizons=[4]"],
        ):
            assert main([*words, *common]) == 0
    assert main(["experiment=fit", "horizon=3", "charts=Türkiye.cpi", *common]) == 0
    return folder / "out"


def search(page, text):
    box = page.find_element("css selector", ".lookup input")
    box.clear()
    box.send_keys(text)
    return page.execute_script(TEXTS, ".lookup option")


def test_the_page_loads_offline_with_every_picture_and_file(visit, out):
    page = visit(out / "report.html")
    widths = page.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list(out.glob("figures/*.png"))) and min(widths) > 0
    links = page.execute_script("return [...document.links].map(a => a.getAttribute('href'))")
    for link in links:
        assert page.find_elements("id", link[1:]) if link[0] == "#" else (out / link).is_file()
    assert len(page.execute_script(TEXTS, "h2 + .finding")) == 4


def test_odd_names_stay_text(visit, out):
    page = visit(out / "report.html")
    assert page.execute_script(TEXTS, ".lookup option") == LABELS
    assert page.execute_script(TEXTS, ".lookup h3") == LABELS[:1]
    assert any(LABELS[0] in text for text in page.execute_script(TEXTS, ".finding"))
    assert set(ODD) <= set(page.execute_script(TEXTS, "th"))
    assert not page.find_elements("css selector", "img[onerror], th b, .finding *, h3 *")


@pytest.mark.parametrize("label", LABELS[1:4])
def test_a_series_without_a_chart_is_looked_up_with_its_own_numbers(visit, out, label):
    page = visit(out / "report.html")
    assert search(page, label.upper())[0] == label
    rows = pd.read_csv(out / "forecast.csv").iloc[3 * LABELS.index(label) :][:3]
    expected = rows[["q05", "q16", "q50", "q84", "q95"]].to_numpy()
    shown = np.array(page.execute_script(TEXTS, ".lookup td"), float).reshape(3, 5)
    assert np.abs(shown - expected).max() < np.ptp(expected[0]) / 100
    assert page.execute_script(TEXTS, ".lookup tbody th") == ["2020Q1", "2020Q2", "2020Q3"]
    past = page.find_element("css selector", ".lookup .past")
    assert past.is_displayed() and len(past.get_dom_attribute("points").split()) == 48


def test_the_search_lists_matches_and_says_when_there_is_none(visit, out):
    page = visit(out / "report.html")
    assert search(page, "cpi2") == LABELS[1::2]
    page.find_elements("css selector", ".lookup option")[2].click()
    assert page.execute_script(TEXTS, ".lookup h3") == LABELS[-1:]
    assert search(page, "nowhere") == []
    assert "No series" in page.find_element("css selector", ".lookup h3").text
    assert not page.find_element("css selector", ".lookup svg").is_displayed()


def test_a_tour_that_the_first_release_stored_leads_with_its_finding(visit, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "release/v0_1/results.tar.xz") as archive:
        jobs = [member for member in archive if member.name.startswith("tour/")]
        archive.extractall(tmp_path, jobs, filter="data")
    assert main(["report", str(tmp_path / "tour")]) == 0
    page = visit(tmp_path / "tour/report.html")
    text = page.find_element("tag name", "body").text
    assert text.index("simulated") < text.index("Feldkircher") < text.index("Look up")
    assert not set(text) & set("σεβ") and "MAE" not in text
    assert (
        page.execute_script("return document.querySelector('figure').children[0].tagName") == "IMG"
    )
    last = page.execute_script(TEXTS, ".lookup option")[-1]
    assert search(page, last)[0] == last
    assert page.find_element("css selector", ".lookup .median").is_displayed()


def test_a_broken_page_is_noticed(browser, troubles, tmp_path):
    (path := tmp_path / "broken.html").write_text("<script>missing()</script>")
    browser.get(path.as_uri())
    assert "missing is not defined" in troubles()[0][0]
