"""One table as CSV, and as the text of its cells."""

import math
from numbers import Integral, Real

import pandas as pd

from pvar.harness.text import escape


def shows_index(frame: pd.DataFrame) -> bool:
    return not (isinstance(frame.index, pd.RangeIndex) and frame.index.name is None)


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with the index as leading columns, and with one header row."""
    names = [
        " ".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    flat = frame.set_axis(names, axis="columns")
    if not shows_index(frame):
        return flat.copy()
    levels = range(frame.index.nlevels)
    keys = pd.DataFrame({level: frame.index.get_level_values(level) for level in levels})
    keys.columns = pd.Index(_index_names(frame))
    return pd.concat([keys, flat.reset_index(drop=True)], axis="columns")


def csv_text(frame: pd.DataFrame) -> str:
    """CSV with one header row and no formulas. An unnamed RangeIndex is left out."""
    flat = flatten(frame)
    header = [str(escape.csv_cell(name)) for name in flat.columns]
    for position, dtype in enumerate(flat.dtypes):
        if dtype.kind == "O":
            cells = flat.iloc[:, position].astype(object)
            flat.isetitem(position, cells.map(escape.csv_cell).to_numpy())
    text = flat.to_csv(index=False, header=header, lineterminator="\n")
    # The writer quotes a carriage return in a cell only if the lines end with one.
    return flat.to_csv(index=False, header=header, lineterminator="\r\n") if "\r" in text else text


def cell(value: object, digits: int) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value)
        if math.isnan(number):
            return ""
        return f"{number:.2e}" if abs(number) >= 1e9 else f"{number:z.{digits}f}"
    return str(value)


class PrintedTable:
    """The cells of a frame as text, with merged headers and without repeated row labels.

    Attributes:
        header: per header row, (text, columns spanned) pairs.
        numeric: per column, whether it is aligned to the right.
        labels: the number of leading columns that hold the index.
        keys: per row, its labels with the repeated ones too.
    """

    def __init__(self, frame: pd.DataFrame, digits: int) -> None:
        self.labels = frame.index.nlevels if shows_index(frame) else 0
        self.numeric = [False] * self.labels + [
            column.dtype.kind in "iuf" or _looks_numeric(column) for _, column in frame.items()
        ]
        self.header = [self._header(frame, level) for level in range(frame.columns.nlevels)]
        self.rows: list[list[str]] = []
        self.keys: list[list[str]] = []
        previous: tuple[object, ...] = ()
        for key, values in zip(frame.index, frame.itertuples(False, None), strict=True):
            key = (key if frame.index.nlevels > 1 else (key,))[: self.labels]
            labels = [
                "" if level + 1 < len(key) and key[: level + 1] == previous[: level + 1] else part
                for level, part in enumerate(key)
            ]
            self.rows.append([*map(str, labels), *(cell(value, digits) for value in values)])
            self.keys.append([*map(str, key)])
            previous = key

    def _header(self, frame: pd.DataFrame, level: int) -> list[tuple[str, int]]:
        is_last = level == frame.columns.nlevels - 1
        cells = [(name if is_last else "", 1) for name in _index_names(frame)[: self.labels]]
        previous = None
        for column in frame.columns:
            path = column[: level + 1] if frame.columns.nlevels > 1 else (column,)
            if path == previous and not is_last:
                cells[-1] = (cells[-1][0], cells[-1][1] + 1)
            else:
                cells.append((str(path[-1]), 1))
            previous = path
        return cells


def _index_names(frame: pd.DataFrame) -> list[str]:
    return ["" if name is None else str(name) for name in frame.index.names]


def _looks_numeric(column: pd.Series) -> bool:
    """Whether the text is formatted numbers, such as "1.02 (0.01)"."""
    texts = [text for value in column if (text := cell(value, 1))]
    return bool(texts) and all(text.lstrip("-−+<")[:1].isdigit() for text in texts)
