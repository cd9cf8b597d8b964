"""Messages about the tables beside a panel: scenarios, weights and groups.

They go through the panel's reader, but have none of its settings, so its remedies do not apply.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pvar.common.errors import InputError

# What to do to the file, in place of each setting.
_REMEDIES = {
    "missing": "Write a number, or leave the cell empty.",
    "decimal": "Write the numbers with a decimal point and no thousands mark.",
    "encoding": "To be sure of the spelling, save the file as UTF-8.",
    "day_first": "Write dates like 2001-02-28.",
    "sheets": "Make the sheet to be read the first visible one.",
}
_SETTING = re.compile(rf"\b(?:[Ss]et|setting) (?:data\.)?({'|'.join(_REMEDIES)})\b")
_PANEL_HEADER = re.compile(r"date, ?country, ?variable, ?value")


def reworded(message: str, header: str) -> str:
    """A message of the reader's, with remedies for a file whose columns should be `header`."""
    cause, *rest = re.split(r"(?<=\.) (?=[A-Z])", _PANEL_HEADER.sub(header, message))
    remedies = [_REMEDIES[found[1]] if (found := _SETTING.search(text)) else text for text in rest]
    return " ".join([cause, *remedies])


@contextmanager
def own_remedies(header: str) -> Iterator[None]:
    """Reword the InputErrors of the block, as `reworded` does."""
    try:
        yield
    except InputError as error:
        raise InputError(reworded(str(error), header)) from None
