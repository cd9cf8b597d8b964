"""Sign, zero and narrative restrictions: reading them, and checking them against each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, unknown
from pvar.common.limits import MOST_STEPS
from pvar.dgp.calendar.periods import date_text, rows_between
from pvar.dgp.panel import Panel
from pvar.estimators.structural.history import RESERVED

SYMBOLS = {1: "+", -1: "-", 0: "0"}
_SPELLINGS = {
    1: ("+", "1", "+1", "1.0", "up", "positive", ">", ">0"),
    -1: ("-", "−", "–", "-1", "−1", "-1.0", "down", "negative", "<", "<0"),
    0: ("0", "0.0", "zero"),
}
_KEYS = ("sign", "from", "through")


@dataclass(frozen=True)
class Sign:
    """The sign of one series' response at horizons `first` to `last`."""

    column: int
    label: str
    sign: int
    first: int
    last: int

    @property
    def horizons(self) -> str:
        return " to ".join(dict.fromkeys(map(str, (self.first, self.last))))

    def __str__(self) -> str:
        plural = "s" * (self.last > self.first)
        when = f"at horizon{plural} {self.horizons}" if self.last else "on impact"
        return f"{self.label} {SYMBOLS[self.sign]} {when}"


@dataclass(frozen=True)
class Event:
    """The shock's own sign in one row of the panel."""

    row: int
    date: str
    sign: int

    def __str__(self) -> str:
        return f"the shock {SYMBOLS[self.sign]} in {self.date}"


@dataclass(frozen=True)
class Restricted:
    """All that is asked of one shock."""

    name: str
    signs: tuple[Sign, ...]
    zeros: tuple[Sign, ...]
    events: tuple[Event, ...]


def read_restrictions(panel: Panel, signs: Any, narrative: Any, through: int) -> list[Restricted]:
    """The shocks of `signs` and `narrative`; see `Posterior.identify`."""
    require_integer("through", through, 0, MOST_STEPS)
    signs = _by_shock("signs", signs, f"'{panel.labels[0]}'")
    last = f"'{date_text(panel.frame.index[-1])}'"
    narrative = _by_shock("narrative", narrative, last) if narrative else {}
    for name in narrative.keys() - signs.keys():
        raise unknown("shock in narrative", name, signs)
    shocks = []
    for name, wishes in signs.items():
        if name in RESERVED:
            raise InputError(f"'{name}' is a component of every history. Rename that shock.")
        try:
            rules = [rule for key in wishes for rule in _signs(panel, key, wishes[key], through)]
            dated = narrative.get(name, {}).items()
            events = [event for item in dated for event in _events(panel, *item)]
        except InputError as error:
            raise InputError(f"In the shock '{name}': {error}") from None
        moves, zeros = (
            tuple(dict.fromkeys(rule for rule in rules if bool(rule.sign) is signed))
            for signed in (True, False)
        )
        if not moves:
            raise InputError(
                f"The shock '{name}' has no + or -, so nothing tells it from its opposite. Give "
                "the sign of at least one response."
            )
        shocks.append(Restricted(name, moves, zeros, tuple(dict.fromkeys(events))))
    refuse_contradictions(shocks, np.arange(len(panel.labels)))
    return shocks


def named_series(shocks: Sequence[Restricted]) -> np.ndarray:
    """The series that are restricted, in the order in which they were given."""
    rules = [rule for shock in shocks for rule in shock.signs + shock.zeros]
    return np.array(list(dict.fromkeys(rule.column for rule in rules)))


def refuse_contradictions(shocks: Sequence[Restricted], ties: np.ndarray) -> None:
    """Refuse two signs for one thing. `ties` gives the series that each one is identical to."""
    for shock in shocks:
        start = f"The restrictions on the shock '{shock.name}' contradict each other:"
        for one, other in combinations(shock.signs + shock.zeros, 2):
            overlap = max(one.first, other.first) <= min(one.last, other.last)
            if ties[one.column] == ties[other.column] and overlap and one.sign != other.sign:
                tie = " The two series are identical in the sample." * (one.column != other.column)
                raise InputError(f"{start} {one}, and {other}.{tie} Keep one of the two.")
        for first, second in combinations(shock.events, 2):
            if first.row == second.row:
                raise InputError(f"{start} {first}, and {second}. Keep one of the two.")


def _by_shock(setting: str, given: Any, key: str) -> dict[str, Mapping[Any, Any]]:
    nested = isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values())
    if not (nested and given):
        raise InputError(
            f"{setting} must give each shock a name and its signs, as in "
            f"{{'policy': {{{key}: '+'}}}}."
        )
    return {str(name): wishes for name, wishes in given.items()}


def _signs(panel: Panel, series: Any, wish: Any, through: int) -> Iterator[Sign]:
    """`wish` is a sign, a mapping of _KEYS, those values in a row, or a list of such ranges."""
    several = isinstance(series, str) and "*" in series
    columns = panel.names.matching(series) if several else [panel.locate(series)]
    nested = isinstance(wish, list | tuple) and all(
        isinstance(each, Mapping | list | tuple) for each in wish
    )
    for each in wish if nested and wish else [wish]:
        sign, first, last = _range(str(series), each, through)
        yield from (Sign(column, panel.labels[column], sign, first, last) for column in columns)


def _range(series: str, wish: Any, through: int) -> tuple[int, int, int]:
    if isinstance(wish, list | tuple) and len(wish) == len(_KEYS):
        wish = dict(zip(_KEYS, wish, strict=True))
    entry = wish if isinstance(wish, Mapping) else {"sign": wish}
    entry = {"through" if key == "to" else key: value for key, value in entry.items()}
    for key in entry.keys() - set(_KEYS):
        raise unknown(f"key for {series}", key, _KEYS)
    sign, first = _sign(series, entry.get("sign")), whole_number(entry.get("from", 0))
    require_integer("from", first, 0, MOST_STEPS)
    last = whole_number(entry.get("through", max(first, through) if sign else first))
    require_integer("through", last, first, MOST_STEPS)
    if not sign and last:
        raise InputError(f"The 0 for {series} can hold on impact only. Give it no horizons.")
    return sign, first, last


def _events(panel: Panel, date: Any, wish: Any) -> Iterator[Event]:
    dates = panel.frame.index
    for each in wish if isinstance(wish, list) else [wish]:
        sign, rows = _sign(str(date), each), rows_between(dates, date, date)
        if not sign:
            raise InputError(f"The shock cannot be set to 0 in {date}. Give + or -.")
        if rows.stop - rows.start != 1:
            raise InputError(
                f"The date {date} is not one period of the sample, which runs from "
                f"{date_text(dates[0])} to {date_text(dates[-1])}. Name one that is."
            )
        yield Event(rows.start, date_text(dates[rows.start]), sign)


def _sign(what: str, wish: Any) -> int:
    text = str(wish).replace(" ", "").casefold()
    for sign, spellings in _SPELLINGS.items():
        if text in spellings:
            return sign
    raise InputError(f"{wish!r} is no sign for {what}. Write '+', '-' or '0'.")


def whole_number(value: Any) -> Any:
    """A file's text for a whole number as that number, and anything else as it is."""
    digits = value.strip().removesuffix(".0") if isinstance(value, str) else ""
    return int(digits) if digits.isdecimal() else value
