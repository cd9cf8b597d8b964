"""Reading a table of forecasts: means and deviations, quantiles or draws."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pvar.common.errors import InputError, Notice, listing, warn
from pvar.dgp.calendar.periods import date_text, parse_dates
from pvar.dgp.formats.files import open_grids
from pvar.dgp.formats.numbers import is_number
from pvar.dgp.formats.roles import key
from pvar.dgp.panel import Panel
from pvar.dgp.read.packed import unpacked
from pvar.dgp.read.small_tables import open_table
from pvar.dgp.read.table import Table, find_table
from pvar.dgp.side.messages import own_remedies, reworded
from pvar.estimators.forecaster import Quantiles

HEADER = "origin,series,horizon,mean,sd"
HEAD_ROWS = 100
ROLES = {
    "origin": ("origin", "forecastorigin", "cutoff"),
    "series": ("series", "uniqueid", "itemid"),
    "country": ("country",),
    "variable": ("variable",),
    "horizon": ("horizon", "h", "step"),
    "date": ("date", "targetdate", "ds"),
    "mean": ("mean",),
    "sd": ("sd", "std", "stdev", "deviation", "standarddeviation"),
    "median": ("median",),
    "level": ("quantile", "level"),
    "draw": ("draw", "path", "sample"),
    "value": ("value",),
}
_QUANTILE = re.compile(r"(q|p|quantile)?[ _]?(\d*[.,]?\d+(?:e-?\+?\d+)?) ?(%)?", re.IGNORECASE)
_DRAW = re.compile(r"(draw|path|sample)\d+")
_LAYOUTS = (
    "Give mean and sd; or two or more quantiles, as columns such as q05 and q95 or as quantile and "
    "value; or two or more draws, as columns such as draw1 and draw2 or as draw and value."
)


@dataclass(frozen=True)
class ForecastFile:
    """The forecasts in a file.

    Attributes:
        forecasts: a row for each (origin, series, horizon), and a column for each level or draw.
        are_draws: whether the columns are joint draws. Otherwise they are probabilities.
    """

    source: str
    forecasts: pd.DataFrame
    are_draws: bool

    def made_at(self, panel: Panel, horizon: int) -> np.ndarray | Quantiles:
        """The forecasts from the panel's last date, as `Forecaster.predict` gives them."""
        origin, origins = date_text(panel.frame.index[-1]), self.forecasts.index.unique("origin")
        if origin not in origins:
            raise InputError(
                f"{self.source} has no forecast from the origin {origin}. Its {len(origins)} "
                f"origins run from {origins.min()} to {origins.max()}. An origin is the last date "
                "that a forecast knew. Add the rows, or set first_origin, last_origin and stride.",
                code="missing_forecast",
            )
        rows = pd.DataFrame(self.forecasts.loc[origin]).dropna(axis="columns", how="all")
        names, steps = (rows.index.get_level_values(level) for level in ("series", "horizon"))
        columns = np.array(names.map({name: _column(panel, name) for name in names.unique()}))
        if (columns < 0).all():
            raise InputError(
                f"{self.source} has none of the series {listing(panel.labels, 4)}; it has "
                f"{listing(list(names.unique()), 4)}. Spell them as the panel does.",
                code="missing_forecast",
            )
        used = (columns >= 0) & (steps <= horizon)
        cells = pd.MultiIndex.from_arrays([steps[used], columns[used]])
        if cells.has_duplicates:
            spellings = listing(list(names[used][cells.duplicated(keep=False)].unique()))
            raise InputError(
                f"{self.source} repeats a forecast under the names {spellings}. Keep one.",
                code="repeated_forecast",
            )
        short = used & (rows.count(axis="columns").to_numpy() < max(rows.shape[1], 2))
        if short.any():
            name, step = rows.index[short][0]
            raise InputError(
                f"In {self.source}, the forecast of {name} at horizon {step} lacks some "
                f"{'draws' if self.are_draws else 'quantiles'}. Give every forecast from an origin "
                "the same ones, and at least two.",
                code="missing_forecast",
            )
        values = np.full((rows.shape[1], horizon, len(panel.labels)), np.nan)
        values[:, steps[used] - 1, columns[used]] = rows[used].to_numpy().T
        return values if self.are_draws else Quantiles(rows.columns, values)


def _column(panel: Panel, name: str) -> int:
    """The column of a series, or -1 if the panel lacks it."""
    found = panel.names.lookup(name, "series")
    if not found and len(panel.variables) == 1:
        found = panel.names.lookup(name, "country")
    return found[0] if len(found) == 1 else -1


def read_forecasts(path: str, frequency: str) -> ForecastFile:
    """Read and check a whole file. It is read again only if it has changed."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {path}. Set path to a file of forecasts.")
    state = file.stat()
    found, notices = _read(file.absolute(), frequency, (state.st_mtime_ns, state.st_size))
    for notice in notices:
        warn(reworded(notice, HEADER))
    return found


@functools.lru_cache(maxsize=4)
@own_remedies(HEADER)
def _read(file: Path, frequency: str, state: tuple[int, int]) -> tuple[ForecastFile, list[str]]:
    table = _table(file)
    roles = _roles(table)
    origins = _dates(table, roles["origin"], frequency)
    horizons = _horizons(table, roles, origins, frequency)
    parts = [roles["series"]] if "series" in roles else [roles["country"], roles["variable"]]
    series = [".".join(words) for words in zip(*map(table.texts, parts), strict=True)]
    codes, distinct = origins.factorize()
    dates = np.array([date_text(date) for date in distinct])[codes]
    keys = pd.DataFrame({"origin": dates, "series": series, "horizon": horizons})
    are_draws = "draw" in roles
    if "value" in roles and (are_draws or "level" in roles):
        keys["part"] = table.texts(roles["draw"]) if are_draws else _levels(table, roles["level"])
        values = pd.DataFrame(_numbers(table, [roles["value"]]))
        used = [roles["value"], roles["draw" if are_draws else "level"]]
    else:
        values, are_draws, used = _wide(table, roles)
    used += [*parts, *(roles[role] for role in ("origin", "horizon", "date") if role in roles)]
    if rest := [
        name or f"column {at + 1}" for at, name in enumerate(table.header) if at not in used
    ]:
        text = f"These columns of {table.grid.source} were not used: {listing(rest)}."
        table.grid.notices.append(Notice("columns_unused", text))
    if (repeated := keys.duplicated(keep=False)).any():
        first = keys[repeated].iloc[0]
        rows = table.rows[(keys == first).all(axis="columns").to_numpy()]
        raise InputError(
            f"{table.grid.source} repeats the forecast of {first['series']} from {first['origin']} "
            f"at horizon {first['horizon']}, in the rows {listing(list(rows))}. Keep one.",
            code="repeated_forecast",
        )
    values.index = pd.MultiIndex.from_frame(keys)
    values = values[0].unstack("part") if "part" in keys else values.sort_index()
    if not are_draws:
        values = values.sort_index(axis="columns")
        _refuse_crossing(table, values)
    return ForecastFile(table.grid.source, values, are_draws), table.grid.notices


def _table(file: Path) -> Table:
    """The first sheet with a column of origins. Without one, the first table, to be refused."""
    for grid in open_grids(file):
        for row in grid.cells[:HEAD_ROWS]:
            if any(key(cell) in ROLES["origin"] for cell in row):
                # Levels such as 0.05 would make the header pass for a row of data.
                row[:] = [f"q{cell}" if is_number(cell) else cell for cell in row]
                return unpacked(find_table(grid))
    return open_table(file)


def _roles(table: Table) -> dict[str, int]:
    """The column of each role that the header names."""
    headers = [key(name) for name in table.header]
    roles = {}
    for role, names in ROLES.items():
        if name := next((name for name in names if name in headers), None):
            if headers.count(name) > 1:
                raise InputError(f"{table.grid.source} has two columns {name}. Keep one.")
            roles[role] = headers.index(name)
    has_series = "series" in roles or {"country", "variable"} <= set(roles)
    if not ("origin" in roles and has_series and {"horizon", "date"} & set(roles)):
        raise InputError(
            f"{table.grid.source} needs the columns origin, series (or country and variable), and "
            f"horizon or date, as in {HEADER}. It has: {listing(table.header, 12)}.",
            code="bad_forecast",
        )
    return roles


def _dates(table: Table, column: int, frequency: str) -> pd.Index:
    codes, distinct = pd.factorize(table.texts(column))
    try:
        return parse_dates(list(distinct), frequency)[codes]
    except InputError as error:
        raise InputError(
            f"{table.grid.source}, column '{table.header[column]}': {error}",
            code="misdated_forecast",
        ) from None


def _horizons(table: Table, roles: dict[str, int], origins: pd.Index, frequency: str) -> np.ndarray:
    """(row,): from the column horizon or the column date, which must agree."""
    steps = _numbers(table, [roles["horizon"]])[:, 0] if "horizon" in roles else None
    if "date" in roles:
        dates = _dates(table, roles["date"], frequency)
        if isinstance(dates, pd.PeriodIndex):
            gaps = dates.asi8 - origins.asi8  # type: ignore[attr-defined]
        else:
            step = np.timedelta64(7 if frequency == "weekly" else 1, "D")
            gaps = np.rint((dates.to_numpy() - origins.to_numpy()) / step)
        if frequency == "daily" and steps is None:
            raise InputError(
                f"Daily data skip days, so {table.grid.source} needs a horizon column."
            )
        steps = gaps if steps is None else steps
        wrong = gaps < steps if frequency == "daily" else gaps != steps
        if wrong.any():
            row = wrong.argmax()
            raise InputError(
                f"{table.place(row, roles['date'])}: {date_text(dates[row])} is not at horizon "
                f"{steps[row]:g} from the origin {date_text(origins[row])}. Horizon 1 is the first "
                "period after the origin. Correct the date or the horizon.",
                code="misdated_forecast",
            )
    assert steps is not None
    if (wrong := (steps < 1) | (steps % 1 > 0) | (steps > 1e9)).any():
        row = wrong.argmax()
        raise InputError(
            f"{table.place(row, roles.get('horizon', roles.get('date', 0)))}: the horizon is "
            f"{steps[row]:g}. It must be a whole number from 1, the first period after the origin, "
            "which is the last date that the forecast knew.",
            code="misdated_forecast",
        )
    return steps.astype(int)


def _numbers(table: Table, columns: list[int]) -> np.ndarray:
    values = table.numbers(columns)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"{table.place(row, columns[column])} is empty or infinite. Give a number, or remove "
            "the row.",
            code="missing_forecast",
        )
    return values


def _levels(table: Table, column: int) -> np.ndarray:
    """(row,): probabilities, from a column of fractions, percentages or names such as q05."""
    codes, distinct = pd.factorize(table.texts(column))
    found = _probabilities(table, list(distinct))
    if len(found) < len(distinct):
        row = np.argmax(~np.isin(codes, list(found)))
        raise InputError(
            f"{table.place(int(row), column)} is not a quantile's level. Write it like 0.05.",
            code="bad_forecast",
        )
    return np.array(list(found.values()))[codes]


def _probabilities(table: Table, names: list[str]) -> dict[int, float]:
    """By position, the level of each name such as 0.05, 5% or q05. All are read in one unit."""
    names = [unicodedata.normalize("NFKC", name) for name in names]
    parts = {at: found for at, name in enumerate(names) if (found := _QUANTILE.fullmatch(name))}
    numbers = {at: float(found[2].replace(",", ".")) for at, found in parts.items()}
    percent = any(found[3] for found in parts.values()) or max(numbers.values(), default=0) > 1
    levels = {at: number / (100 if percent else 1) for at, number in numbers.items()}
    # q025 may be 2.5% or 25%, and q1, q2 and q3 may be quartiles.
    doubtful = [names[at] for at, found in parts.items() if re.match(r"0\d\d", found[2])]
    doubtful += [names[at] for at, level in levels.items() if not 0 < level < 1]
    if percent and max(levels.values()) < 0.1:
        doubtful += [names[at] for at in levels]
    if doubtful:
        raise InputError(
            f"{table.grid.source} has the quantiles {listing(doubtful)}. Write their levels as "
            "probabilities strictly between 0 and 1, such as q0.025 and q0.975.",
            code="bad_forecast",
        )
    return levels


def _wide(table: Table, roles: dict[str, int]) -> tuple[pd.DataFrame, bool, list[int]]:
    """The forecasts of a file with one row for each, whether they are draws, and their columns."""
    draws = [at for at, name in enumerate(table.header) if _DRAW.fullmatch(key(name))]
    if len(draws) > 1:
        return pd.DataFrame(_numbers(table, draws)), True, draws
    levels = _probabilities(table, table.header)
    if "median" in roles and 0.5 not in levels.values():
        levels[roles["median"]] = 0.5
    if len(levels) > 1:
        if len(set(levels.values())) < len(levels):
            raise InputError(f"{table.grid.source} has two columns for one quantile. Keep one.")
        used = list(levels)
        return pd.DataFrame(_numbers(table, used), columns=list(levels.values())), False, used
    if not {"mean", "sd"} <= set(roles):
        raise InputError(
            f"{table.grid.source} gives no forecast distribution: it has the columns "
            f"{listing(table.header, 12)}. {_LAYOUTS}",
            code="bad_forecast",
        )
    mean, sd = _numbers(table, used := [roles["mean"], roles["sd"]]).T
    if (sd < 0).any():
        place = table.place(int((sd < 0).argmax()), roles["sd"])
        raise InputError(f"{place} is negative. Give a standard deviation.", code="bad_forecast")
    return pd.DataFrame({ndtr(-1): mean - sd, ndtr(1): mean + sd}), False, used


def _refuse_crossing(table: Table, quantiles: pd.DataFrame) -> None:
    falls = (quantiles.ffill(axis="columns").diff(axis="columns") < 0).any(axis="columns")
    if falls.any():
        origin, series, horizon = falls.index[falls.to_numpy()][0]
        raise InputError(
            f"In {table.grid.source}, the quantiles of {series} from {origin} at horizon {horizon} "
            "fall as the level rises. Check the levels, or sort the values.",
            code="bad_forecast",
        )
