"""Which forecasts a race makes, and the work done at one origin."""

import dataclasses
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pvar.common.errors import InputError, listing, unknown
from pvar.dgp.calendar.periods import PER_YEAR, date_text, rows_between
from pvar.dgp.panel import Panel
from pvar.estimators.design.sample_checks import is_constant
from pvar.estimators.warmup import warm_up
from pvar.harness.records.tasks import Task, seed_for
from pvar.harness.scoring.forecast import bounded, score_paths
from pvar.harness.scoring.joint import score_jointly
from pvar.harness.scoring.race import PAPER_TARGETS
from pvar.harness.text.notices import collecting

MOST_DEFAULT_TARGETS = 6
SHORTEST_DEFAULT_WINDOW = 36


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
    return np.unique(columns)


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
    whole = panel.frame.to_numpy()[:, columns]
    # The whole sample sets the unit of the scores. It reaches neither fit nor forecast.
    center, scale = whole.mean(axis=0), np.where(np.ptp(whole, 0) > 0, whole.std(axis=0), 1)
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

    Returns the "scores", each (horizon, series); the "joint" scores, each (horizon, variable);
    and a "record" of how the fit went.
    """
    origin = date_text(sample.frame.index[-1])
    moves = ~is_constant(sample.frame.to_numpy())
    latest = sample.frame.iloc[-1, columns]
    notices: list[str] = []
    if not moves.any():
        raise InputError(f"No series moves in the sample up to {origin}. Use a longer sample.")
    if not moves.all():
        sample, model = without_constants(sample, model, moves, notices)
    if getattr(model, "compiled", True):
        warm_up()
    try:
        with collecting(notices.append):
            started = time.perf_counter()
            posterior = model.fit(sample, seed, workers=workers)
            fitted = time.perf_counter()
            forecast = posterior.forecast(len(outcomes), seed, paths=paths, workers=workers)
            finished = time.perf_counter()
    except InputError as error:
        raise InputError(f"At the origin {origin}: {error}") from None

    place = np.maximum(np.cumsum(moves)[columns] - 1, 0)
    drawn = forecast.paths.to_numpy()[..., place]
    scores = score_paths(drawn, outcomes, center, scale)
    joint = score_jointly(
        bounded(drawn, latest.to_numpy(), scale)[0],
        np.where(moves[columns], (outcomes - latest.to_numpy()) / scale, np.nan),
        scale,
        latest.index.get_level_values("variable").to_numpy(),
    )
    scores["median"] = center + scale * scores["median"]
    scores["deviation"] = scale * scores["deviation"]
    for values in scores.values():
        values[:, ~moves[columns]] = np.nan
    diagnostics = posterior.diagnostics
    record = {
        "periods": len(sample.frame),
        "equations": len(diagnostics),
        "constant": int((~moves).sum()),
        "not_converged": int((~diagnostics["converged"]).sum()),
        "fallbacks": int(diagnostics["fallback"].sum()),
        "exploded": float(np.nan_to_num(scores["exploded"]).max()),
        "fit_seconds": fitted - started,
        "forecast_seconds": finished - fitted,
        "threads": workers,
        "notices": "\n".join(dict.fromkeys([*notices, *posterior.notices])),
    }
    # Single precision halves the files, but levels in the user's units need all their digits.
    stored = {name: v if name == "median" else v.astype(np.float32) for name, v in scores.items()}
    return {"scores": stored, "joint": joint, "record": record}


def without_constants(
    sample: Panel, model: Any, moves: np.ndarray, notices: list[str]
) -> tuple[Panel, Any]:
    """Drop the series that do not move, also from the model's settings that name them."""
    rest = Panel(sample.frame.loc[:, moves])
    constant = [label for label, kept in zip(sample.labels, moves, strict=True) if not kept]
    notices.append(f"Constant in the sample, so left out: {listing(constant)}.")
    gone = {*constant, *sample.countries} - set(rest.countries)
    remaining = {
        setting: [name for name in names if name not in gone]
        for setting in ("country_order", "important")
        if (names := getattr(model, setting, None))
    }
    return rest, dataclasses.replace(model, **remaining) if remaining else model


def gather(
    panel: Panel, origins: range, columns: np.ndarray, done: list[dict[str, Any]]
) -> tuple[xr.Dataset, xr.Dataset, pd.DataFrame]:
    """The scores (origin, horizon, series), the joint ones (origin, horizon, target), and records.

    An origin is a row of the panel.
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
    return scores, stacked("joint", "target", list(names.unique("variable"))), records
