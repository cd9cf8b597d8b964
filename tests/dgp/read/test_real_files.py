"""Real downloads, compared with what pandas reads from them when told their layout."""

import json

import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.names.countries import iso_code
from pvar.dgp.prepare.quality import check_series
from pvar.dgp.read import File
from pvar.dgp.side.weights import link_weights, read_country_values


def cells(path, **settings):
    """Every value as read, before balancing, by (country, variable, date)."""
    frame = File(path=path, **settings).read().frame
    return {
        (*pair, str(date).removesuffix(" 00:00:00")): value
        for pair, column in frame.items()
        for date, value in column.dropna().items()
    }


def table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def keyed(rows, country, variable, date, value):
    return {
        (c, v, d.replace("-Q", "Q")): float(x)
        for c, v, d, x in rows[[country, variable, date, value]].to_numpy()
        if x not in ("", "NA")
    }


def test_levels_with_their_transformations_give_the_world_panel(read, shared_data):
    world = shared_data / "world"
    panel = read(world / "panel.csv")
    built = read(world / "levels.csv", transform=world / "series.csv")
    assert panel.frame.shape == (227, 481)
    assert panel.notices == built.notices == ()
    # panel.csv is rounded to eight digits.
    pd.testing.assert_frame_equal(built.frame, panel.frame, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "columns", "settings", "only"),
    [
        ("gvar/panel", "country variable date value", {}, None),
        ("formats/oecd_sdmx_kei", "REF_AREA MEASURE TIME_PERIOD OBS_VALUE", {}, None),
        ("formats/dbnomics_client_export", "LOCATION SUBJECT original_period value", {}, None),
        *(
            ("formats/oecd_stat_kei", "LOCATION SUBJECT TIME Value", {"measure": m}, ("MEASURE", m))
            for m in ("GP", "GY")
        ),
        *(
            (
                "formats/oecd_portal_share_prices",
                "LOCATION INDICATOR TIME Value",
                {"frequency": frequency},
                ("FREQUENCY", frequency),
            )
            for frequency in "AQ"
        ),
    ],
)
def test_long_exports(shared_data, name, columns, settings, only):
    path = shared_data / f"{name}.csv"
    rows = table(path)
    if only:
        rows = rows[rows[only[0]] == only[1]]
        with pytest.raises(InputError, match=f"{next(iter(settings))}="):
            cells(path)
    assert cells(path, **settings) == keyed(rows, *columns.split())


def test_the_dbnomics_site_export(shared_data):
    path = shared_data / "formats/dbnomics_web_export.csv"
    rows = table(path).melt("period")
    rows[["country", "variable"]] = rows["variable"].str.extract(r"/A\.(\w+)\.(\d+)\)")
    assert cells(path) == keyed(rows, "country", "variable", "period", "value")


def test_the_dbnomics_reply(shared_data):
    path = shared_data / "formats/dbnomics_v22_reply.json"
    assert cells(path) == {
        (doc["dimensions"]["exporter"], doc["dimensions"]["product"], period): value
        for doc in json.loads(path.read_text())["series"]["docs"]
        for period, value in zip(doc["period"], doc["value"], strict=True)
        if value != "NA"
    }


@pytest.mark.parametrize(
    ("name", "frequency"),
    [
        ("formats/fred_CPALTT01MXM659N", "monthly"),
        ("diebold_yilmaz/dy2012", "daily"),
        ("gvar/global", "quarterly"),
        ("gvar/ppp_gdp", "annual"),
    ],
)
def test_plain_columns_are_countries(read, shared_data, name, frequency):
    path = shared_data / f"{name}.csv"
    panel, expected = read(path), pd.read_csv(path, index_col=0)
    assert (panel.frequency, panel.countries) == (frequency, list(expected.columns))
    np.testing.assert_allclose(panel.frame, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("name", "country", "variable"),
    [("imf_portal_weo", "COUNTRY", "PPPEX"), ("wdi_bulk_cpi", "Country Code", "FP.CPI.TOTL.ZG")],
)
def test_downloads_with_years_across(shared_data, name, country, variable):
    path = shared_data / f"formats/{name}.csv"
    rows = table(path).set_index(country).filter(regex=r"^\d{4}$")
    rows = rows.melt(var_name="date", ignore_index=False).reset_index().assign(variable=variable)
    assert cells(path, keep_world=True) == keyed(rows, country, "variable", "date", "value")


def test_the_ecb_portal(shared_data):
    path = shared_data / "formats/ecb_portal_debt.csv"
    rows = table(path).drop(columns="DATE").melt("TIME PERIOD")
    rows[["country", "rest"]] = rows["variable"].str.extract(r"\(GFS\.A\.N\.(\w+)(.*)\)")
    rows["variable"] = "GFS.N" + rows["rest"]
    assert cells(path) == keyed(rows, "country", "variable", "TIME PERIOD", "value")


def test_eurostats_bulk_file(shared_data):
    path = shared_data / "formats/eurostat_bulk_yields.tsv"
    rows = pd.read_csv(path, sep="\t", dtype=str, index_col=0).stack()
    assert cells(path) == {
        (keys.split(",")[-1], "value", date.strip()): float(cell.split()[0])
        for (keys, date), cell in rows.items()
        if ":" not in cell
    }


def test_fred_qd_and_its_codes(shared_data):
    path = shared_data / "formats/fred_qd.csv"
    levels = pd.read_csv(path, index_col=0, skiprows=[1, 2])
    source = File(path=path, transform="codes")
    reading = source.read()
    assert (str(reading.frame.index[0]), len(reading.frame)) == ("1959Q1", 264)
    np.testing.assert_allclose(reading.frame, levels, rtol=1e-14)
    acceleration = 100 * np.log(levels["CPIAUCSL"]).diff().diff()[2:]
    np.testing.assert_allclose(
        source.transformed(reading).frame["CPIAUCSL", "value"], acceleration, atol=1e-9
    )


def test_the_gvar_workbooks_agree_with_their_tidy_copies(shared_data):
    tidy = File(path=shared_data / "gvar/panel.csv").read().frame
    book = File(path=shared_data / "formats/gvar_country_data.xls").read()
    found = book.frame.rename(columns=iso_code, level=0)
    np.testing.assert_allclose(found[[(iso_code(c), v) for c, v in tidy.columns]], tidy)
    assert "foreign variables" in book.notices[0]
    countries = list(tidy.columns.unique(0))
    with pytest.warns(PvarWarning, match="110 is USA"):
        weights = link_weights(shared_data / "formats/gvar_trade_flows.xls", countries)
    np.testing.assert_allclose(
        weights, link_weights(shared_data / "gvar/trade_flows.csv", countries)
    )


def test_world_weights_name_israel_and_the_remedy_works(read, shared_data):
    world = shared_data / "world"
    gdp = pd.read_csv(world / "gdp.csv", index_col=0)
    sizes = read_country_values(world / "gdp.csv", list(gdp.index))
    np.testing.assert_allclose(sizes / sizes.sum(), gdp["weight"])
    with pytest.raises(InputError, match=r"data\.exclude=ISR"):
        link_weights(world / "trade_flows.csv", list(gdp.index))
    countries = read(world / "panel.csv", exclude="ISR").countries
    flows = pd.read_csv(world / "trade_flows.csv", index_col=0).loc[countries, countries].fillna(0)
    weights = link_weights(world / "trade_flows.csv", countries)
    np.testing.assert_allclose(weights, flows.div(flows.sum(axis=1), axis=0))


def test_gvar_weights(shared_data):
    path = shared_data / "gvar/trade_flows.csv"
    flows = pd.read_csv(path).query("year <= 1999").pivot_table("value", "country", "partner")
    weights = link_weights(path, list(flows.index), years=1999)
    np.testing.assert_allclose(weights, flows.div(flows.sum(axis=1), axis=0))


def test_the_checks_agree_with_the_world_panels_own_notes(shared_data):
    world = shared_data / "world"
    notes = pd.read_csv(world / "series.csv")
    checks, levels = (
        check_series(File(path=world / name).read().frame.loc["2001-02":])
        for name in ("panel.csv", "levels.csv")
    )
    assert levels["flat_run"].tolist() == notes["longest_flat_run"].tolist()
    assert (checks["same_as"] != "").sum() == 10
    assert not checks["untransformed"].any()
    needs_growth = (notes["transform"] != "level").to_numpy()
    assert levels["untransformed"][needs_growth].mean() > 0.9
    assert not levels["untransformed"][~needs_growth].any()


@pytest.mark.slow
def test_each_source_s_layout_gives_its_expected_series(shared_data):
    """Names are free. The values, their dates and the grouping into countries are not."""

    def grouped(rows):
        series = rows.groupby(["country", "variable"])[["date", "value"]]
        own = [(key[0], tuple(map(tuple, part.round(8).to_numpy()))) for key, part in series]
        return {frozenset(values for home, values in own if home == name) for name, _ in own}

    paths = set((shared_data.parent / "cases" / "files").iterdir())
    answers = {path for path in paths if path.name.endswith(".expected.csv")}
    assert len(answers) > 30
    for path in sorted(paths - answers):
        wanted = pd.read_csv(path.with_suffix(".expected.csv"), dtype={"date": str})
        rows = File(path=path).read().frame.melt(ignore_index=False).dropna().reset_index()
        rows["date"] = rows["date"].astype(str)
        assert grouped(rows[rows["date"] >= wanted["date"].min()]) == grouped(wanted), path.name
