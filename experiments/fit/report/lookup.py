"""The numbers behind a fit report's search box, which draws any series in the page itself."""

from typing import Any

import numpy as np
import pandas as pd

from pvar.dgp.calendar.periods import date_text
from pvar.dgp.names.labels import labels_of
from pvar.experiments.common.panels import cuts, decimals
from pvar.harness.records.results import Result

# Beyond these the page would grow by megabytes. The CSV file has every horizon.
MOST_PAST, MOST_AHEAD = 60, 120


def content(result: Result) -> dict[str, Any]:
    """The dates, and for each series its recent values, its quantiles and how its fit went.

    Version 0.1 stored the recent values of the charted series only. The others have none.
    """
    history, rows = result["history"].iloc[-MOST_PAST:], result["forecast"]
    pairs = list(dict.fromkeys(zip(rows["country"], rows["variable"], strict=True)))
    quantiles = cuts(rows, pairs)[:, :MOST_AHEAD]
    known = dict(zip(history.columns, history.to_numpy().T, strict=True))
    states = [_state(row) for row in result["diagnostics"].to_dict("records")]
    states += ["It is a weighted mean of other series."] * (len(pairs) - len(states))
    series = []
    for column, (pair, label) in enumerate(zip(pairs, labels_of(pairs), strict=True)):
        past, own = known.get(pair, np.empty(0)), quantiles[..., column]
        # The first band is the narrowest. Where the value is fixed, the next ones stand in.
        widths = [width for width in (*(own[3] - own[1]), *np.abs(own[2])) if width > 0]
        digits = decimals(widths[0] if widths else 1)
        series.append(
            {
                "name": label,
                "past": _plain(past, digits),
                "cuts": _plain(own, digits),
                "decimals": digits,
                "state": states[column],
            }
        )
    return {
        "past": [date_text(date) for date in history.index],
        "future": [date_text(date) for date in result["future"][:MOST_AHEAD]],
        "series": series,
    }


def _plain(values: np.ndarray, digits: int) -> list[Any]:
    """Rounded, and with None where JSON has no number."""
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = values.round(digits)
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()


def _state(row: dict[str, Any]) -> str:
    if row.get("tied_to") and pd.notna(row["tied_to"]):
        return f"It is identical to {row['tied_to']}, and shares its forecast."
    text = "Its equation converged" if row["converged"] else "Its equation did not converge"
    text += ", with the fallback method" if row["fallback"] else ""
    if pd.notna(row.get("rhat")):
        text += f". Its largest R-hat is {row['rhat']:.2f}; up to 1.1 means a settled sampler"
    return f"{text}."
