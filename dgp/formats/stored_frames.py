"""Files that hold one typed table: Parquet, Stata, and a saved reply of DBnomics."""

import io
import json
import struct
import warnings

import numpy as np
import pandas as pd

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

    def read(labels: bool) -> pd.DataFrame:
        return pd.read_stata(io.BytesIO(data), convert_categoricals=labels)

    try:
        with warnings.catch_warnings(action="ignore"):
            frame, labelled = read(labels=False), read(labels=True)
    except (ValueError, KeyError, IndexError, OverflowError, MemoryError, struct.error) as error:
        raise damaged(source, error) from None
    for name, column in labelled.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            if all(isinstance(label, str) for label in column.cat.categories):
                frame[name] = column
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
