"""The part of the spillover report that shows who affects whom in the latest sample."""

import pandas as pd

from pvar.charts import views
from pvar.dgp.calendar.periods import date_text
from pvar.harness.report.page import Page

BAND_NAMES = {"q50": "median", "q16": "16%", "q84": "84%"}
MOST_PAIRS = 20


def window_name(window: str) -> str:
    return f"rolling window of {window}" if window.isdecimal() else f"{window} window"


def who_affects_whom(latest: pd.DataFrame, tables: dict, page: Page, suffix: str) -> None:
    horizon, countries = tables["horizon"], tables["countries"]
    is_first = horizon == latest["horizon"].iloc[0]
    latest = latest[latest["horizon"] == horizon]
    name = f"h{horizon}{suffix}"
    window, origin = latest.iloc[0][["window", "origin"]]
    where = f"horizon {horizon}, {window_name(window)} up to {date_text(origin)}"
    measures = {measure: rows.set_index("name") for measure, rows in latest.groupby("measure")}
    page.csv(f"spillover_series_{name}", tables["series"])
    if len(countries) > 1:
        page.figure(
            f"spillover_map_{name}",
            views.link_map(countries, "percent", measures["net"]),
            f"Who affects whom: {where}. Left: the percent of the row's variance that comes from "
            "the column's country, without its own share. Right: what each country gives to the "
            "others, less what it receives.",
        )
        page.figure(
            f"spillover_network_{name}",
            views.link_network(countries),
            f"The same as a network: {where}. A point's area is what the country gives to others.",
            fold=None if is_first else f"The network at horizon {horizon}",
        )
    directional = pd.concat(
        {key: _band(measures[key], "country") for key in ("from", "to", "net")}, axis=1
    )
    shown = (
        (
            "countries",
            countries,
            "Country by country",
            "Posterior mean shares, summed over the column country's series and averaged over the "
            "row country's. Rows sum to 100.",
        ),
        (
            "pairwise",
            countries - countries.to_numpy().T,
            "Net pairwise",
            "What the column's country gives to the row's, less what it gets back, in points.",
        ),
        (
            "directional",
            directional,
            "From, to and net",
            "From is a row's sum in the country table and to a column's, both without the "
            "diagonal, so to can pass 100. Net is to less from.",
        ),
        (
            "variables",
            _band(measures["variable"], "variable"),
            "By variable",
            "The percent that comes from other countries, averaged over a variable's series.",
        ),
    )
    for stem, table, title, caption in shown:
        page.table(f"spillover_{stem}_{name}", table, caption, digits=1, fold=f"{title}: {where}")
    if "pairwise" in tables and len(countries) > 1:
        pairs = tables["pairwise"][list(BAND_NAMES)].rename(columns=BAND_NAMES)
        page.csv(f"spillover_pairwise_bands_{name}", pairs)
        caption = "What one country gives to another, less what it gets back, in points."
        fold = f"The largest net pairwise flows, with 68% bands: {where}"
        largest = pairs[pairs["median"] > 0].nlargest(MOST_PAIRS, "median")
        page.table(f"spillover_largest_pairs_{name}", largest, caption, digits=1, fold=fold)
    if "frequency" in measures:
        caption = f"The part of the index that lies in cycles of each length: {where}."
        page.table(f"spillover_bands_{name}", _band(measures["frequency"], "cycles"), caption, 1)


def _band(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    return rows[list(BAND_NAMES)].rename(columns=BAND_NAMES).rename_axis(unit)
