"""Workbooks (.xlsx, .xls and .ods) as one grid per sheet. Formulas and macros are never run."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from xml.parsers import expat

from pvar.common.errors import InputError, Notice, listing, unknown
from pvar.dgp.formats.grid import Grid, cells_of, damaged
from pvar.dgp.formats.limits import check_cells
from pvar.dgp.formats.roles import key
from pvar.dgp.names.countries import iso_code

# The sheets in which the ECB's BEAR toolbox keeps priors, restrictions and scenarios. Several
# look like data: dates down the side, and variables across.
_BEAR_SHEETS = """
    intervals, pred exo, pan pred exo, pan conditions, pan shocks, pan blocks, mean adj prior,
    block exo, exo mean priors, exo tight priors, AR priors, long run prior, sign res values,
    sign res periods, relmagn res values, relmagn res periods, FEVD res values, FEVD res periods"""
_BEAR = frozenset(map(key, _BEAR_SHEETS.split(",")))
_PERHAPS_BEAR = frozenset(("conditions", "shocks", "blocks", "grid", "iv", "factordata"))

Rows = Iterable[Sequence[object]]


def xlsx_grids(data: bytes, source: str, wanted: Sequence[str]) -> list[Grid]:
    """The sheets of an .xlsx workbook."""
    import openpyxl

    def rows(title: str) -> Rows:
        book[title].reset_dimensions()  # Some writers record a wrong extent.
        return book[title].iter_rows(values_only=True)

    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
            return _sheet_grids(visible, rows, source, wanted, book.epoch.year == 1904)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, SyntaxError, OSError, zipfile.BadZipFile) as error:
        raise damaged(source, error) from None


def calamine_grids(data: bytes, source: str, wanted: Sequence[str]) -> list[Grid]:
    """The sheets of an .xls or .ods workbook."""
    import python_calamine as calamine

    def rows(title: str) -> Rows:
        return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
        return _sheet_grids(visible, rows, source, wanted, _counts_from_1904(data))
    except BaseException as error:
        # A panic of the library's Rust code is no Exception, and its class cannot be imported.
        if isinstance(error, calamine.CalamineError) or type(error).__name__ == "PanicException":
            raise InputError(
                f"{source} is an old .xls or an .ods workbook that is damaged or has a password "
                f"({error}). Save it as plain .xlsx or CSV."
            ) from None
        raise


def _counts_from_1904(data: bytes) -> bool:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)).open("content.xml") as content:
            return re.search(rb'null-date [^>]*date-value="1904', content.read(10**6)) is not None
    # In an .xls file the record DATEMODE, 0x22, stands before PRECISION, 0x0E.
    return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in data


def check_ods(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse an .ods workbook whose few bytes repeat into more cells than the limit."""
    earlier = row = column = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal earlier, row, column, height, width
        if tag == "table:table":
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "table:formula" in attributes:
                height, width = row, max(width, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    try:
        parser.ParseFile(archive.open("content.xml"))
    except (expat.ExpatError, ValueError) as error:
        raise damaged(source, error) from None
    check_cells(height, width, source, earlier)


def chosen_grids(grids: list[Grid], wanted: Sequence[str]) -> list[Grid]:
    """The grids that the setting `sheets` names, in a file whose parts are not sheets."""
    names = [grid.name for grid in grids]
    for name in wanted:
        if name not in names:
            raise unknown("sheet", name, names)
    return [grid for grid in grids if not wanted or grid.name in wanted]


def _sheet_grids(
    visible: Mapping[str, bool],
    rows: Callable[[str], Rows],
    source: str,
    wanted: Sequence[str],
    from_1904: bool,
) -> list[Grid]:
    titles = {title.strip(): title for title in visible}
    for name in wanted:
        if name not in titles:
            raise unknown("sheet", name, titles)
    shown = [name for name, title in titles.items() if visible[title]]
    skipped = {
        "hidden sheets": [name for name in titles if name not in shown],
        "sheets for BEAR's settings and other models": _beside_bear_panel(shown),
    }
    left_out = {name for names in skipped.values() for name in names}
    grids: list[Grid] = []
    for name in wanted or [name for name in titles if name not in left_out]:
        notices: list[str] = []
        cells = cells_of(rows(titles[name]), source, notices)
        check_cells(len(cells), cells.shape[1], source, sum(grid.cells.size for grid in grids))
        if (cells != "").any():
            grids.append(
                Grid(
                    cells,
                    name,
                    f"{source}, sheet '{name}'",
                    "",
                    notices,
                    from_1904,
                    Path(source).stem,
                )
            )
    if not grids:
        raise InputError(f"{source} is empty. If it holds formulas, open and save it in Excel.")
    for kind, names in skipped.items():
        if names and not wanted:
            grids[0].notices.append(
                Notice(
                    "skipped_sheets",
                    f"Skipped the {kind} in {source}: {listing(names, 30)}.",
                    "The setting sheets reads them.",
                )
            )
    return grids


def _beside_bear_panel(names: list[str]) -> list[str]:
    """In a workbook made for BEAR, the sheets of settings and that of its one-country data."""
    settings = [name for name in names if key(name) in _BEAR | _PERHAPS_BEAR]
    rest = [name for name in names if name not in settings]
    if not rest or not (len(settings) > 1 or _BEAR.intersection(map(key, settings))):
        return []
    has_units = sum(iso_code(name) is not None for name in rest) > 1
    return settings + [name for name in rest if has_units and key(name) == "data"]
