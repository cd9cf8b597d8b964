"""The GVAR database's workbook of trade flows: a sheet per country, a column per partner."""

import re

import numpy as np

from pvar.common.errors import InputError, Notice
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.formats.grid import Grid
from pvar.dgp.formats.numbers import is_missing, is_number
from pvar.dgp.formats.roles import is_named
from pvar.dgp.names.countries import iso_code

# The IMF's country numbers, and the GVAR database's own for the United States and China.
_NUMBERED = """
    110 USA 111 USA 112 GBR 122 AUT 124 BEL 128 DNK 132 FRA 134 DEU 136 ITA 137 LUX 138 NLD 142 NOR
    144 SWE 146 CHE 156 CAN 158 JPN 160 CHN 172 FIN 174 GRC 176 ISL 178 IRL 182 PRT 184 ESP 186 TUR
    193 AUS 196 NZL 199 ZAF 213 ARG 223 BRA 228 CHL 233 COL 273 MEX 293 PER 436 ISR 456 SAU 532 HKG
    534 IND 536 IDN 542 KOR 548 MYS 566 PHL 576 SGP 578 THA 922 RUS 924 CHN 935 CZE 944 HUN 964 POL
"""
_ISO3 = dict(re.findall(r"(\d+) (\w+)", _NUMBERED))


def as_flows(grids: list[Grid], source: str) -> list[Grid]:
    """One long grid of year, country, partner and value, if each sheet's name heads a column."""
    names = {grid.name for grid in grids}
    headers = [_header_row(grid, names) for grid in grids]
    sheets = [(grid, row) for grid, row in zip(grids, headers, strict=True) if row is not None]
    if len(sheets) < 2 or 2 * len(sheets) <= len(grids):
        return grids
    if not any(grid.name in _ISO3 or iso_code(grid.name) for grid, _ in sheets):
        return grids
    rows: list[list[str | float]] = [["year", "country", "partner", "value"]]
    for grid, header in sheets:
        rows += _flows(grid, header)
    notices = [notice for grid in grids for notice in grid.notices]
    notices += [
        Notice("skipped_table", f"Skipped {grid.source}, which holds no flows.")
        for grid, row in zip(grids, headers, strict=True)
        if row is None
    ]
    if any(grid.name in _ISO3 for grid, _ in sheets):
        notices.append(
            Notice(
                "country_numbers",
                f"Read the numbers that name the sheets and columns of {source} as the GVAR "
                "database's country codes: 110 is USA, 160 is CHN, and the rest are the IMF's.",
            )
        )
    return [Grid(np.array(rows, dtype=object), "flows", source, notices=notices)]


def _header_row(grid: Grid, names: set[str]) -> int | None:
    """The row that lists the sheets' names, this sheet's own among them."""
    for row, cells in enumerate(grid.cells[:10]):
        found = names.intersection(str(cell).strip() for cell in cells)
        if grid.name in found and len(found) > max(1, len(names) / 2):
            return row
    return None


def _flows(grid: Grid, header: int) -> list[list[str | float]]:
    names = [str(cell).strip() for cell in grid.cells[header]]
    first = int((grid.cells[header + 1 :] != "").any(axis=0).argmax())
    partners = [
        column
        for column, name in enumerate(names)
        if column > first and name not in ("", grid.name) and not is_named(name, "country", "code")
    ]
    flows = []
    for row, cells in enumerate(grid.cells[header + 1 :], header + 2):
        given = [column for column in partners if not is_missing(cells[column])]
        year = str(cells[first]).strip()
        if not is_date(year) and any(is_number(cells[column]) for column in given):
            raise InputError(f"Row {row} of {grid.source} has flows but no year. Fill it in.")
        if is_date(year):
            own = _ISO3.get(grid.name, grid.name)
            flows += [[year, own, _ISO3.get(names[c], names[c]), cells[c]] for c in given]
    return flows
