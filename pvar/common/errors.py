"""The errors and notices that pvar addresses to its user.

Each has a code, such as "ragged_end". Logic reads the code, and never the text.
"""

import difflib
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Self

UNCODED = "uncoded"
_COUNTRY_CODE = re.compile(r"[A-Z]{2,3}(?=\.|$)")


class Notice(str):
    """What the user should know about work that was done: its text, with the `code` of its kind.

    A `remedy` that is given apart follows the `problem` in the text, and a caller may replace it.
    """

    code: str
    problem: str

    def __new__(cls, code: str, text: str, remedy: str = "") -> Self:
        notice = super().__new__(cls, f"{text} {remedy}" if remedy else text)
        notice.code, notice.problem = code, str(text)
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


def code_of(notice: str) -> str:
    """A notice's code. Text from an earlier release's file, or from a user's own part, has none."""
    return notice.code if isinstance(notice, Notice) else UNCODED


class InputError(ValueError):
    """Bad data or a bad setting. The message names the cause and the remedy; `code` the kind.

    A `remedy` that is given apart follows the `problem`, as in a Notice.
    """

    def __init__(self, *message: object, code: str = "bad_input", remedy: str = "") -> None:
        super().__init__(*message)
        self.code, self.problem = code, str(self)
        if remedy:
            self.args = (f"{self.problem} {remedy}",)


class PvarWarning(UserWarning):
    """The work was done, but with something that the user should know."""

    @property
    def notice(self) -> Notice:
        return Notice(self.code, str(self))

    @property
    def code(self) -> str:
        return code_of(self.args[0]) if self.args else UNCODED


def warn(notice: str) -> None:
    """Give a notice as a PvarWarning."""
    warnings.warn(notice, PvarWarning, stacklevel=3)


def listing(names: Sequence[object], most: int = 6) -> str:
    """Join names for a message, cutting a long list short."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def unknown(
    kind: str, name: object, choices: Iterable[str], meant: str | None = None
) -> InputError:
    """The error for a name that is not among `choices`. It suggests `meant`, or the nearest."""
    options = list(choices)
    meant = meant or nearest(str(name), options)
    hint = f" Did you mean '{meant}'?" if meant else ""
    return InputError(
        f"Unknown {kind} '{name}'.{hint} Choose from: {listing(options, 16)}.", code="unknown_name"
    )


def nearest(name: str, options: Iterable[str]) -> str | None:
    """The option that `name` may be a slip for.

    A country's code is never taken for another code: GER is one letter from GBR.
    """
    by_folded = {
        option.casefold(): option
        for option in options
        if not (code := _COUNTRY_CODE.match(option)) or name.upper().startswith(code[0])
    }
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 period", "3 periods"."""
    plural = {"country": "countries", "series": "series"}.get(noun, noun + "s")
    return f"{count:,} {noun if count == 1 else plural}"
