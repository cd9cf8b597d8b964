"""Telling a grid's rows of data from its titles, headers, descriptions and footnotes."""

import re

import numpy as np

from pvar.dgp.calendar.dates import is_date, which_are_dates
from pvar.dgp.formats.numbers import is_missing, is_number
from pvar.dgp.formats.roles import describes_series, is_named
from pvar.dgp.names.countries import country_share
from pvar.dgp.read.date_pairs import NO_DATE

_HEAD_ROWS, _SAMPLED_ROWS, _SAMPLED_COLUMNS = 100, 40, 30
_EXCEL_DAY = re.compile(r"[2-7]\d{4}([.,]\d+)?")


class RowKinds:
    """Tells rows of data from rows of words, by the columns that hold numbers or dates.

    Attributes:
        rows: the rows with two cells or more, other than comments.
        typed, dated: among the first columns, those of numbers or dates, and those of dates.
        calendar: the first or last column, if it holds dates. Above them, it may label the rows.
    """

    def __init__(self, cells: np.ndarray, filled: np.ndarray, rows: np.ndarray) -> None:
        self.cells, self.filled, self.rows = cells, filled, rows
        sample = rows[:: 1 + len(rows) // _SAMPLED_ROWS]
        columns = np.flatnonzero(filled[sample].any(axis=0))
        edges = columns[[0, -1]]
        facts = np.array([any(map(describes_series, cells[row, edges])) for row in sample])
        sample = sample if facts.all() else sample[~facts]
        self.typed, self.dated = [], []
        for column in columns[:_SAMPLED_COLUMNS]:
            given = [cell for cell in cells[sample, column] if not is_missing(cell)]
            if given and 3 * sum(map(_is_typed, given)) >= len(given):
                self.typed.append(column)
            # A short table may have more rows of labels above its dates than dates.
            parts = (given, given[len(given) // 2 :]) if column == columns[0] else (given,)
            if given and any(2 * sum(which_are_dates(part)) >= len(part) for part in parts):
                self.dated.append(int(column))
        self._dates_lead = columns[0] in self.dated
        last = self.dated == [columns[-1]] and not is_number(cells[sample[-1], columns[-1]])
        self.calendar = self.dated[0] if self._dates_lead or last else None
        self._unsampled = columns[_SAMPLED_COLUMNS:]

    def _typed_cells(self, row: int) -> list[bool]:
        return [_is_typed(cell) for cell in self.cells[row, self.typed] if not is_missing(cell)]

    def is_footnote(self, row: int) -> bool:
        """Whether a row has neither numbers nor dates where the table has them."""
        if not self.typed or any(self._typed_cells(row)):
            return self.is_description(row)
        return not any(map(is_number, self.cells[row, self._unsampled]))

    def is_remark(self, row: int, after_gap: bool) -> bool:
        """Whether a last row is a numbered note, a base year or a mean, despite its numbers."""
        lead, *rest = (str(cell) for cell in self.cells[row, self.filled[row]])
        if not any(map(is_number, rest)):
            sentence = any(len(cell.split()) > 3 for cell in rest)
            numbered = re.fullmatch(r"\(?\d\d?\)?", lead) and not any(map(is_missing, rest))
            return bool((sentence or numbered) and len(rest) < 3) or (
                after_gap and not is_date(lead)
            )
        if self._dates_lead:
            return self._is_labelled(row) or (
                after_gap and len(lead.split()) > 1 and not is_date(lead)
            )
        undated = self.dated and not self.filled[row, self.dated].any()
        return (
            after_gap
            and len(rest) == 1
            and bool(undated or len(self.typed) > 3)
            and not country_share([lead])
        )

    def is_data(self, row: int) -> bool:
        """Whether a row has mostly numbers or dates where the table has them."""
        typed = self._typed_cells(row)
        mostly = any(typed) and 2 * sum(typed) >= len(typed)
        return mostly and not (self._names_roles(row) or self.is_description(row))

    def is_description(self, row: int) -> bool:
        """Whether a row is labelled as a fact about the series, such as their first date."""
        return self.calendar is not None and describes_series(self.cells[row, self.calendar])

    def _names_roles(self, row: int) -> bool:
        lead = self.cells[row, self.filled[row].argmax()]
        labels = ("code", "title") if self._dates_lead else ()
        return is_named(lead, "date", "country", "variable", *labels)

    def appendix(self, body: np.ndarray) -> int:
        """Where in `body` a table of words begins after a gap, as DataBank's definitions do."""
        for at in np.flatnonzero(np.diff(body) > 1)[-_HEAD_ROWS:] + 1:
            typed, rest = self._typed_cells(body[at]), body[at:][:_HEAD_ROWS]
            if len(typed) > 1 and not any(typed) and not any(map(self.is_data, rest)):
                return int(at)
        return len(body)

    def row_of_dates(self) -> tuple[int, list[int]] | None:
        """A header of dates and their columns, found without a look at the rows below it.

        Those may be empty for decades, and so look like rows of words.
        """
        rows = self.rows[:_HEAD_ROWS]
        widths = self.filled[rows].sum(axis=1)
        for position, row in enumerate(() if self._dates_lead else rows):
            columns = np.flatnonzero(self.filled[row])
            texts = self.cells[row, columns]
            found = np.array(which_are_dates(texts)) & [not _is_excel_day(text) for text in texts]
            dates = columns[found]
            if (
                len(set(texts[found])) > 1
                and 2 * len(dates) >= len(columns) - found.argmax()
                and 2 * widths[position] >= np.median(widths)
            ):
                under_names = self.filled[np.ix_(rows[:position], dates)].mean(axis=1) > 0.5
                return None if under_names.any() else (int(row), dates.tolist())
            if widths[position] >= 0.9 * widths.max():
                break
        return None

    def first_data_row(self) -> int:
        """The first row of numbers or dates after a row of names."""
        rows = self.rows[:_HEAD_ROWS]
        widths = self.filled[rows].sum(axis=1)
        # A title is narrower than the table; a header may lack its corner.
        broad = rows[widths >= np.median(widths) - 1][:30]
        named = [row for row in broad if self._names_roles(row)]
        if not self.typed:
            return int(named[0] if named else rows[widths.argmax()]) + 1
        heading = next((row for row in (*named, *broad) if not self.is_data(row)), -1)
        # Words that come after rows of data are a footnote, and the header is absent.
        if not named and sum(map(self.is_data, rows[rows < heading])) > 1:
            heading = -1
        later = (row for row in rows if row > heading and self.is_data(row))
        # Fractions right under the header are more likely data with a slip in their date.
        first = (
            r
            for r in later
            if not self._is_labelled(r) or (r == heading + 1 and self._has_fractions(r))
        )
        return int(next(first, rows[-1] + 1))

    def _has_fractions(self, row: int) -> bool:
        return any(is_number(cell) and not str(cell).isdecimal() for cell in self.cells[row])

    def _is_labelled(self, row: int) -> bool:
        """Whether a row has a word for its date, or nothing there and only dates beside it."""
        if self.calendar is None:
            return False
        if label := str(self.cells[row, self.calendar]):
            return not (is_missing(label) or label == NO_DATE or any(map(str.isdigit, label)))
        return all(is_date(str(c)) and not is_number(c) for c in self.cells[row, self.filled[row]])

    def first_below(self, header: int) -> int:
        """The first row of numbers under a header that the user stated."""
        rows = (row for row in self.rows[self.rows > header] if not self._is_labelled(row))
        return int(next((r for r in rows if any(map(is_number, self.cells[r, 1:]))), header + 1))


def _is_typed(cell: str | float) -> bool:
    return is_number(cell) or is_date(str(cell))


def _is_excel_day(cell: str | float) -> bool:
    text = str(cell)
    return _EXCEL_DAY.fullmatch(text) is not None and text[:2] != "20"
