"""Reading a scenario from a table, a YAML file or Python objects, before it meets a panel."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.types import is_list_like

from pvar.common.errors import InputError, listing, unknown
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.forecast.entry_keys import KEYS, VALUE_KEYS, key_of, label_text
from pvar.estimators.forecast.scenario_files import read_scenario_file

Source = str | PathLike[str] | pd.DataFrame | Mapping[Any, Any] | Sequence[Mapping[str, Any]]

_EXAMPLE = "{series: USA.ltir, from: 1, to: 12, offset: 1}"


@dataclass(frozen=True)
class ScenarioEntry:
    """One line of a scenario.

    Attributes:
        start, end: dates or steps, as text. Without an end, each value takes one period.
        values: one for all periods, or one for each; NaN leaves a period free.
    """

    series: str | tuple[str, str]
    start: str
    end: str
    values: tuple[float, ...]
    offset: bool
    source: str


def read_entries(source: Source) -> list[ScenarioEntry]:
    """The entries of a file, a table, a list of entries, or a mapping by series."""
    name = "the conditions"
    content: Any = source
    if isinstance(source, str | PathLike):
        name, content = Path(source).name, read_scenario_file(Path(source).expanduser())
    if isinstance(content, Mapping):
        headed = {str(key).casefold(): value for key, value in content.items()}
        if "conditions" in headed:
            _refuse_strangers(headed, name)
            content = headed["conditions"]
    return [_entry(fields, f"{place} of {name}") for place, fields in _records(content, name)]


def _refuse_strangers(headed: Mapping[str, Any], name: str) -> None:
    for key in headed.keys() - {"conditions", "name", "note", "description"}:
        raise unknown(f"key in {name}:", key, ["conditions", "name", "note", "description"])


def _records(content: Any, name: str) -> Iterator[tuple[str, Mapping[Any, Any]]]:
    """Each entry's place and fields."""
    if isinstance(content, pd.DataFrame):
        yield from _table_records(content, name)
    elif isinstance(content, Mapping) and {"series", "country"} & set(map(key_of, content)):
        yield "the entry", content
    elif isinstance(content, Mapping):
        for series, path in content.items():
            for fields in _path_records(path):
                yield f"the path of {label_text(series)}", {"series": series, **fields}
    elif is_list_like(content) and all(isinstance(fields, Mapping) for fields in content):
        yield from ((f"entry {number}", fields) for number, fields in enumerate(content, 1))
    else:
        raise InputError(f"No entries are found in {name}. List some like {_EXAMPLE}.")


def _path_records(path: Any) -> list[Mapping[Any, Any]]:
    """The entries of one series: its own fields, levels by date, or levels from step 1."""
    if isinstance(path, Mapping) and set(map(key_of, path)) & set(KEYS):
        return [path]
    if isinstance(path, Mapping | pd.Series):
        return [{"date": when, "level": [level]} for when, level in path.items()]
    if not is_list_like(path):
        return [{"level": path}]
    if all(isinstance(fields, Mapping) for fields in path):
        return list(path)
    return [{"step": 1, "level": path}]


def _table_records(table: pd.DataFrame, name: str) -> Iterator[tuple[str, Mapping[Any, Any]]]:
    """A table has an entry in each row, or else dates down the side and a column per series."""
    table = table.loc[:, [key_of(column) != "note" for column in table.columns]]
    keys = [key_of(column) for column in table.columns]
    twice = [column for column, key in zip(table.columns, keys, strict=True) if keys.count(key) > 1]
    if twice:
        raise InputError(f"In {name}, these columns mean the same: {listing(twice)}. Keep one.")
    if {"series", "country", "variable", "level", "offset"} & set(keys):
        for number, fields in zip(table.index, table.to_dict("records"), strict=True):
            if not all(map(_blank, fields.values())):
                yield f"row {number}", fields
        return
    timing = [column for column in table.columns if key_of(column) in ("date", "step")]
    if timing:
        table = table.set_index(timing[0]).drop(columns=timing[1:])
    elif table.index.name == "row" or table.index.equals(pd.RangeIndex(len(table))):
        raise InputError(
            f"The columns of {name} are {listing(list(table.columns))}. A scenario needs series, "
            "date (or step, or from and to) and level (or offset); or date and a column per series."
        )
    for series, path in table.items():
        for cell in _path_records(path[~path.map(_blank).astype(bool)]):
            yield f"column {label_text(series)}", {"series": series, **cell}


def _entry(record: Mapping[Any, Any], source: str) -> ScenarioEntry:
    fields: dict[str, Any] = {}
    for key, value in record.items():
        if key_of(key) not in KEYS:
            raise unknown(f"field in {source}:", key, KEYS)
        if key_of(key) == "note":
            continue
        if key_of(key) in fields:
            raise InputError(f"In {source}, {key_of(key)} is given twice. Keep one.")
        several = is_list_like(value) and not isinstance(value, tuple)
        if several and key_of(key) not in VALUE_KEYS:
            raise InputError(f"In {source}, {key} must be a single value. Write an entry for each.")
        if not _blank(value):
            fields[key_of(key)] = value

    def one_of(*keys: str) -> str:
        given = [key for key in keys if key in fields]
        if len(given) != 1:
            found = f"has {' and '.join(given)}" if given else "has none"
            raise InputError(
                f"Each entry needs one of {', '.join(keys)}; {source} {found}. "
                f"Write it like {_EXAMPLE}."
            )
        return given[0]

    series = fields[one_of("series", "country")]
    series = series if isinstance(series, tuple) else str(series).strip()
    if "variable" in fields:
        series = (str(series), str(fields["variable"]).strip())
    kind = one_of(*VALUE_KEYS)
    if "date" in fields and "step" in fields:  # as in the tables that pvar writes
        del fields["step"]
    start = one_of("date", "step", "from")
    given = fields[kind] if is_list_like(fields[kind]) else [fields[kind]]
    values = tuple(_number(value, source) for value in given)
    if not values or not (is_list_like(fields[kind]) or math.isfinite(values[0])):
        raise InputError(f"In {source}, {kind} has no value. Give a number.")
    if start == "from" and "to" not in fields and len(values) == 1:
        raise InputError(f"In {source}, `from` has no `to`. Add it, or use `date` for one period.")
    start, end = (date_text(fields.get(key, "")).strip() for key in (start, "to"))
    return ScenarioEntry(series, start, end, values, kind == "offset", source)


def _number(value: Any, source: str) -> float:
    if _blank(value):
        return math.nan
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        number = math.inf
    if math.isinf(number) or isinstance(value, bool):
        raise InputError(
            f"In {source}, '{value}' is not a finite number. Write it like 1.5, in the units of "
            "the panel after any transformation."
        )
    return number


def _blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip() in ("", "~", "null")
    return not is_list_like(value) and bool(pd.isna(value))
