"""The fields of a scenario's entries, and their other spellings."""

from typing import Any

VALUE_KEYS = ("level", "offset", "sd", "lower", "upper")
KEYS = (
    *("series", "country", "variable", "date", "step", "from", "to", "by"),
    *VALUE_KEYS,
    *("measure", "units", "form", "note"),
)
_SYNONYMS = {
    "value": "level",
    "horizon": "step",
    "period": "date",
    "time": "date",
    "start": "from",
    "end": "to",
    "until": "to",
    **dict.fromkeys(("min", "minimum"), "lower"),
    **dict.fromkeys(("max", "maximum"), "upper"),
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
