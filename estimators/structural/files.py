"""A file of restrictions as the settings of `identify`: YAML or JSON, or else a table."""

from collections.abc import Mapping
from itertools import dropwhile
from os import PathLike
from pathlib import Path
from typing import Any
from unicodedata import normalize

from pvar.common.errors import InputError, listing, unknown
from pvar.dgp.formats.files import find_files, open_grids
from pvar.dgp.side.messages import own_remedies
from pvar.estimators.forecast.scenario_files import NESTED, read_nested
from pvar.estimators.structural.restrictions import whole_number

KEYS = (
    "signs",
    "through",
    "long_run",
    "narrative",
    "space",
    "instrument",
    "series",
    "column",
    "order",
)
COLUMNS = ("shock", "series", "sign", "from", "through", "long_run", "date", "contribution", "note")
_HEADER = "shock,series,sign"
_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0")


def read_file(source: Any) -> dict[str, Any]:
    """The settings in a file. An instrument's path is taken from that file's folder."""
    if not isinstance(source, str | PathLike):
        raise InputError("restrictions must be a file. Give signs in Python as signs={...}.")
    path = Path(source).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file of restrictions at {path}. Name a YAML or CSV file.")
    with own_remedies(_HEADER):
        if path.suffix.casefold() not in NESTED:
            return _table(path)
        settings = read_nested(path, "restrictions", _HEADER)
    if not (isinstance(settings, Mapping) and settings):
        raise InputError(
            f"{path.name} holds no settings. Give it some of: {listing(KEYS, len(KEYS))}."
        )
    for key in settings.keys() - set(KEYS):
        raise unknown(f"setting in {path.name}", key, KEYS)
    settings = {key: whole_number(v) if key == "through" else v for key, v in settings.items()}
    if isinstance(settings.get("instrument"), str):
        settings["instrument"] = path.parent / Path(settings["instrument"]).expanduser()
    return settings


def _table(path: Path) -> dict[str, Any]:
    """A row restricts a `series`' response, or at a `date` the shock or its `contribution`."""
    grid = open_grids(find_files([path])[0])[0]
    rows = [
        (n, [normalize("NFC", str(cell)).strip() for cell in row])
        for n, row in enumerate(grid.cells, 1)
    ]
    rows = [(number, cells) for number, cells in rows if any(cells) and cells[0][:1] != "#"]
    # A title may stand above the header.
    rows = list(dropwhile(lambda row: "shock" not in map(str.casefold, row[1]), rows))
    header = [name.casefold() for name in rows[0][1]] if rows else []
    header = ["through" if name == "to" else name for name in header]
    if not {"shock", "series", "sign"} <= set(header) or len(rows) < 2:
        raise InputError(f"{path.name} needs the columns {_HEADER}, and a row per restriction.")
    for name in set(header) - {*COLUMNS, ""}:
        raise unknown(f"column in {path.name}", name, COLUMNS)
    settings: dict[str, Any] = {}
    for number, cells in rows[1:]:
        row = {name: cell for name, cell in zip(header, cells, strict=True) if name and cell}
        row.pop("note", None)
        shock, summed = row.pop("shock", None), row.pop("long_run", "no").casefold()
        if summed not in _YES + _NO:
            raise InputError(
                f"Row {number} of {path.name} has '{summed}' for long_run. Write yes, or "
                "leave it empty."
            )
        if "date" in row:
            setting, key = "narrative", row.pop("date")
            ranked = "contribution" in row
            sound = ("series" in row) == ranked and (ranked or "sign" in row)
            sound &= "from" not in row and summed in _NO
        else:
            setting, key = "signs" if summed in _NO else "long_run", row.pop("series", "")
            sound = bool(key) and "sign" in row and "contribution" not in row
        if not (shock and sound):
            raise InputError(
                f"Row {number} of {path.name} needs a shock, and one of: a series and a sign, with "
                "any horizons; a date and a sign; or a date, a series and a contribution."
            )
        settings.setdefault(setting, {}).setdefault(shock, {}).setdefault(key, []).append(row)
    return settings
