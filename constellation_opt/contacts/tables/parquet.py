"""Parquet files, through the optional package pyarrow."""

import io
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.contacts.tables.grid import Table, as_text, bytes_as_text, from_dataframe
from constellation_opt.contacts.tables.unpacking import check_size, refusing_damage
from constellation_opt.support.errors import UnsupportedError
from constellation_opt.support.frames import text_column

_BYTES_PER_VALUE = 8
# A float holds every whole number up to this one.
_LARGEST_EXACT = 2**53


def is_parquet(data: bytes) -> bool:
    """The mark is followed by binary data, where a text's first word would go on."""
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


def read_parquet(data: bytes, name: str, encoding: str | None) -> Table:
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise UnsupportedError(
            f"{name}: reading Parquet needs the package pyarrow: pip install pyarrow"
        ) from None
    with refusing_damage(f"{name}: the Parquet file is damaged or cut short"):
        frame = _read_frame(data, name)
    table = from_dataframe(frame, name, "Parquet table")
    for column, kind in table.frame.dtypes.items():
        # Categories are plain if their values are.
        if getattr(kind, "categories", table.frame[column]).dtype == np.dtype(object):
            table.frame[column] = _plain(table, column, encoding)
    return table


def _read_frame(data: bytes, name: str) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data))
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    check_size(
        sum(max(c.total_uncompressed_size, c.num_values * _BYTES_PER_VALUE) for c in chunks), name
    )
    # A repeated text is stored once, so its full size shows only in a dictionary's indices.
    texts = [field.name for field in file.schema_arrow if _is_text(field.type)]
    coded = pq.ParquetFile(io.BytesIO(data), read_dictionary=texts).read(texts, use_threads=False)
    pieces = [piece for column in coded.columns for piece in column.chunks]
    lengths = (pc.binary_length(piece.dictionary).take(piece.indices) for piece in pieces)
    check_size(sum(pc.sum(own).as_py() or 0 for own in lengths), name)

    table = file.read(use_threads=False)
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    table.validate(full=True)
    frame = table.to_pandas(use_threads=False, integer_object_nulls=True)
    named = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(named) if named else frame
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _is_text(kind: Any) -> bool:
    return str(kind).removeprefix("large_") in ("string", "binary")


def _plain(table: Table, header: str, encoding: str | None) -> pd.Series:
    """Decimals become numbers; lists, bytes and the like text, so that a result can be saved."""
    column = table.frame[header].astype(object)
    kind = pd.api.types.infer_dtype(column)
    if kind in ("decimal", "integer"):
        values = column.dropna().unique()
        if all(value == int(value) for value in values) and max(map(abs, values)) > _LARGEST_EXACT:
            return text_column(column.map(lambda value: str(int(value)), na_action="ignore"))
        return column.astype(float)
    if kind == "bytes":
        texts = {value: bytes_as_text(value, encoding) for value in column.dropna().unique()}
        if None in texts.values():
            texts = {value: value.hex() for value in texts}
            table.note(
                f"{header!r} is not text in {encoding or 'UTF-8'}, so it is kept as hexadecimal "
                "digits; if it is text, give its --encoding"
            )
        column = column.map(texts.get, na_action="ignore")
    return text_column(column.map(as_text))
