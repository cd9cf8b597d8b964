"""The accuracy benchmark's panels and origins, and the scores of one forecast, kept on disk."""

import hashlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

import pvar
from benchmarks import plain
from pvar.dgp.calendar.periods import PER_YEAR
from pvar.dgp.side.weights import read_country_values
from pvar.harness.scoring.density import quantiles
from pvar.harness.scoring.forecast import BANDS, covered, crps

WORLD_TARGETS = ["cpi", "ip", "eq", "ltir"]
FIRST_ORIGIN = "2006-12"
WINDOWS, WINDOW = 10, 8
DECILES = np.arange(1, 10) / 10
PATHS = 1000

Scores = dict[str, np.ndarray]


@dataclass(frozen=True)
class Case:
    """A panel with what is forecast in it.

    Attributes:
        origins: the rows at which samples end.
        horizons: those in the tables.
        gdp: one size per country.
    """

    name: str
    panel: pvar.Panel
    targets: list[str]
    origins: range
    horizons: tuple[int, ...]
    gdp: pd.Series

    @property
    def outcomes(self) -> pd.DataFrame:
        """The series that are scored."""
        frame = self.panel.frame
        return frame.loc[:, frame.columns.get_level_values("variable").isin(self.targets)]

    @property
    def year(self) -> int:
        return PER_YEAR[self.panel.frequency]


def world_case(name: str, folder: Path, last: str | None, step: int) -> Case:
    """The monthly panel, as "rates" or in "levels": logs of all that panel.csv has as growth."""
    panel = pvar.read_panel(folder / ("panel.csv" if name == "rates" else "levels.csv"))
    if name == "levels":
        kinds = pd.read_csv(folder / "series.csv", index_col=["country", "variable"])["transform"]
        frame, logged = panel.frame.copy(), kinds[panel.frame.columns].ne("level").to_numpy()
        frame.loc[:, logged] = 100 * np.log(frame.loc[:, logged])
        panel = pvar.Panel(frame)
    first, stop = (len(panel.window(date).frame) for date in (FIRST_ORIGIN, last))
    origins = range(first - 1, min(stop, len(panel.frame) - 1), step)
    gdp = pd.read_csv(folder / "gdp.csv", index_col="country")["weight"]
    return Case(name, panel, WORLD_TARGETS, origins, (1, 12), gdp)


def gvar_case(folder: Path) -> Case:
    """The quarterly panel's last ten windows of eight quarters, which do not overlap."""
    panel = pvar.read_panel(folder / "panel.csv")
    end = len(panel.frame) - 1
    sizes = pd.read_csv(folder / "ppp_gdp.csv", index_col=0).mean()
    gdp = read_country_values(sizes, panel.countries)
    origins = range(end - WINDOWS * WINDOW, end, WINDOW)
    return Case("gvar", panel, panel.variables, origins, (1, WINDOW), gdp)


def score(case: Case, row: int, paths: np.ndarray) -> Scores:
    """Scores (horizon, series) in the data's units, and (horizon, target) for the averages."""
    frame, steps = case.outcomes, paths.shape[1]
    actual = np.full(paths.shape[1:], np.nan)
    known = frame.to_numpy()[row + 1 : row + 1 + steps]
    actual[: len(known)] = known
    variables = frame.columns.get_level_values("variable").to_numpy()
    members = variables[:, None] == np.array(case.targets)
    sizes = case.gdp[frame.columns.get_level_values("country")].to_numpy()[:, None] * members
    views = {
        "": np.eye(len(variables)),
        "equal_": members / members.sum(axis=0),
        "gdp_": sizes / sizes.sum(axis=0),
    }
    scores = {}
    for prefix, weights in views.items():
        ordered, truth = np.sort(np.moveaxis(paths @ weights, 0, -1)), actual @ weights
        errors = truth[..., None] - quantiles(ordered, DECILES)
        scores[f"{prefix}quantile"] = 2 * (errors * (DECILES - (errors < 0))).mean(axis=-1)
        scores[f"{prefix}crps"] = crps(ordered, truth)
        for band in BANDS:
            inside = covered(ordered, truth, band)
            scores[f"{prefix}cover_{band}"] = np.where(np.isnan(truth), np.nan, inside)
    return scores


def plain_scores(case: Case, name: str, cache: Path) -> Scores:
    """One plain model's scores, each with the origins along its first axis."""

    def forecast(row: int) -> np.ndarray:
        sample = case.outcomes.to_numpy()[: row + 1]
        return plain.forecast(name, sample, case.year, max(case.horizons), PATHS, seed=row)

    return _over_origins(case, forecast, cache / f"plain-{name}")


def model_scores(
    case: Case, model: pvar.Estimator, version: str, cache: Path, workers: int
) -> Scores:
    """The same for an estimator. Scores are reused only under the same settings and `version`."""
    columns = case.panel.frame.columns.get_indexer(case.outcomes.columns)

    def forecast(row: int) -> np.ndarray:
        start, date = process_time(), case.panel.frame.index[row]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pvar.PvarWarning)
            posterior = model.fit(case.panel.window(date), row, workers=workers)
            result = posterior.forecast(max(case.horizons), row, paths=PATHS, workers=workers)
        notices = len(posterior.notices) + len(result.notices)
        print(f"{case.name} {date}: {process_time() - start:.1f} s, {notices} notices", flush=True)
        return result.paths.to_numpy()[..., columns]

    key = hashlib.sha256(repr((model.settings(), version)).encode()).hexdigest()[:10]
    return _over_origins(case, forecast, cache / f"{model.name}-{key}")


def _over_origins(case: Case, forecast: Callable[[int], np.ndarray], folder: Path) -> Scores:
    folder.mkdir(parents=True, exist_ok=True)
    digest, done = case.panel.digest(), []
    for row in case.origins:
        file = folder / f"{case.name}-{digest}-{row}.npz"
        if not file.exists():
            draft = file.with_suffix(".draft.npz")
            np.savez(draft, allow_pickle=False, **score(case, row, forecast(row)))
            draft.replace(file)
        done.append(dict(np.load(file)))
    return {name: np.stack([each[name] for each in done]) for name in done[0]}
