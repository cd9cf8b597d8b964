"""Reading a scenario from a table, a YAML file or Python objects, before it meets a panel."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_list_like

from pvar.common.errors import InputError, listing, unknown
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.forecast.entry_keys import KEYS, VALUE_KEYS, key_of, label_text
from pvar.estimators.forecast.quantities import Measure

Source = str | PathLike[str] | pd.DataFrame | Mapping[Any, Any] | Sequence[Mapping[str, Any]]

_EXAMPLE = "{series: USA.ltir, from: 1, to: 12, offset: 1}"
BRIEFING_KEYS = ("by", "measures", "forms", "events")
_HEADINGS = ("conditions", "aggregates", "floor", *BRIEFING_KEYS, "name", "note", "description")
# No year is smaller, so a whole number below this is a step.
_FIRST_YEAR = 1000
_WORDS = ("measure", "units", "form", "by")


@dataclass(frozen=True)
class ScenarioEntry:
    """One line of a scenario.

    Attributes:
        start, end: steps, or dates as text. Without an end, each value takes one period.
        values: the level or offset, its sd, and the lower and upper bound. Each has one number for
            all periods, or one for each; NaN leaves a period free.
        by: "year", "quarter" or "month", if the periods are not those of the dates.
    """

    series: str | tuple[str, str]
    start: int | str
    end: int | str | None
    values: tuple[tuple[float, ...], ...]
    offset: bool
    source: str
    measure: Measure
    by: str | None

    @property
    def count(self) -> int:
        return max(map(len, self.values))

    def repeated(self, periods: int) -> Iterator[tuple[float, ...]]:
        """Each period's four numbers."""
        return zip(*(own * periods if len(own) == 1 else own for own in self.values), strict=True)


class ScenarioText(NamedTuple):
    """A scenario's entries, and what it has under other headings. Only reports read `briefing`."""

    entries: list[ScenarioEntry]
    aggregates: Any = None
    floor: Any = None
    briefing: Mapping[str, Any] = {}


def read_scenario(source: Source) -> ScenarioText:
    """Read a file, a table, a list of entries, or a mapping by series."""
    name, folder, headed = "the conditions", Path(), {}
    content: Any = source
    if isinstance(source, str | PathLike):
        from pvar.estimators.forecast.scenario_files import read_scenario_file

        path = Path(source).expanduser()
        name, folder, content = path.name, path.parent, read_scenario_file(path)
    if isinstance(content, Mapping) and "conditions" in {str(key).casefold() for key in content}:
        headed = {str(key).casefold(): value for key, value in content.items()}
        for key in headed.keys() - set(_HEADINGS):
            raise unknown(f"key in {name}:", key, _HEADINGS)
        content = headed["conditions"]
    entries = [_entry(fields, f"{place} of {name}") for place, fields in _records(content, name)]
    aggregates = _beside(folder, headed.get("aggregates") or None)
    briefing = {key: headed[key] for key in BRIEFING_KEYS if headed.get(key)}
    return ScenarioText(entries, aggregates, headed.get("floor") or None, briefing)


def read_entries(source: Source) -> list[ScenarioEntry]:
    return read_scenario(source).entries


def joined(setting: Any, own: Any) -> Any:
    """A setting with a scenario's own value of it, which prevails key by key."""
    if isinstance(setting, Mapping) and isinstance(own, Mapping):
        return {**setting, **own}
    return setting if own is None else own


def _beside(folder: Path, aggregates: Any) -> Any:
    """The aggregates of a file in `folder`, whose files of groups and weights lie beside it."""
    if not isinstance(aggregates, Mapping):
        return aggregates
    files = {
        key: str(folder / Path(name).expanduser())
        for key in ("groups", "weights")
        if isinstance(name := aggregates.get(key), str) and name.casefold() != "equal"
    }
    return {**aggregates, **files}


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
    if {"series", "country", "variable", *VALUE_KEYS} & set(keys):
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
    ranged = [key for key in ("lower", "upper") if key in fields]
    kind = one_of("level", "offset", *(ranged[:1] or ["lower", "upper"]))
    if ranged and "sd" in fields:
        raise InputError(f"In {source}, a range has an sd. Give sd with a level or an offset.")
    if "date" in fields and "step" in fields:  # as in the tables that pvar writes
        del fields["step"]
    start = one_of("date", "step", "from")
    keys = ("offset" if kind == "offset" else "level", "sd", "lower", "upper")
    values = tuple(_numbers(fields, key, source) for key in keys)
    if len(counts := {len(own) for own in values} - {1}) > 1:
        raise InputError(f"In {source}, the lists differ in length. Give a value for each period.")
    if start == "from" and "to" not in fields and not counts:
        raise InputError(f"In {source}, `from` has no `to`. Add it, or use `date` for one period.")
    words = {key: str(fields[key]).strip().casefold() for key in _WORDS if key in fields}
    try:
        measure = Measure(
            words.get("measure", "mean"), words.get("units", "panel"), words.get("form")
        )
    except InputError as error:
        raise InputError(f"In {source}: {error}", code=error.code) from None
    first = _step_or_date(fields[start], math.inf if start == "step" else _FIRST_YEAR)
    last = _step_or_date(fields["to"], _FIRST_YEAR) if "to" in fields else None
    return ScenarioEntry(
        series, first, last, values, kind == "offset", source, measure, words.get("by")
    )


def _step_or_date(given: Any, steps_below: float) -> int | str:
    text = date_text(given).strip()
    if not (number := float(pd.to_numeric(text, errors="coerce"))).is_integer():
        return text
    return int(number) if number < steps_below else str(int(number))


def _numbers(fields: Mapping[str, Any], key: str, source: str) -> tuple[float, ...]:
    if key not in fields:
        return (math.nan,)
    several = is_list_like(fields[key])
    values = tuple(_number(value, source) for value in (fields[key] if several else [fields[key]]))
    if not values or not (several or math.isfinite(values[0])):
        raise InputError(f"In {source}, {key} has no value. Give a number.")
    return values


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
            "the panel after any transformation, or add `units: original`."
        )
    return number


def _blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip() in ("", "~", "null")
    return not is_list_like(value) and bool(pd.isna(value))
