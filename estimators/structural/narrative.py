"""What is known of a shock at dates in the sample: its sign, or the rank of its contribution."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pvar.common.errors import InputError, unknown
from pvar.dgp.calendar.periods import date_text, rows_between
from pvar.dgp.panel import Panel

SYMBOLS = {1: "+", -1: "-", 0: "0"}
KINDS = ("largest", "overwhelming", "smallest", "negligible")
_SPELLINGS = {
    1: ("+", "1", "up", "positive", ">", ">0"),
    -1: ("-", "−", "–", "-1", "−1", "down", "negative", "<", "<0"),
    0: ("0", "zero"),
}
_KEYS = ("sign", "series", "contribution", "through")


@dataclass(frozen=True)
class Event:
    """The shock's own sign in one row of the panel."""

    row: int
    date: str
    sign: int

    def __str__(self) -> str:
        return f"the shock {SYMBOLS[self.sign]} in {self.date}"


@dataclass(frozen=True)
class Contribution:
    """How the shock's part in a series' unexpected change over `rows` ranks: one of KINDS."""

    rows: range
    dates: str
    column: int
    label: str
    kind: str

    def __str__(self) -> str:
        return f"the {self.kind} contribution to {self.label} in {self.dates}"


def read_sign(what: str, wish: Any) -> int:
    text = str(wish).replace(" ", "").casefold()
    with suppress(ValueError):
        text = f"{float(text) + 0:g}"
    for sign, spellings in _SPELLINGS.items():
        if text in spellings:
            return sign
    raise InputError(f"{wish!r} is no sign for {what}. Write '+', '-' or '0'.")


def read_entry(what: str, wish: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    """A mapping with some of `keys`, from one of those or from a lone sign."""
    entry = wish if isinstance(wish, Mapping) and wish else {"sign": wish}
    entry = {"through" if key == "to" else key: value for key, value in entry.items()}
    for key in entry.keys() - set(keys):
        raise unknown(f"key for {what}", key, keys)
    return entry


def read_narrative(panel: Panel, date: Any, wish: Any) -> Iterator[Event | Contribution]:
    """`wish` is a sign, a mapping of _KEYS, or a list of those."""
    dates = panel.frame.index
    for each in wish if isinstance(wish, list) else [wish]:
        entry = read_entry(str(date), each, _KEYS)
        ranked = "series" in entry or "contribution" in entry
        rows = _rows(panel, date, entry.get("through"), several="sign" not in entry and ranked)
        if "sign" in entry or not ranked:
            if not (sign := read_sign(str(date), entry.get("sign"))):
                raise InputError(f"The shock cannot be set to 0 in {date}. Give + or -.")
            yield from (Event(row, date_text(dates[row]), sign) for row in rows)
        if not ranked:
            continue
        if not ("series" in entry and "contribution" in entry):
            raise InputError(
                f"The restriction in {date} needs both a series and the shock's contribution to "
                f"it: {', '.join(KINDS)}."
            )
        if (kind := str(entry["contribution"]).strip().casefold()) not in KINDS:
            raise unknown("contribution", kind, KINDS)
        span = " to ".join(dict.fromkeys(date_text(dates[row]) for row in (rows[0], rows[-1])))
        column = panel.locate(entry["series"])
        yield Contribution(rows, span, column, panel.labels[column], kind)


def _rows(panel: Panel, date: Any, through: Any, several: bool) -> range:
    """The rows from `date` on. Only with `through` or `several` may they be more than one."""
    dates = panel.frame.index
    for end in (date,) if through is None else (date, through):
        own = rows_between(dates, end, end)
        if own.stop <= own.start or (own.stop > own.start + 1 and through is None and not several):
            raise InputError(
                f"The date {end} is not one period of the sample, which runs from "
                f"{date_text(dates[0])} to {date_text(dates[-1])}. Name one that is."
            )
    rows = rows_between(dates, date, date if through is None else through)
    if rows.stop <= rows.start:
        raise InputError(f"The span from {date} ends before it starts, in {through}. Swap them.")
    return range(rows.start, rows.stop)
