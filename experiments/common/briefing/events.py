"""The probabilities that a briefing gives: of thresholds, and of recessions."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pvar.common.errors import InputError, unknown
from pvar.dgp.names.labels import Pair
from pvar.dgp.names.wanted import match
from pvar.estimators.forecast.result import Forecast, outlook_of
from pvar.estimators.forecast.scenario import Scenario

_SPAN = ("from", "to", "form", "name")
_FIELDS = {
    "recession": _SPAN,
    "series": ("above", "below", "date", "by", "consecutive", "measure", "units", *_SPAN),
}
_NUMBERS = {"above": float, "below": float, "consecutive": int}
_ARGUMENTS = {"from": "start", "to": "end"}
_EXAMPLE = "{series: USA.cpi, date: 2026, above: 3} or {recession: USA.ip}"


def read_events(events: Sequence[Any], pairs: list[Pair]) -> list[tuple[int, str, dict[str, Any]]]:
    """For each series of each event: its place, the kind of event, and its other fields."""
    found = []
    for number, event in enumerate(events, 1):
        kinds = [kind for kind in _FIELDS if isinstance(event, Mapping) and kind in event]
        if len(kinds) != 1:
            raise InputError(f"Event {number} must be written like {_EXAMPLE}.")
        kind, fields = kinds[0], {}
        for key, value in event.items():
            if key not in (kind, *_FIELDS[kind]):
                raise unknown(f"field in event {number}:", key, _FIELDS[kind])
            try:
                fields[key] = _NUMBERS.get(key, str)(str(value).replace("−", "-"))
            except ValueError:
                raise InputError(f"In event {number}, {key} is '{value}'. Give a number.") from None
        if kind == "series" and not fields.keys() & {"above", "below"}:
            raise InputError(f"Event {number} needs above or below. Write it like {_EXAMPLE}.")
        del fields[kind]
        found += [(place, kind, fields) for place in match(pairs, event[kind], "events")]
    return found


def probabilities(
    result: Forecast | Scenario, events: Sequence[Any], forms: Mapping[str, str] | None
) -> pd.DataFrame:
    """A row per event and series, with its probability in percent; also in any baseline."""
    sides = (
        {"probability": result.forecast, "baseline": result.baseline}
        if isinstance(result, Scenario)
        else {"probability": result}
    )
    paths = sides["probability"].paths
    pairs = list(
        zip(paths["country"].values.tolist(), paths["variable"].values.tolist(), strict=True)
    )
    usual, rows = outlook_of(sides["probability"]).assigned(forms, "forms"), []
    for place, kind, fields in read_events(events, pairs):
        label, text = str(paths["series"].values[place]), fields.get("name") or _told(kind, fields)
        arguments = {_ARGUMENTS.get(key, key): own for key, own in fields.items() if key != "name"}
        arguments.setdefault("form", usual[label] or None)
        ask = Forecast.recession if kind == "recession" else Forecast.probability
        try:
            chances = {name: 100 * ask(side, label, **arguments) for name, side in sides.items()}
        except InputError as error:
            raise InputError(f"In the event '{text}': {error}", code=error.code) from None
        rows.append({"event": text, "series": label, **chances})
    return pd.DataFrame(rows)


def _told(kind: str, fields: Mapping[str, Any]) -> str:
    words = (
        ["two falling quarters in a row"] if kind == "recession" else [fields.get("measure", "")]
    )
    words.append(
        " and ".join(f"{key} {fields[key]:g}" for key in ("above", "below") if key in fields)
    )
    words.append("in original units" * (fields.get("units") == "original"))
    if "date" in fields:
        words.append(f"in {fields['date']}")
    elif kind == "series":
        count, period = fields.get("consecutive", 1), fields.get("by", "period")
        words.append(f"in any {period}" if count == 1 else f"in {count} {period}s in a row")
    words += [f"{key} {fields[key]}" for key in ("from", "to") if key in fields]
    return " ".join(filter(None, words)).replace("_", " ")
