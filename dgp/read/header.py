"""Finding where the data begin in a grid, and the header above them."""

import re
from dataclasses import dataclass

import numpy as np

from pvar.common.errors import Notice, listing
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.calendar.languages import words_of
from pvar.dgp.calendar.seasons import unit_named
from pvar.dgp.formats.grid import Grid, NotATable, column_letter
from pvar.dgp.formats.numbers import is_missing, is_number
from pvar.dgp.formats.roles import describes_series, is_named, key
from pvar.dgp.names.countries import country_share
from pvar.dgp.names.labels import split_headers
from pvar.dgp.names.not_countries import is_unit
from pvar.dgp.read.labelled_rows import LabelledRows, spread
from pvar.dgp.read.rows import RowKinds

_HEAD_ROWS = 100
_CODE_ROWS = ("transform", "transformation", "transformcode", "tcode", "tcodes")
_UNIT = re.compile(
    r"[(\[].*|.*(%|percent|per cent|=|illion).*|index|usd|eur|pp|bps?|points|[bm]n|units?",
    re.IGNORECASE,
)


@dataclass
class Header:
    """Column names, those of an upper row, the first row of data, and transformation codes.

    `rows` are those of the grid that gave the names.
    """

    names: list[str]
    above: list[str] | None
    start: int
    rows: tuple[int, ...]
    codes: list[str] | None = None


def find_header(grid: Grid, kinds: RowKinds, comments: np.ndarray) -> Header:
    """Read the rows above the data as one or two rows of names, and perhaps one of units."""
    if across := kinds.row_of_dates():
        return _dates_header(grid, kinds, *across)
    start = kinds.first_data_row()
    body = kinds.rows[kinds.rows >= start][:_HEAD_ROWS]
    left = int(kinds.filled[body].any(axis=0).argmax())
    texts = {
        row: [str(cell) for cell in kinds.cells[row]]
        for row in range(start)
        if kinds.filled[row, left + 1 :].any()
    }
    # pandas writes the name of the index on a row of its own.
    block = [row for row, text in texts.items() if not is_named("".join(text), "date")]
    if kinds.calendar is None or len(block) < 2:
        return _plain_header(grid, kinds, texts, block, comments, start, left)
    for row in block:
        if len(words_of(label := texts[row][kinds.calendar])) == 1 and unit_named(label):
            texts[row][kinds.calendar] = "date"
    series = [
        column
        for column in range(kinds.cells.shape[1])
        if column != kinds.calendar and any(map(is_number, kinds.cells[body, column]))
    ]
    labelled = LabelledRows({row: texts[row] for row in block}, kinds.calendar, series)
    if pair := labelled.pair():
        upper, lower = (list(texts[row]) for row in pair)
        upper[kinds.calendar] = ""
        header = Header(lower, spread(upper, lower), start, pair)
        lower[kinds.calendar] = "date"
    elif (only := labelled.single()) is not None:
        header = Header(list(texts[only]), None, start, (only,))
        header.names[kinds.calendar] = "date"
    else:
        facts = labelled.descriptions()
        block = [row for row in block if row not in facts]
        header = _plain_header(grid, kinds, texts, block, comments, start, left)
    used = (*header.rows, *block) if pair is None and only is None else header.rows
    skipped = [row for row in labelled.labels if row not in used and row > min(used, default=0)]
    if skipped:
        labels = [labelled.labels[row] or f"row {row + 1}" for row in skipped]
        grid.notices.append(
            Notice(
                "skipped_rows",
                f"Skipped rows of {grid.source} that describe the series: {listing(labels)}.",
            )
        )
    codes = (texts[row] for row, label in labelled.labels.items() if key(label) in _CODE_ROWS)
    header.codes = next(codes, None)
    return header


def _dates_header(grid: Grid, kinds: RowKinds, row: int, dates: list[int]) -> Header:
    """A header of dates. The next row may hold the rest of it, or describe the dates."""
    names, start = [str(cell) for cell in kinds.cells[row]], row + 1
    for below in kinds.rows[kinds.rows > row][:2]:
        leads = [str(cell) for cell in kinds.cells[below, : dates[0]]]
        if any(map(is_number, kinds.cells[below, dates])):
            break
        if any(leads) and all(is_named(lead, "country", "variable") for lead in leads if lead):
            names[: dates[0]] = [lead or name for lead, name in zip(leads, names, strict=False)]
        elif any(lead and not describes_series(lead) for lead in leads):
            break
        else:
            grid.notices.append(
                Notice(
                    "skipped_rows", f"Skipped row {below + 1} of {grid.source} as a row of units."
                )
            )
        start = int(below) + 1
    return Header(names, _over_dates(kinds, row), start, (row,))


def _over_dates(kinds: RowKinds, row: int) -> list[str] | None:
    """Where a header repeats its dates in blocks, the names that stand over the blocks."""
    names = [str(cell) for cell in kinds.cells[row]]
    dates = [column for column, name in enumerate(names) if is_date(name)]
    again = [column for column in dates[2:] if names[column] == names[dates[0]]]
    for upper in kinds.cells[:row][::-1][:2] if again else ():
        if upper[dates[0]] and upper[again[0]]:
            return spread([str(c) if i >= dates[0] else "" for i, c in enumerate(upper)], names)
    return None


def stated_header(kinds: RowKinds, rows: list[int]) -> Header:
    """The header in just these rows. The first is the upper one, and the rest are joined."""
    start = kinds.first_below(max(rows, default=-1))
    texts = [[str(cell) for cell in kinds.cells[row]] for row in rows if kinds.filled[row].any()]
    used = np.atleast_1d(kinds.filled[start:].any(axis=0))
    letters = [column_letter(column) * bool(given) for column, given in enumerate(used)]
    if len(texts) < 2:
        names = texts[0] if texts else [""] * len(letters)
        return Header(
            [a or b for a, b in zip(names, letters, strict=True)], None, start, tuple(rows)
        )
    # A merged cell has its name in its first column only.
    lowest = [str(cell) for cell in kinds.cells[max(rows)]]
    upper, *lower = (text if text == lowest else spread(text, lowest) for text in texts)
    names = ["_".join(filter(None, parts)) for parts in zip(*lower, strict=True)]
    names = [a or b or c for a, b, c in zip(names, texts[0], letters, strict=True)]
    return Header(names, upper, start, tuple(rows))


def _plain_header(
    grid: Grid,
    kinds: RowKinds,
    texts: dict[int, list[str]],
    block: list[int],
    comments: np.ndarray,
    start: int,
    left: int,
) -> Header:
    """The last one or two of the rows in `block`, and perhaps one of units under them."""
    block = [row for row in block if row not in comments]
    if not block:
        return _unusual_header(grid, kinds, comments, start, left)
    if len(block) > 1 and _is_units(texts[block[-1]][left:], texts[block[-2]][left:]):
        grid.notices.append(
            Notice(
                "skipped_rows", f"Skipped row {block.pop() + 1} of {grid.source} as a row of units."
            )
        )
    lower = texts[block[-1]]
    alone = Header(lower, _over_dates(kinds, block[-1]), start, (block[-1],))
    if len(block) == 1 or alone.above:
        return alone
    upper = texts[block[-2]]
    if kinds.dated:
        # Beside a column of countries, a name that is merged over both rows stands in the upper.
        if any(is_named(name, "country") for name in (*lower, *upper[kinds.dated[0] + 1 :])):
            lacking = np.flatnonzero(kinds.filled[start:].any(axis=0) & (np.array(lower) == ""))
            for column in (column for column in lacking if upper[column]):
                lower[column], alone.rows = upper[column], (block[-2], block[-1])
        both = _two_rows(upper, lower, kinds.dated[0])
        return Header(*both, start, (block[-2], block[-1])) if both else alone
    if is_named(upper[left], "country") and not is_named(lower[left], "country") and lower[left]:
        return Header(upper, None, block[-1], (block[-2],))  # The next row has no usable number.
    return alone


def _unusual_header(
    grid: Grid, kinds: RowKinds, comments: np.ndarray, start: int, left: int
) -> Header:
    """A header that is written as a comment, or that consists of dates under a blank corner."""
    first = [str(cell) for cell in kinds.cells[min(start, len(kinds.cells) - 1)]]
    if len(first) > left + 2 and not is_date(first[left]) and all(map(is_date, first[-2:])):
        return Header(first, None, start + 1, (start,))
    row = int(comments[comments < start].max(initial=-1))
    if row >= 0 and kinds.filled[row].sum() >= kinds.filled[kinds.rows[-1]].sum():
        return Header([str(cell).lstrip("#/ ") for cell in kinds.cells[row]], None, start, (row,))
    raise NotATable(
        f"{grid.source} has no header above its data, which begin in row {start + 1}.",
        "no_header",
        "Add a row that names the columns, such as: date,country,variable,value. With "
        "header_rows=0 they are named by their letters.",
    )


def _two_rows(upper: list[str], lower: list[str], dates: int) -> tuple[list[str], list[str]] | None:
    """Countries over variables, or the reverse. None if the upper row is just a title."""
    others = lower[:dates] + lower[dates + 1 :]
    named = [name for name in upper if name]
    is_title = len(named) < 2 or not (country_share(named) >= 0.5 or len(set(others)) < len(others))
    if is_title and any(is_named(name, "date", "country") for name in others):
        return None
    corner = upper[dates]
    # A phrase over all the columns is a title.
    spans = not corner and (len(named) > 1 or not (lower[dates] or " " in "".join(named)))
    if not (
        spans or country_share(upper) >= 0.5 or is_named(corner, "date", "country", "variable")
    ):
        return None
    above = spread([name if column != dates else "" for column, name in enumerate(upper)], lower)
    if is_named(corner, "variable") or is_named(lower[dates], "country"):
        above, lower = lower, above
    lower[dates], above[dates] = "date", ""
    return lower, above


def _is_units(lower: list[str], upper: list[str]) -> bool:
    names = [name for name in upper[1:] if name]
    units = [cell for cell in lower[1:] if cell]
    if len(set(names)) < len(names) or len(names) < len(units):
        return False
    if any(is_named(cell, "date", "country") for cell in units):
        return False
    if not is_named(lower[0], "date", "country", "variable"):
        pairs = split_headers(names) or []
        if country_share(country for country, _ in pairs) >= 0.5:
            return True
        if any(is_named(name, "date", "country", "value") for name in names) and not lower[0]:
            return True
    if lower[0] and not _UNIT.fullmatch(lower[0]) and not is_named(upper[0], "date"):
        return False
    return 2 * sum(
        is_missing(cell) or bool(_UNIT.fullmatch(cell)) or is_unit(cell) for cell in units
    ) > len(units)
