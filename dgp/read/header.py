"""Finding where the data begin in a grid, and the header above them."""

import re
from dataclasses import dataclass

import numpy as np

from pvar.common.errors import Notice, listing
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.formats.grid import Grid, NotATable
from pvar.dgp.formats.numbers import is_missing, is_number
from pvar.dgp.formats.roles import describes_series, is_named, key
from pvar.dgp.names.countries import country_share
from pvar.dgp.names.labels import split_headers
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
    """Column names, those of an upper row, the first row of data, and transformation codes."""

    names: list[str]
    above: list[str] | None
    start: int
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
    series = [
        column
        for column in range(kinds.cells.shape[1])
        if column != kinds.calendar and any(map(is_number, kinds.cells[body, column]))
    ]
    labelled = LabelledRows({row: texts[row] for row in block}, kinds.calendar, series)
    used: tuple[int, ...]
    if pair := labelled.pair():
        used, (upper, lower) = pair, (list(texts[row]) for row in pair)
        upper[kinds.calendar] = ""
        header = Header(lower, spread(upper, lower), start)
        lower[kinds.calendar] = "date"
    elif (row := labelled.single()) is not None:
        used, header = (row,), Header(list(texts[row]), None, start)
        header.names[kinds.calendar] = "date"
    else:
        facts = labelled.descriptions()
        block = [row for row in block if row not in facts]
        used, header = tuple(block), _plain_header(grid, kinds, texts, block, comments, start, left)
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
    return Header(names, None, start)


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
    if len(block) == 1:
        return Header(lower, None, start)
    upper = texts[block[-2]]
    if kinds.dated:
        return _two_rows(upper, lower, kinds.dated[0], start) or Header(lower, None, start)
    if is_named(upper[left], "country") and not is_named(lower[left], "country") and lower[left]:
        return Header(upper, None, block[-1])  # The first row of data has no usable number.
    return Header(lower, None, start)


def _unusual_header(
    grid: Grid, kinds: RowKinds, comments: np.ndarray, start: int, left: int
) -> Header:
    """A header that is written as a comment, or that consists of dates under a blank corner."""
    first = [str(cell) for cell in kinds.cells[min(start, len(kinds.cells) - 1)]]
    if len(first) > left + 2 and not is_date(first[left]) and all(map(is_date, first[-2:])):
        return Header(first, None, start + 1)
    row = int(comments[comments < start].max(initial=-1))
    if row >= 0 and kinds.filled[row].sum() >= kinds.filled[kinds.rows[-1]].sum():
        return Header([str(cell).lstrip("#/ ") for cell in kinds.cells[row]], None, start)
    raise NotATable(
        f"{grid.source} has no header above its data, which begin in row {start + 1}.",
        "no_header",
        "Add a row that names the columns, such as: date,country,variable,value.",
    )


def _two_rows(upper: list[str], lower: list[str], dates: int, start: int) -> Header | None:
    """Countries over variables, or the reverse. None if the upper row is just a title."""
    others = lower[:dates] + lower[dates + 1 :]
    named = [name for name in upper if name]
    is_title = len(named) < 2 or not (country_share(named) >= 0.5 or len(set(others)) < len(others))
    if is_title and any(is_named(name, "date", "country") for name in others):
        return None
    corner = upper[dates]
    spans = not corner and (sum(map(bool, upper)) > 1 or not lower[dates])
    if not (
        spans or country_share(upper) >= 0.5 or is_named(corner, "date", "country", "variable")
    ):
        return None
    above = spread([name if column != dates else "" for column, name in enumerate(upper)], lower)
    if is_named(corner, "variable") or is_named(lower[dates], "country"):
        above, lower = lower, above
    lower[dates], above[dates] = "date", ""
    return Header(lower, above, start)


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
    return 2 * sum(is_missing(cell) or bool(_UNIT.fullmatch(cell)) for cell in units) > len(units)
