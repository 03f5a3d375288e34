"""DataFrames and Parquet files, whose cells have types and whose headings are known."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.files.tables.cells import Grid, as_text, fractions, refuse_size, spelled, tidy, typed


def read_parquet(content: bytes) -> Grid:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        refuse_size(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        table.validate(full=True)
        # Beside a null, pandas would turn whole numbers into floats, and large ids would merge.
        frame = table.to_pandas(
            types_mapper=lambda kind: pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None
        )
        return read_frame(frame)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"the Parquet file is damaged ({error}); export it again") from None


def read_frame(frame: pd.DataFrame) -> Grid:
    depth = frame.columns.nlevels
    names: list[Any] = [name if depth > 1 else (name,) for name in frame.columns]
    columns: list[Any] = [column for _, column in frame.items()]
    # Unnamed whole numbers are row numbers; any other index holds dates or items.
    if any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [("",) * (depth - 1) + (name,) for name in frame.index.names] + names
        columns = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)] + columns
    if not columns:
        raise InputError("there are no rows of data; export the data again")
    codes = np.empty((len(columns), len(frame)), dtype=np.int32)
    texts, exact, count = [], [], 0
    for place, column in enumerate(columns):
        found, text, numbers = _encoded(column)
        codes[place] = found + count
        texts.append(text)
        exact.append(numbers)
        count += len(text)
    header = [[tidy(as_text(name[level])) for name in names] for level in range(depth)]
    return Grid(typed(codes, pa.concat_arrays(texts), np.concatenate(exact)), header=header)


def _encoded(column: "pd.Series[Any] | pd.Index[Any]") -> tuple[Ints, pa.Array, Floats]:
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, pa.ArrowException):
        # Lists and records are no dates, items or quantities.
        return np.zeros(len(column), dtype=np.int64), *spelled([""])
    if pd.api.types.is_float_dtype(values):
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        exact = fractions(numbers)
        texts = pa.array(exact).cast(pa.large_string())
        others = np.isnan(exact)
        return codes, pa.compute.replace_with_mask(texts, others, spelled(numbers[others].tolist())[0]), exact
    if isinstance(values.dtype, pd.DatetimeTZDtype | np.dtypes.DateTime64DType):
        return codes, _stamps(pd.DatetimeIndex(values)), np.full(len(values), np.nan)
    return codes, *spelled(list(values))


def _stamps(times: pd.DatetimeIndex) -> pa.Array:
    """Local time, or UTC marked as such."""
    clock = times.tz_localize(None).to_numpy().astype("datetime64[s]")
    texts = pd.Series(pa.array(clock).cast(pa.large_string()), dtype="str")
    texts = (texts + ("Z" if str(times.tz) == "UTC" else "")).str.replace(r" 00:00:00Z?$", "", regex=True)
    return pa.array(texts.fillna("").to_numpy(dtype=object), pa.large_string())
