"""Messages about the tables beside a panel: scenarios, weights and groups.

They go through the panel's reader, but have none of its settings, so its remedies do not apply.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from pvar.common.errors import InputError, Notice

# By code, what to do to the file in place of a setting.
_REMEDIES = {
    "not_a_number": "Write a number, or leave the cell empty.",
    "doubtful_decimal": "Write the numbers with a decimal point and no thousands mark.",
    "assumed_encoding": "To be sure of the spelling, save the file as UTF-8.",
    "doubtful_day": "Write dates like 2001-02-28.",
    "skipped_sheets": "Make the sheet to be read the first visible one.",
    "no_header": "Add a row that names the columns, such as: {header}.",
    "unnamed_column": "Name every column, and put quotes around cells that hold a comma.",
}


def reworded(notice: str, header: str) -> str:
    """A notice of the reader's, with the remedy for a file whose columns should be `header`."""
    if isinstance(notice, Notice) and notice.code in _REMEDIES:
        return Notice(notice.code, notice.problem, _REMEDIES[notice.code].format(header=header))
    return notice


@contextmanager
def own_remedies(header: str) -> Iterator[None]:
    """Give the InputErrors of the block their remedies, as `reworded` does."""
    try:
        yield
    except InputError as error:
        if error.code not in _REMEDIES:
            raise
        remedy = _REMEDIES[error.code].format(header=header)
        raise InputError(error.problem, code=error.code, remedy=remedy) from None
