"""The error and the warning that pvar addresses to its user."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad data or a bad setting. The message names the cause and the remedy."""


class PvarWarning(UserWarning):
    """The work was done, but with something that the user should know."""


def listing(names: Sequence[object], most: int = 6) -> str:
    """Join names for a message, cutting a long list short."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest match."""
    options = list(choices)
    by_folded = {option.casefold(): option for option in options}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean '{by_folded[close[0]]}'?" if close else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {listing(options, 16)}.")


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 period", "3 periods"."""
    plural = {"country": "countries", "series": "series"}.get(noun, noun + "s")
    return f"{count:,} {noun if count == 1 else plural}"
