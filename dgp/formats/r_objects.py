"""R's .rds and .RData files. They are parsed as data: R is not started, and nothing is run."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.formats.grid import Grid, damaged, frame_grid
from pvar.dgp.formats.limits import check_cells
from pvar.dgp.formats.r_classes import CONSTRUCTORS, Unread, frame_of, local_times


def r_grids(data: bytes, name: str, source: str) -> list[Grid]:
    """One grid per data frame, matrix or time series (ts, zoo, xts), also within lists."""
    import rdata

    with warnings.catch_warnings(action="ignore"):  # about classes that it leaves as they are
        try:
            parsed = rdata.parser.parse_data(
                data, extension=".rda" if data[:2] == b"RD" else ".rds"
            )
        except MemoryError:
            raise
        except (NotImplementedError, RecursionError) as error:
            raise InputError(
                f"{source} holds an R object that is not read ({error}). Save the data frame "
                "alone, with saveRDS."
            ) from None
        except Exception as error:  # The parser has no error class of its own.
            raise damaged(source, error) from None
        content = _converted(parsed)
    skipped: dict[str, str] = {}
    found = list(_frames(content, name, skipped))
    if not found:
        reason = next(filter(None, skipped.values()), "")
        raise InputError(
            f"{source}: {reason}"
            if reason
            else f"{source} holds no data frame, time series or matrix with names."
        )
    grids = []
    for part, frame in found:
        check_cells(len(frame), frame.shape[1], source)
        grids.append(frame_grid(frame, part, f"{source}, '{part}'" if len(found) > 1 else source))
    if skipped:
        text = f"Skipped what is not a table in {source}: {listing(list(skipped))}."
        grids[0].notices.append(Notice("skipped_objects", text))
    return grids


def _converted(parsed: Any) -> Any:
    """The file's objects. One that cannot be converted, at any depth, does not stop the rest."""
    from rdata.conversion import SimpleConverter, convert_attrs

    class Converter(SimpleConverter):
        def _convert_next(self, data: Any) -> Any:
            kind = data.info.type.name if hasattr(data, "info") else ""
            if kind in ("CLO", "ENV", "LANG", "BCODE"):
                return Unread()
            try:
                value = super()._convert_next(data)
                # The index of an xts series has a time zone, but no class.
                bare = kind in ("REAL", "INT") and not data.info.object
                if bare and "tzone" in (marks := convert_attrs(data, self._convert_next)):
                    return local_times(value, marks)
            except MemoryError:
                raise
            except InputError as error:
                return Unread(str(error))
            except Exception as error:
                return Unread(f"An object is not read ({error}). Save the data with write.csv.")
            return value

    return Converter(CONSTRUCTORS, default_encoding="utf-8").convert(parsed)  # type: ignore[arg-type]


def _frames(content: Any, name: str, skipped: dict[str, str]) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(content, Mapping) and _are_columns(list(content.values())):
        content = frame_of(content)
    if isinstance(content, pd.DataFrame) and not content.empty:
        skipped |= dict.fromkeys(content.attrs.get("skipped", ()), "")
        yield name, content
    elif len(getattr(content, "coords", ())) == getattr(content, "ndim", 0) == 2:
        yield name, content.to_pandas().rename_axis(index=None, columns=None)
    elif isinstance(content, Mapping) and "call" not in content:  # A fitted model has a call.
        for part, each in content.items():
            yield from _frames(each, str(part), skipped)
    elif isinstance(content, list) and len(content) == 1:
        yield from _frames(content[0], name, skipped)
    else:
        skipped[name] = content.reason if isinstance(content, Unread) else ""


def _are_columns(parts: list[Any]) -> bool:
    shapes = {getattr(part, "shape", ()) for part in parts}
    return len(parts) > 1 and len(shapes) == 1 and len(shapes.pop()) == 1
