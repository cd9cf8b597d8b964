"""What the user may say of a file's layout, in place of its detection."""

from dataclasses import dataclass
from typing import Literal

from pvar.common.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class Stated:
    """Rows are numbered as in a spreadsheet. A column is given by its header or its letter.

    Attributes:
        header_rows: the rows that name the columns, the countries' first. 0: there is none.
        data_rows: the first row of data, and perhaps the last.
        direction: whether the dates run "down" a column or "across" the header.
        date_column, country_column, variable_column, value_column: the columns' roles.
        countries_in: "header" or "sheet", where no column holds the countries.
        country_name: the one country that all series belong to.
        split_names: whether a name such as a_b is a country and a variable. None: as it looks.
    """

    header_rows: tuple[int, ...] = ()
    data_rows: tuple[int, ...] = ()
    direction: Literal["down", "across"] | None = None
    date_column: tuple[str, ...] = ()
    country_column: str | None = None
    variable_column: tuple[str, ...] = ()
    value_column: tuple[str, ...] = ()
    countries_in: Literal["header", "sheet"] | None = None
    country_name: str | None = None
    split_names: bool | None = None

    @property
    def states_countries(self) -> bool:
        return bool(self.country_column or self.countries_in or self.country_name)

    def _check_layout(self) -> None:
        for name in ("header_rows", "data_rows"):
            rows = getattr(self, name)
            if not all(str(row).isdecimal() for row in rows):
                raise InputError(f"{name} takes the numbers of rows, as in {name}=[4,5].")
            object.__setattr__(self, name, tuple(map(int, rows)))
        rows = (max(self.header_rows, default=0) + 1, *self.data_rows)
        if len(rows) > 3 or list(rows) != sorted(rows):
            raise InputError("data_rows takes a first row below the header, and perhaps a last.")
        if self.direction not in (None, "down", "across"):
            raise unknown("direction", self.direction, ["down", "across"])
        if self.countries_in not in (None, "header", "sheet"):
            raise unknown("place in countries_in", self.countries_in, ["header", "sheet"])
        if self.direction == "across" and self.date_column:
            raise InputError("With direction=across the dates are in the header. Drop date_column.")
        if sum(map(bool, (self.country_column, self.countries_in, self.country_name))) > 1:
            raise InputError("Set only one of country_column, countries_in and country_name.")


NOTHING_STATED = Stated()
