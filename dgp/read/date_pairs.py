"""Sheets in which each series, or each block of series, has its own column of dates."""

import re

import numpy as np
import pandas as pd

from pvar.dgp.calendar.dates import is_date, which_are_dates
from pvar.dgp.formats.numbers import is_missing, is_number
from pvar.dgp.formats.roles import is_named

NO_DATE = "(blank)"
_HEAD_ROWS, _SAMPLED = 60, 10
_EVENT = re.compile(r"releas|updat|vintage|publi|revis|announc|retriev|matur|expir|settl|lag|prev")
_WORD = re.compile(r"[^\W\d_]+")


def align_dates(cells: np.ndarray, filled: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The grid with one column of dates, and each row's first position in the old grid.

    None unless the grid begins with dates, and has further dates between columns of numbers.
    """
    head = cells[:_HEAD_ROWS]
    columns = np.flatnonzero(filled[:_HEAD_ROWS].any(axis=0)).tolist()
    if len(columns) < 4 or not _holds_dates(head[:, columns[0]]):
        return None
    start = _first_dated_row(head, columns[0])
    dated = [column for column in columns if _holds_dates(head[:, column])]
    numeric = {c for c in columns if c not in dated and any(map(is_number, head[start:, c]))}
    # Of neighbours such as the ECB's DATE and TIME PERIOD, the first dates the block.
    firsts: list[int] = []
    for column in dated:
        if not firsts or numeric.intersection(range(firsts[-1], column)):
            firsts.append(column)
    if max(numeric, default=0) < firsts[-1]:
        firsts.pop()
    if len(firsts) < 2:
        return None
    start = min(_first_dated_row(head, column) for column in firsts)
    firsts = firsts[:1] + [c for c in firsts[1:] if _dates_a_block(cells, start, firsts[0], c)]
    if len(firsts) < 2 or any(_repeats(head[start:, column]) for column in firsts):
        return None
    return _aligned(cells, filled, firsts, start)


def _holds_dates(column: np.ndarray) -> bool:
    given = [cell for cell in column if cell != ""]
    last = given[-_SAMPLED:]
    spelt = sum(not is_number(cell) and is_date(cell) for cell in last)
    if spelt > 1 or not any(map(_calls_dates, given[:_SAMPLED])):
        return spelt > 1
    # 2001 and 36922 are also numbers, so they need a header that calls them dates.
    numbers = [cell for cell in last if is_number(cell)]
    return all(which_are_dates(numbers)) if numbers else spelt > 0


def _calls_dates(header: str | float) -> bool:
    words = _WORD.findall(str(header).casefold())
    return "date" in words or is_named("".join(words), "date")


def _first_dated_row(head: np.ndarray, column: int) -> int:
    return int(np.argmax(which_are_dates(head[:, column])))


def _repeats(dates: np.ndarray) -> bool:
    """Whether a table is long, so that its later dates describe rows rather than series."""
    given = [cell for cell in dates if not is_missing(cell)]
    return 2 * len(set(given)) <= len(given)


def _dates_a_block(cells: np.ndarray, start: int, first: int, column: int) -> bool:
    """Whether a later column of dates is of a kind with the first, unlike a date of release."""

    def words(at: int) -> set[str]:
        return set(_WORD.findall(str(cells[start - 1, at]).casefold())) if start else set()

    def extra(at: int) -> set[str]:
        return {word for word in words(at) if not is_named(word, "date")}

    if any(map(_EVENT.match, extra(column) - extra(first))):
        return False
    dates = set(cells[start:, column]) - {""}
    if 3 * len(dates.intersection(cells[start:, first])) >= len(dates):
        return True
    if not extra(column):
        return words(column) == words(first) or not (words(column) and words(first))
    return bool(extra(first)) or extra(column) <= words(column + 1)


def _header_rows(above: np.ndarray, firsts: list[int]) -> np.ndarray:
    """The rows above the data, with the names that stand over dates moved over the numbers."""
    above, seconds = above.copy(), [first + 1 for first in firsts]
    for row in above:
        named = [c for c in firsts if row[c] and not row[c + 1] and not is_named(row[c], "date")]
        for column in named if len(named) > 1 else ():
            row[column], row[column + 1] = "", row[column]
    # In "SPX Index, PX_LAST, DAX Index, PX_LAST", one row holds two.
    if (
        len(above)
        and len(set(above[-1, seconds])) < len(set(above[-1, firsts])) == len(firsts)
        and not any(map(_calls_dates, above[-1, firsts]))
    ):
        upper = np.full(above.shape[1], "", dtype=object)
        upper[seconds], above[-1, firsts] = above[-1, firsts], "date"
        above = np.insert(above, -1, upper, axis=0)
    return above


def _aligned(
    cells: np.ndarray, filled: np.ndarray, firsts: list[int], start: int
) -> tuple[np.ndarray, np.ndarray]:
    blocks = list(zip(firsts, [*firsts[1:], cells.shape[1]], strict=True))
    above = _header_rows(cells[:start], firsts)
    entries = []
    for first, end in blocks:
        rows = start + np.flatnonzero(filled[start:, first + 1 : end].any(axis=1))
        dates = pd.Series(cells[rows, first], dtype=object)
        for blank in np.flatnonzero(dates == ""):
            if any(map(is_number, cells[rows[blank], first + 1 : end])):
                dates.iloc[int(blank)] = NO_DATE  # A lone cell would pass for a note.
        # A date that a block repeats gets a second row, and is reported like any other.
        repeat = dates.groupby(dates, sort=False).cumcount()
        entries.append(pd.DataFrame({"date": dates, "repeat": repeat, "row": rows, "first": first}))
    every = pd.concat(entries, ignore_index=True)
    every["place"] = every.groupby(["date", "repeat"], sort=False).ngroup()
    leaders = every.drop_duplicates("place")
    body = np.full((len(leaders), cells.shape[1]), "", dtype=object)
    body[:, firsts[0]] = leaders["date"]
    for (first, end), (_, block) in zip(blocks, every.groupby("first"), strict=True):
        values = slice(first + 1, end)
        body[block["place"].to_numpy(), values] = cells[block["row"].to_numpy(), values]
    above[:, firsts[1:]] = ""
    positions = np.minimum(np.arange(len(above)), start - 1)
    return np.vstack([above, body]), np.concatenate([positions, leaders["row"]])
