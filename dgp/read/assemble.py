"""From observations to one column per series, at one frequency and in one measure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing, unknown
from pvar.dgp.calendar.periods import FREQUENCIES, date_text, full_calendar, index_of, spacing
from pvar.dgp.formats.limits import check_cells
from pvar.dgp.formats.roles import is_named
from pvar.dgp.names.labels import LONE_VARIABLE, Pair, labels_of
from pvar.dgp.read.observations import OTHER

_FEWEST_TO_JUDGE = 4
_LONGEST_HOLIDAY = 14


def number_series(rows: pd.DataFrame) -> tuple[np.ndarray, list[Pair]]:
    """Each observation's series, and the series' names in order of first appearance."""
    countries, country_names = pd.factorize(rows["country"])
    variables, variable_names = pd.factorize(rows["variable"])
    series, both = pd.factorize(countries.astype(np.int64) * len(variable_names) + variables)
    country, variable = np.divmod(both, len(variable_names))
    names = zip(
        np.asarray(country_names)[country], np.asarray(variable_names)[variable], strict=True
    )
    return series, list(names)


def pick_measure(rows: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """Keep the rows with the wanted entries in the other columns.

    An entry is "GY" or, naming its column, "MEASURE:GY". Entries of one column are alternatives.
    """
    if not wanted:
        return rows
    offered = [
        (column, entry, (entry.casefold(), f"{column.removeprefix(OTHER)}:{entry}".casefold()))
        for column in _other_columns(rows)
        for entry in rows[column].dropna().unique()
        if entry
    ]
    chosen: dict[str, list[str]] = {}
    for wish in wanted:
        found = [(column, entry) for column, entry, names in offered if wish.casefold() in names]
        if not found:
            raise unknown("measure", wish, dict.fromkeys(entry for _, entry, _ in offered))
        masks = {(rows[column] == entry).to_numpy().tobytes() for column, entry in found}
        if len(masks) > 1:
            options = [f"{column.removeprefix(OTHER)}:{entry}" for column, entry in found]
            raise InputError(f"measure={wish} is ambiguous. Write one of: {listing(options)}.")
        chosen.setdefault(found[0][0], []).append(found[0][1])
    for column, entries in chosen.items():
        rows = rows[rows[column].isin(entries) | rows[column].isna()]
    if rows.empty:
        raise InputError(f"No row has all of the measures {listing(wanted)}. Ask for fewer.")
    return rows


def _other_columns(rows: pd.DataFrame) -> list[str]:
    return [column for column in rows.columns if column.startswith(OTHER)]


def frequencies(rows: pd.DataFrame) -> np.ndarray:
    """Each observation's frequency. Where the dates' spelling does not show it, spacing does."""
    codes, names = pd.factorize(rows["frequency"])
    each = np.asarray(names, dtype=object)[codes]
    if (unstated := each == "").any():
        stated = pd.unique(each[~unstated])
        each[unstated] = _by_spacing(rows[unstated], stated[0] if len(stated) == 1 else None)
    return each


def split_frequencies(rows: pd.DataFrame) -> list[tuple[pd.DataFrame, str]]:
    """The observations at each frequency that has values."""
    each, given = frequencies(rows), rows["value"].notna().to_numpy()
    return [(rows[each == name], name) for name in pd.unique(each[given] if given.any() else each)]


def pick_frequency(
    rows: pd.DataFrame, wanted: str | None, notices: list[str]
) -> tuple[pd.DataFrame, str]:
    """Keep one frequency, and tell of the series that lack it."""
    each, given = frequencies(rows), rows["value"].notna().to_numpy()
    found = list(pd.unique(each[given] if given.any() else each))
    if wanted is None and len(found) > 1:
        series, pairs = number_series(rows)
        examples = [
            f"{name} (such as {labels_of(pairs)[series[np.argmax((each == name) & given)]]})"
            for name in found
        ]
        raise InputError(
            f"The data mix frequencies: {listing(examples)}. Pick one with the setting frequency, "
            f"for example frequency={found[-1]}, or bring all to the lowest with aggregate=mean, "
            "sum or last. To keep every series at its own frequency, set incomplete=keep.",
            code="mixed_frequencies",
        )
    if wanted is not None and wanted not in found:
        raise InputError(
            f"There are no {wanted} data, only {listing(found)}. Change the setting frequency, "
            "or set aggregate=mean, sum or last to lower that of the data."
        )
    frequency = wanted or found[0]
    if len(found) > 1:
        series, pairs = number_series(rows)
        lost = np.setdiff1d(series[given], series[each == frequency])
        if len(lost):
            notices.append(
                Notice(
                    "other_frequencies",
                    f"Left out {len(lost)} series that are not {frequency}: "
                    f"{listing(labels_of([pairs[i] for i in lost]))}. The setting aggregate "
                    "converts those of a higher frequency, and incomplete=keep keeps those of a "
                    "lower.",
                )
            )
    return rows[each == frequency], frequency


def _by_spacing(rows: pd.DataFrame, stated: str | None) -> np.ndarray:
    """Each observation's frequency, judged by series. Short or uneven series follow the rest."""
    series, pairs = number_series(rows)
    days = rows["day"].to_numpy().astype("datetime64[D]")
    given = np.flatnonzero(rows["value"].notna())
    given = given[np.argsort(series[given], kind="stable")]
    judged = []
    for own in np.split(days[given], np.searchsorted(series[given], np.arange(1, len(pairs)))):
        distinct = np.unique(own)
        judged.append(spacing(distinct) if len(distinct) >= _FEWEST_TO_JUDGE else "")
    clear = [name for name in judged if name in FREQUENCIES]
    usual = max(FREQUENCIES, key=clear.count) if clear else stated or spacing(np.unique(days))
    return np.array([name if name in FREQUENCIES else usual for name in judged], object)[series]


def pivot(
    rows: pd.DataFrame, frequency: str, keep: str, notices: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The (period, series) frame on a full calendar, and the observations that repeat a date.

    `keep` is "first", "last" or "error".
    """
    series, pairs = number_series(rows)
    given = rows["value"].notna().to_numpy()
    if not given.any():
        raise InputError(f"There are no values in {listing(labels_of(pairs))}. Choose others.")
    rows, series = rows[given], series[given]
    codes, days = pd.factorize(rows["day"])
    moments = np.asarray(days).astype("datetime64[D]")
    dates = index_of(
        _common_weekday(moments, codes) if frequency == "weekly" else moments, frequency
    )
    calendar = full_calendar(dates.unique().sort_values(), frequency)
    check_cells(len(calendar), len(pairs), "The selection", parsed=True)
    if frequency == "daily":
        _note_long_pauses(calendar, notices)
    periods = calendar.get_indexer(dates)[codes]
    cells = periods * len(pairs) + series
    repeated = np.bincount(cells)[cells] > 1
    _refuse_mixed_measures(rows, series, pairs, cells, repeated)
    duplicates = pd.DataFrame(
        {
            "series": np.array(labels_of(pairs), dtype=object)[series[repeated]],
            "date": np.array([date_text(date) for date in calendar[periods[repeated]]], object),
        }
        | {name: rows[name].to_numpy()[repeated] for name in ("value", "source", "row")}
    )
    if repeated.any():
        _report_duplicates(duplicates, len(cells), keep, notices)
    chosen = np.ones(len(cells), bool)
    chosen[repeated] = ~pd.Index(cells[repeated]).duplicated("first" if keep == "first" else "last")
    values = np.full((len(calendar), len(pairs)), np.nan)
    values.flat[cells[chosen]] = rows["value"].to_numpy()[chosen]
    columns = pd.MultiIndex.from_tuples(pairs, names=["country", "variable"])
    return pd.DataFrame(values, calendar, columns), duplicates


def _note_long_pauses(days: pd.Index, notices: list[str]) -> None:
    pauses = np.flatnonzero(np.diff(days.to_numpy("datetime64[D]")).astype(int) > _LONGEST_HOLIDAY)
    if len(pauses):
        spans = [f"{date_text(days[i])} to {date_text(days[i + 1])}" for i in pauses.tolist()]
        notices.append(
            Notice(
                "long_pause",
                f"The daily dates jump from {listing(spans)}. The rows on either side are taken as "
                "consecutive; set start or end to avoid that.",
            )
        )


def _common_weekday(days: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Give each week one date, where series are dated on different days of it."""
    numbers, counts = days.astype(int), np.bincount(codes)
    usual = np.bincount(numbers % 7, counts).argmax()
    weeks = (numbers - usual + 3) // 7
    commonest = {weeks[i]: days[i] for i in np.argsort(counts, kind="stable")}
    return np.array([commonest[week] for week in weeks])


def _refuse_mixed_measures(
    rows: pd.DataFrame,
    series: np.ndarray,
    pairs: list[Pair],
    cells: np.ndarray,
    repeated: np.ndarray,
) -> None:
    """A series may not change its measure over time, nor have several at one date."""
    mixed = []
    for column in _other_columns(rows):
        codes, entries = pd.factorize(rows[column])
        named = np.append(np.asarray(entries) != "", False)[codes]
        is_measure = is_named(column.removeprefix(OTHER), "measure")
        if is_measure:
            among, groups = named, series
        elif repeated.mean() > 0.1 and len(entries) ** 2 < len(rows):
            among, groups = repeated & named, cells
        else:
            continue
        counts = pd.Series(codes[among]).groupby(groups[among]).transform("nunique").to_numpy()
        varied = np.flatnonzero(among)[counts > 1]
        if len(varied):
            mixed.append((not is_measure, column, varied))
    if mixed:
        _, column, varied = min(mixed, key=lambda found: found[0])
        choices = list(rows[column].iloc[varied].unique())
        raise InputError(
            f"{labels_of(pairs)[series[varied[0]]]} mixes measures: the column "
            f"'{column.removeprefix(OTHER)}' has {listing(choices, 20)}. Pick one with the setting "
            f"measure, for example measure={choices[0]}, or add that column to variable_column to "
            "keep each as a variable.",
            code="mixed_measures",
        )


def _lacks_names(duplicates: pd.DataFrame, places: int, cells: int) -> bool:
    """Whether different rows of one table keep giving different values to an unnamed variable."""
    unnamed = duplicates["series"].str.endswith("." + LONE_VARIABLE).all()
    spread = (len(duplicates.drop_duplicates(["series", "date", n])) for n in ("row", "value"))
    one_table = duplicates.groupby("series")["source"].nunique().max() == 1
    return bool(unnamed and one_table and 2 * len(duplicates) > cells and min(spread) > places)


def _report_duplicates(duplicates: pd.DataFrame, cells: int, keep: str, notices: list[str]) -> None:
    places = duplicates.drop_duplicates(["series", "date"])
    examples = []
    for label, date in places.iloc[:3, :2].to_numpy():
        alike = duplicates[(duplicates["series"] == label) & (duplicates["date"] == date)]
        sources = " and ".join(alike["source"].unique())
        examples.append(f"{label} in {date} ({sources}, rows {listing(alike['row'].tolist(), 4)})")
    more = f" and {len(places) - 3:,} more" if len(places) > 3 else ""
    if keep == "error" and duplicates.duplicated(["series", "date", "source", "row"]).any():
        raise InputError(
            f"Repeated dates: {examples[0]}, as several columns have one name. Remove duplicate "
            "columns, or set header_rows to the rows that tell them apart.",
            code="repeated_names",
        )
    if keep == "error" and _lacks_names(duplicates, len(places), cells):
        raise InputError(
            f"Most dates have several values, such as {examples[0]}: the table seems to lack the "
            "column that names each row's variable or country. Add it or, if it is there, set "
            "variable_column or country_column. Of several tables on one sheet, header_rows and "
            "data_rows choose one.",
            code="repeated_dates",
        )
    if keep == "error":
        raise InputError(
            f"Repeated dates: {', '.join(examples)}{more}. Remove the duplicate rows or columns, "
            "set duplicates=first or duplicates=last, or, if the rows are different series, "
            "check country_column and variable_column.",
            code="repeated_dates",
        )
    notices.append(
        Notice(
            "repeated_dates",
            f"Kept the {keep} value of {counted(len(places), 'repeated date')}: "
            f"{', '.join(examples)}{more}.",
        )
    )
