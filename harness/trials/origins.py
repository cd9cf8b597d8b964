"""Which forecasts a race makes, and the work done at one origin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pvar.common.errors import InputError, unknown
from pvar.dgp.calendar.periods import PER_YEAR, date_text, rows_between
from pvar.dgp.panel import Panel
from pvar.harness.records.tasks import Task, seed_for
from pvar.harness.scoring.forecast import bounded, score_paths
from pvar.harness.scoring.joint import score_jointly
from pvar.harness.scoring.kept import keep
from pvar.harness.scoring.race import PAPER_TARGETS
from pvar.harness.text.notices import collecting
from pvar.harness.trials.predictions import Prediction, moving, predict, without_constants

MOST_DEFAULT_TARGETS = 6
SHORTEST_DEFAULT_WINDOW = 36
RECORD = (
    *("periods", "equations", "constant", "not_converged", "fallbacks", "exploded"),
    *("fit_seconds", "forecast_seconds", "threads", "notices"),
)


def choose_targets(panel: Panel, targets: Sequence[str] | None) -> np.ndarray:
    """The columns to score. A target is a variable, one series, or "all".

    The default is the paper's four variables, or else those that most countries report.
    """
    variables = panel.frame.columns.get_level_values("variable")
    if targets is None and set(PAPER_TARGETS) <= set(variables):
        targets = PAPER_TARGETS
    elif targets is None:
        targets = sorted(panel.variables, key=lambda name: -list(variables).count(name))
        targets = targets[:MOST_DEFAULT_TARGETS]
    columns: list[int] = []
    for name in targets:
        if found := panel.names.lookup(name, "variable", "series"):
            columns += found
        elif name == "all":
            columns += range(len(variables))
        else:
            raise unknown("target", name, panel.variables + panel.labels)
    # A slower series has no outcome in most periods.
    faster = np.setdiff1d(columns, list(panel.slower))
    if not len(faster):
        raise InputError(
            "Every target is published less often than the panel's other series. Choose other "
            "targets, or score these with experiment=nowcast_race."
        )
    return faster


def row_of(calendar: pd.Index, setting: str, date: str) -> int:
    """The last row that begins by the end of `date`, or -1."""
    try:
        return rows_between(calendar, end=date).stop - 1
    except InputError as error:
        raise InputError(f"{setting}={date}: {error}") from None


def choose_origins(
    panel: Panel, first: str | None, last: str | None, stride: int, window: int | None
) -> range:
    """The rows at which samples end. The last is at most the last that has an outcome."""
    calendar = panel.frame.index
    final = len(calendar) - 1 - panel.edge.empty
    if window is not None and window > final + 1:
        raise InputError(f"window={window} leaves nothing to forecast. Use at most {final + 1}.")
    earliest = (window or 1) - 1
    allowed = f"{date_text(calendar[earliest])} to {date_text(calendar[final])}"
    start = default_start(panel, earliest)
    if first is not None:
        start = row_of(calendar.append(panel.edge.index), "first_origin", first)
    if not earliest <= start <= final:
        room = "a sample" if window is None else f"a window of {window} periods"
        raise InputError(
            f"first_origin={first} must have {room} before it and an outcome after it. "
            f"Choose from {allowed}."
        )
    stop = final if last is None else min(final, row_of(calendar, "last_origin", last))
    if stop < start:
        raise InputError(
            f"last_origin={last} is before the first origin, {date_text(calendar[start])}. "
            "Set an earlier first_origin or a later last_origin."
        )
    return range(start, stop + 1, stride)


def default_start(panel: Panel, earliest: int) -> int:
    """The last end of a year in the first third of the sample, if that leaves enough to fit."""
    calendar = panel.frame.index
    row = len(calendar) // 3 - 1
    if isinstance(calendar, pd.PeriodIndex):
        row -= (calendar[row].ordinal + 1) % PER_YEAR[panel.frequency]
    return max(row, earliest, min(SHORTEST_DEFAULT_WINDOW, 2 * len(calendar) // 3) - 1)


def known_outcomes(panel: Panel) -> pd.DataFrame:
    """The published values: the ragged end too, but nothing that was filled in over a gap."""
    return pd.concat([panel.frame.mask(panel.filled), panel.edge])


def units_of(panel: Panel, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The whole sample's means and deviations: the unit of the scores, which reaches no fit."""
    whole = panel.frame.to_numpy()[:, columns]
    varies = np.nanmax(whole, axis=0) > np.nanmin(whole, axis=0)
    return np.nanmean(whole, axis=0), np.where(varies, np.nanstd(whole, axis=0), 1)


def origin_tasks(
    panel: Panel,
    model: Any,
    origins: range,
    columns: np.ndarray,
    horizon: int,
    paths: int,
    seed: int,
    window: int | None = None,
) -> list[Task]:
    """One task per origin. It does not depend on which other origins there are."""
    outcomes = known_outcomes(panel).to_numpy()[:, columns]
    padded = np.pad(outcomes, [(0, horizon), (0, 0)], constant_values=np.nan)
    center, scale = units_of(panel, columns)
    return [
        Task(
            score_origin,
            sample=panel.window(panel.frame.index[row], window),
            model=model,
            seed=seed_for(seed, "origin", date_text(panel.frame.index[row])),
            paths=paths,
            columns=columns,
            outcomes=padded[row + 1 : row + 1 + horizon],
            center=center,
            scale=scale,
        )
        for row in origins
    ]


def score_origin(
    sample: Panel,
    model: Any,
    seed: int,
    paths: int,
    columns: np.ndarray,
    outcomes: np.ndarray,
    center: np.ndarray,
    scale: np.ndarray,
    workers: int,
) -> dict[str, Any]:
    """Fit `sample`, forecast, and score `columns` against `outcomes` (horizon, target).

    Returns what `judged` does.
    """
    origin, moves = date_text(sample.frame.index[-1]), moving(sample)
    notices: list[str] = []
    if not moves.any():
        raise InputError(f"No series moves in the sample up to {origin}. Use a longer sample.")
    rest = sample
    if not moves.all():
        rest, model = without_constants(sample, model, moves, notices)
    place = np.maximum(np.cumsum(moves)[columns] - 1, 0)
    try:
        with collecting(notices.append):
            prediction = predict(model, rest, place, len(outcomes), paths, seed, workers)
    except InputError as error:
        raise InputError(f"At the origin {origin}: {error}", code=error.code) from None
    prediction.notices[:0] = notices
    return judged(prediction, sample, columns, outcomes, center, scale)


def judged(
    prediction: Prediction,
    sample: Panel,
    columns: np.ndarray,
    outcomes: np.ndarray,
    center: np.ndarray,
    scale: np.ndarray,
    exact: dict[str, np.ndarray] | None = None,
) -> dict[str, Any]:
    """All that an origin stores. `exact` replaces scores that would be estimated from the paths.

    Returns:
        The "scores", each (horizon, target); the "joint" scores, each (horizon, variable), or
        None; the "kept" forecast and the number of "draws" behind it; where it is "absent"; and
        the "record" and "notices" of the fit.
    """
    moves, latest = moving(sample), sample.frame.iloc[:, columns].ffill().iloc[-1]
    unscored = prediction.absent | ~moves[columns]
    drawn = np.where(unscored, center, prediction.paths)
    scores = score_paths(drawn, outcomes, center, scale) | (exact or {})
    scores["median"] = center + scale * scores["median"]
    scores["deviation"] = scale * scores["deviation"]
    scores = {name: np.where(unscored, np.nan, values) for name, values in scores.items()}
    start = np.nan_to_num(latest.to_numpy())
    changes, joint = bounded(drawn, start, scale)[0], None
    if prediction.is_joint:
        actual = np.where(unscored, np.nan, (outcomes - start) / scale)
        variables = latest.index.get_level_values("variable").to_numpy()
        joint = score_jointly(changes, actual, scale, variables)
    notices = list(dict.fromkeys(prediction.notices))
    record = {
        "periods": len(sample.frame),
        "constant": int((~moves).sum()),
        "exploded": float(np.nan_to_num(scores["exploded"]).max()),
        "notices": "\n".join(notices),
        **prediction.record,
    }
    return {
        # Single precision halves the files, but levels in the user's units need all their digits.
        "scores": {k: v if k == "median" else v.astype(np.float32) for k, v in scores.items()},
        "joint": joint,
        "kept": keep(np.where(unscored, np.nan, start + scale * changes)),
        "draws": len(drawn),
        "absent": prediction.absent & moves[columns],
        "record": {name: record[name] for name in RECORD},
        "notices": notices,
    }


def gather(
    panel: Panel, origins: range, columns: np.ndarray, done: list[dict[str, Any]]
) -> tuple[xr.Dataset, xr.Dataset | None, pd.DataFrame]:
    """The scores (origin, horizon, series), the joint ones (origin, horizon, target), and records.

    An origin is a row of the panel. A model that gives only quantiles has no joint scores.
    """
    names = panel.frame.columns[columns]

    def stacked(part: str, last: str, labels: Any) -> xr.Dataset:
        arrays = {name: np.stack([each[part][name] for each in done]) for name in done[0][part]}
        horizons = 1 + np.arange(len(done[0]["scores"]["crps"]))
        axes = {"origin": np.array(origins), "horizon": horizons, last: np.array(labels)}
        return xr.Dataset({name: (tuple(axes), values) for name, values in arrays.items()}, axes)

    scores = stacked("scores", "series", np.array(panel.labels)[columns]).assign_coords(
        {part: ("series", list(names.get_level_values(part))) for part in ("country", "variable")}
    )
    records = pd.DataFrame(
        [each["record"] for each in done], pd.Index(list(origins), name="origin")
    )
    if any(each["joint"] is None for each in done):
        return scores, None, records
    return scores, stacked("joint", "target", list(names.unique("variable"))), records
