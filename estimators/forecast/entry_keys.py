"""The fields of a scenario's entries, and their other spellings."""

from typing import Any

KEYS = ("series", "country", "variable", "date", "step", "from", "to", "level", "offset", "note")
VALUE_KEYS = ("level", "offset")
_SYNONYMS = {
    "value": "level",
    "horizon": "step",
    "period": "date",
    "time": "date",
    "start": "from",
    "end": "to",
    "until": "to",
    # `Scenario.conditions` has a column for the baseline.
    **dict.fromkeys(("notes", "comment", "comments", "remark", "remarks", "baseline"), "note"),
    **dict.fromkeys(("description", "source", "reason"), "note"),
}


def key_of(name: Any) -> str:
    """A field's or column's name in the spelling of KEYS, if it is one of them."""
    key = label_text(name).strip().casefold()
    return _SYNONYMS.get(key, key)


def label_text(series: Any) -> str:
    """A name, or a (country, variable) pair, as text."""
    return ".".join(map(str, series)) if isinstance(series, tuple) else str(series)
