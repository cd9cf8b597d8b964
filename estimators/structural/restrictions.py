"""Restrictions on shocks: reading them, and checking them against each other."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, unknown
from pvar.common.limits import MOST_STEPS
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.panel import Panel
from pvar.estimators.structural.history import RESERVED
from pvar.estimators.structural.narrative import (
    SYMBOLS,
    Contribution,
    Event,
    read_entry,
    read_narrative,
    read_sign,
)

# The horizon that stands for the long run.
FOREVER = MOST_STEPS + 1
_KEYS = ("sign", "from", "through")


@dataclass(frozen=True)
class Sign:
    """The sign of one series' response at horizons `first` to `last`, or of its sum up to each."""

    column: int
    label: str
    sign: int
    first: int
    last: int
    summed: bool = False

    @property
    def steps(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def horizons(self) -> str:
        span = " to ".join(dict.fromkeys(map(str, (self.first, self.last))))
        return "long run" if self.last == FOREVER else span + ", cumulated" * self.summed

    def __str__(self) -> str:
        when = f"at horizon{'s' * (self.last > self.first)} {self.horizons}"
        when = {0: "on impact", FOREVER: "in the long run"}.get(self.last, when)
        return f"{self.label} {SYMBOLS[self.sign]} {when}"


@dataclass(frozen=True)
class Restricted:
    """All that is asked of one shock. It `is_bare` if only its instrument says anything."""

    name: str
    signs: tuple[Sign, ...]
    zeros: tuple[Sign, ...]
    events: tuple[Event, ...]
    contributions: tuple[Contribution, ...]
    is_bare: bool


def read_restrictions(
    panel: Panel, given: Mapping[str, Any], raised: Mapping[str, int]
) -> list[Restricted]:
    """The shocks of `Posterior.identify`'s settings, after those that instruments identify.

    Args:
        raised: the series that each instrument's shock raises.
    """
    require_integer("through", through := given.get("through", 0), 0, MOST_STEPS)
    signs, long_run = (_by_shock(given, key, panel.labels[0]) for key in ("signs", "long_run"))
    narrative = _by_shock(given, "narrative", date_text(panel.frame.index[-1]))
    if raised:
        signs, long_run, narrative = (
            _respelt(panel, some, raised) for some in (signs, long_run, narrative)
        )
    names = list(dict.fromkeys([*raised, *signs, *long_run]))
    if not names:
        raise _malformed("signs", panel.labels[0])
    for name in narrative.keys() - set(names):
        raise unknown("shock in narrative", name, names)
    shocks = []
    for name in names:
        if name in RESERVED:
            raise InputError(f"'{name}' is a component of every history. Rename that shock.")
        try:
            rules = [
                rule
                for wishes, last in ((signs, through), (long_run, FOREVER))
                for series, wish in wishes.get(name, {}).items()
                for rule in _signs(panel, series, wish, last)
            ]
            dated = [
                r for item in narrative.get(name, {}).items() for r in read_narrative(panel, *item)
            ]
        except InputError as error:
            raise InputError(f"In the shock '{name}': {error}", code=error.code) from None
        is_bare = not (rules or dated)
        if name in raised:
            own = [r for r in rules if r.column == raised[name] and r.first == 0]
            rules = [*(own or [Sign(raised[name], panel.labels[raised[name]], 1, 0, 0)]), *rules]
        rules, dated = list(dict.fromkeys(rules)), list(dict.fromkeys(dated))
        if not any(rule.sign for rule in rules):
            raise InputError(
                f"The shock '{name}' has no + or -, so nothing tells it from its opposite. Give "
                "the sign of at least one response."
            )
        shocks.append(
            Restricted(
                name,
                tuple(rule for rule in rules if rule.sign),
                tuple(rule for rule in rules if not rule.sign),
                tuple(rule for rule in dated if isinstance(rule, Event)),
                tuple(rule for rule in dated if isinstance(rule, Contribution)),
                is_bare,
            )
        )
    refuse_contradictions(shocks, np.arange(len(panel.labels)))
    return shocks


def named_series(shocks: Sequence[Restricted]) -> np.ndarray:
    """The series that are restricted, in the order in which they were given."""
    columns = [rule.column for shock in shocks for rule in shock.signs + shock.zeros]
    columns += [rule.column for shock in shocks for rule in shock.contributions]
    return np.array(list(dict.fromkeys(columns)))


def refuse_contradictions(shocks: Sequence[Restricted], ties: np.ndarray) -> None:
    """Refuse two signs for one thing. `ties` gives the series that each one is identical to."""

    def clash(shock: str, one: object, other: object, why: str = "") -> InputError:
        return InputError(
            f"The restrictions on {shock} contradict each other: {one}, and {other}.{why} Keep "
            "one of the two.",
            code="contradictory_restrictions",
        )

    for shock in shocks:
        for one, other in combinations(shock.signs + shock.zeros, 2):
            start = max(one.first, other.first)
            overlap = start <= min(one.last, other.last) and (
                one.summed == other.summed or not start
            )
            if ties[one.column] == ties[other.column] and overlap and one.sign != other.sign:
                tie = " The two series are identical in the sample." * (one.column != other.column)
                raise clash(f"the shock '{shock.name}'", one, other, tie)
        for first, second in combinations(shock.events, 2):
            if first.row == second.row:
                raise clash(f"the shock '{shock.name}'", first, second)
    leading = ("largest", "overwhelming")
    leads = [(s.name, rule) for s in shocks for rule in s.contributions if rule.kind in leading]
    for (name, lead), (rival, also) in combinations(leads, 2):
        if name != rival and (lead.rows, ties[lead.column]) == (also.rows, ties[also.column]):
            raise clash(f"the shocks '{name}' and '{rival}'", lead, also)


def _by_shock(settings: Mapping[str, Any], setting: str, key: str) -> dict[str, Mapping[Any, Any]]:
    given = settings.get(setting) or {}
    if not (isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values())):
        raise _malformed(setting, key)
    return {str(name): wishes for name, wishes in given.items()}


def _malformed(setting: str, key: str) -> InputError:
    return InputError(
        f"{setting} must give each shock a name and its signs, as in "
        f"{{'policy': {{'{key}': '+'}}}}."
    )


def _respelt(panel: Panel, wishes: dict[str, Any], raised: Mapping[str, int]) -> dict[str, Any]:
    """A shock that is named after its series may be spelt in any way that the series may."""

    def spelling(name: str) -> str:
        labels = [panel.labels[at] for at in panel.names.lookup(name, "series")]
        return next((label for label in [name, *labels] if label in raised), name)

    return {spelling(name): own for name, own in wishes.items()}


def _signs(panel: Panel, series: Any, wish: Any, through: int) -> Iterator[Sign]:
    """`wish` is a sign, a mapping of _KEYS, those values in a row, or a list of such ranges."""
    several = isinstance(series, str) and "*" in series
    columns = panel.names.matching(series) if several else [panel.locate(series)]
    nested = isinstance(wish, list | tuple) and all(
        isinstance(each, Mapping | list | tuple) for each in wish
    )
    for each in wish if nested and wish else [wish]:
        rule = (*_range(str(series), each, through), through == FOREVER)
        yield from (Sign(column, panel.labels[column], *rule) for column in columns)


def _range(series: str, wish: Any, through: int) -> tuple[int, int, int]:
    if isinstance(wish, list | tuple) and len(wish) == len(_KEYS):
        wish = dict(zip(_KEYS, wish, strict=True))
    entry = read_entry(series, wish, _KEYS)
    sign, summed = read_sign(series, entry.get("sign")), through == FOREVER
    if summed and len(entry) == 1:
        return sign, FOREVER, FOREVER
    if summed and "from" not in entry:
        require_integer("through", last := whole_number(entry["through"]), 0, MOST_STEPS)
        return sign, last, last
    require_integer("from", first := whole_number(entry.get("from", 0)), 0, MOST_STEPS)
    last = whole_number(entry.get("through", max(first, through) if sign and not summed else first))
    require_integer("through", last, first, MOST_STEPS)
    return sign, first, last


def whole_number(value: Any) -> Any:
    """A file's text for a whole number as that number, and anything else as it is."""
    with suppress(ValueError):
        if isinstance(value, str) and float(value).is_integer():
            return int(float(value))
    return value
