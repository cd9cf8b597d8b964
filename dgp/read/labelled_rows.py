"""Headers of many rows, each a fact about the series: Haver, Datastream, Bloomberg, FRED-QD."""

import re
from collections.abc import Mapping

from pvar.dgp.calendar.dates import is_date
from pvar.dgp.formats.numbers import is_number
from pvar.dgp.formats.roles import describes_series, is_named, key
from pvar.dgp.names.countries import country_share
from pvar.dgp.names.not_countries import are_units
from pvar.dgp.names.series_keys import key_parts

_TICKER = re.compile(r".+ (Index|Equity|Curncy|Comdty|Govt|Corp|Mtge|Muni|Pfd)")


def is_code(name: str) -> bool:
    """Whether a name looks like OIL_A or NBAU rather than like a word."""
    return re.fullmatch(r"(?=.*[A-Z\d_])[A-Z\d][A-Z\d_.@-]{2,}|[a-z]+[\d_]\w*", name) is not None


def spread(upper: list[str], lower: list[str]) -> list[str]:
    """An upper row with each merged cell, whose name is in its first column only, filled in."""
    names: list[str] = []
    for name, below in zip(upper, lower, strict=True):
        names.append(name or (names[-1] if names and below else ""))
    return names


class LabelledRows:
    """The rows above the data of a table with a column per series.

    Attributes:
        labels: each row's cell in the column of dates.
        names: each row's cells over the columns of numbers.
    """

    def __init__(self, texts: Mapping[int, list[str]], dates: int, series: list[int]) -> None:
        names = {row: [text[column] for column in series] for row, text in texts.items()}
        self.names = {
            row: cells
            for row, cells in names.items()
            if any(cells) and not texts[row][dates].startswith(("#", "//"))
        }
        self.labels = {row: texts[row][dates] for row in self.names}

    def pair(self) -> tuple[int, int] | None:
        """The row of countries or tickers and the row of variables, if they stand among others."""
        rows = [row for row in self.names if not self._is_fact(row)]
        upper = next((row for row in rows if self._are_tickers(row)), None)
        several = len(rows) > 2 or any(
            self.labels[row].endswith(":") and self._are_distinct(row) and len(self.names[row]) > 1
            for row in rows
        )
        if upper is None and several and len(rows) > 1 and self._keys() is None:
            upper = next((row for row in rows if self._are_countries(row)), None)
            named_last = self._are_distinct(rows[-1]) or self._tell_apart(rows[-2], rows[-1])
            if upper is None and not (named_last or any(map(self._are_distinct, rows[:-2]))):
                upper = rows[-3] if len(rows) > 2 else None
        if upper is None:
            return None
        # The last row that is called "Date" names the fields; an earlier one is a setting.
        ranked = [
            *self._labelled("variable"),
            *self._labelled("date")[::-1],
            *self._labelled("code"),
            *(row for row in rows if row > upper),
            *rows[::-1],
        ]
        lower = next((row for row in ranked if self._tell_apart(upper, row)), None)
        return None if lower is None else (upper, lower)

    def single(self) -> int | None:
        """The row that names the series alone, if its cells or its label say so."""
        dated = [row for row in self._labelled("date") if self._are_distinct(row)]
        keys = self._keys()
        if keys is not None and (keys in dated or not dated):
            return keys
        codes = [row for row in self._labelled("code") if self._are_distinct(row)]
        many = any(all(names) and self._is_fact(row) for row, names in self.names.items())
        if codes and many and not (dated or self._labelled("country")):
            return codes[-1]
        return self._by_content()

    def _by_content(self) -> int | None:
        """Where no row groups the series, a row that tells them apart, whatever the others say."""
        rows = [row for row in self.names if not self._is_fact(row)]
        distinct = [row for row in rows if self._are_distinct(row)]
        heads = [row for row in distinct if self._is_header(row)]
        groups = [row for row in rows if self._is_header(row) and distinct and row < distinct[0]]
        if (
            not distinct
            or groups
            or len(rows) < (3 if heads else 2)
            or any(map(self._are_countries, rows))
        ):
            return None
        if labelled := [row for row in heads if self.labels[row]]:
            return labelled[-1]
        options = heads or distinct
        codes = [row for row in options if all(map(is_code, self.names[row]))]
        return (codes or (heads[:1] if len(self.names[distinct[0]]) > 1 else []) or options)[-1]

    def descriptions(self) -> list[int]:
        """The rows that name nothing: units, sources, codes for transformations, long titles."""
        facts = [row for row in self.names if self._is_fact(row)]
        rest = [row for row in self.names if row not in facts]
        first = next((row for row in rest if self._are_distinct(row)), None)
        if first is not None and self._heads_dates(first):
            # Under the names, one row may hold variables. Several only describe the series.
            below = [row for row in rest if row > first and not self._is_header(row)]
            unknown = [row for row in facts if row > first and self._is_unknown(row)]
            facts += [
                row
                for row in below
                if len(below + unknown) > 1
                or (is_named(self.labels[row], "title") and self.labels[first])
            ]
            rest = [row for row in rest if row not in facts]
        if not rest or not (
            self._are_distinct(rest[-1])
            or any(self._is_header(row) and self._tell_apart(row, rest[-1]) for row in rest)
        ):
            return []  # Whatever their labels say, the rows are needed.
        return facts

    def _is_fact(self, row: int) -> bool:
        given = [name for name in self.names[row] if name]
        if key(self.labels[row]) in ("start", "end", "startdate", "enddate"):
            return is_date(given[0])  # Otherwise that is what the column of dates is called.
        if self._is_header(row):  # Units in the last row may be all that names the variables.
            return not self.labels[row] and row < max(self.names) and are_units(given)
        typed = all(is_number(name) or is_date(name) for name in given)
        return describes_series(self.labels[row]) or typed or are_units(given)

    def _is_unknown(self, row: int) -> bool:
        """Whether a row of text has a label of no known meaning."""
        known = self._is_header(row) or describes_series(self.labels[row])
        return not (known or all(is_number(name) for name in self.names[row] if name))

    def _is_header(self, row: int) -> bool:
        return self._heads_dates(row) or is_named(self.labels[row], "country", "variable")

    def _heads_dates(self, row: int) -> bool:
        return not self.labels[row] or is_named(self.labels[row], "date")

    def _labelled(self, role: str) -> list[int]:
        return [row for row, label in self.labels.items() if is_named(label, role)]

    def _keys(self) -> int | None:
        rows = (row for row, names in self.names.items() if all(map(key_parts, names)))
        return next((row for row in rows if self._are_distinct(row)), None)

    def _are_distinct(self, row: int) -> bool:
        return all(self.names[row]) and len(set(self.names[row])) == len(self.names[row])

    def _tell_apart(self, upper: int, lower: int) -> bool:
        names = self.names[lower]
        pairs = set(zip(spread(self.names[upper], names), names, strict=True))
        return (
            lower != upper
            and all(names)
            and bool(self.names[upper][0])
            and len(pairs) == len(names)
        )

    def _are_tickers(self, row: int) -> bool:
        names = self.names[row]
        # "Price Index" is no ticker: those are in capitals.
        return bool(names[0]) and all(
            _TICKER.fullmatch(name) and name.rsplit(" ", 1)[0].isupper() for name in names if name
        )

    def _are_countries(self, row: int) -> bool:
        names = [name for name in self.names[row] if name]
        by_content = len(set(names)) > 1 and country_share(names) >= 0.5
        return bool(self.names[row][0]) and (by_content or is_named(self.labels[row], "country"))
