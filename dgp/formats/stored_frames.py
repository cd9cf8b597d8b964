"""Files that hold one typed table: Parquet, Stata, and a saved reply of DBnomics."""

import contextlib
import io
import json
import struct
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from pvar.common.errors import InputError
from pvar.dgp.formats.grid import damaged
from pvar.dgp.formats.limits import check_cells, check_size


def parquet(data: bytes, source: str) -> pd.DataFrame:
    """The table in a Parquet file."""
    import pyarrow
    import pyarrow.parquet

    try:
        shape = pyarrow.parquet.read_metadata(io.BytesIO(data))
        check_cells(shape.num_rows, shape.num_columns, source)
        check_size(8 * shape.num_rows * shape.num_columns, source)
        return pd.read_parquet(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError) as error:
        raise damaged(source, error) from None


def stata(data: bytes, source: str) -> pd.DataFrame:
    """A Stata data set. A column whose values all have labels is read as those labels."""

    def read(**options: Any) -> tuple[pd.DataFrame, list[dict[Any, str]]]:
        reader: Any = StataReader(io.BytesIO(data))
        with warnings.catch_warnings(action="ignore"), reader:
            # pandas' own use of the labels fails where two values share one.
            frame, tables = (
                reader.read(convert_categoricals=False, **options),
                reader.value_labels(),
            )
            return frame, [tables.get(name, {}) for name in reader._lbllist]

    errors = (ValueError, KeyError, IndexError, OverflowError, struct.error)
    try:
        frame, tables = read()
    except errors:
        try:
            frame, tables = read(convert_dates=False)
        except KeyError:
            raise InputError(
                f"{source} has long texts (strL) that are not read. Save it without them, or as "
                "CSV."
            ) from None
        except errors as error:
            raise damaged(source, error) from None
        for name in frame:  # A column whose numbers are beyond the calendar stays as it is.
            with contextlib.suppress(*errors):
                frame[name] = read(columns=[name])[0][name]
    for (name, column), labels in zip(list(frame.items()), tables, strict=True):
        if labels and column.dropna().isin(labels).all():
            frame[name] = column.map(labels)
        elif column.dtype == np.float32:
            # Stata's float holds 3.32 as 3.3199999. Its shortest spelling is what was typed.
            frame[name] = column.to_numpy().astype(str).astype(float)
    return frame.reset_index(drop=True)


def dbnomics_reply(text: str, source: str) -> pd.DataFrame:
    """A saved reply of the DBnomics API as a long table."""
    try:
        return pd.concat(
            [
                pd.DataFrame(
                    {"period": doc["period"], "value": pd.array(doc["value"], dtype=object)}
                    | doc.get("dimensions", {})
                    | {"series_code": doc["series_code"]}
                )
                for doc in json.loads(text)["series"]["docs"]
            ],
            ignore_index=True,
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{source} is not a whole DBnomics reply with observations, the only JSON that is "
            "read. Save the data as CSV."
        ) from None
