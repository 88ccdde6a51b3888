"""A Parquet file as blocks of cells, with what pandas noted of its columns."""

import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pandas as pd

from skcopula._spelling import tidy
from skcopula.io import _errors
from skcopula.io._cells import Block
from skcopula.io._errors import FileError, check_limit, refusing_damage, require
from skcopula.io._stored import as_block_column


class Parquet:
    """The names of a file's columns, and their cells."""

    def __init__(self, file: IO[bytes], streamed: bool) -> None:
        parquet = require("pyarrow.parquet", "Reading Parquet")
        with refusing_damage("Parquet file"):
            self._file = parquet.ParquetFile(file)
            schema = self._file.schema_arrow
            noted = schema.pandas_metadata or {}
            by_name = {column.get("field_name"): column for column in noted.get("columns", [])}
            self._notes = [by_name.get(name, {}) for name in schema.names]
            # pandas stores an index of evenly spaced years or identifiers as a note alone.
            indexes = [i for i in noted.get("index_columns", []) if isinstance(i, dict)]
            self._ranges = [i for i in indexes if i["name"] not in (None, *schema.names)]
            names = [*schema.names, *(str(index["name"]) for index in self._ranges)]
            self.names = [re.sub(r"^__index_level_\d+__$", "", tidy(name)) for name in names]
            self._check_size(streamed)

    def _check_size(self, streamed: bool) -> None:
        metadata = self._file.metadata
        if not self.names:
            raise FileError("The file is empty.")
        check_limit(len(self.names), _errors.MAX_COLUMNS, "columns")
        if not streamed:
            check_limit(metadata.num_rows * len(self.names), _errors.MAX_CELLS, "cells")
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            size = sum(group.total_byte_size for group in groups)
            check_limit(size, _errors.MAX_BYTES, "bytes after decompression")

    def blocks(self, n_rows: int) -> Iterator[Block]:
        """Yield the rows, numbered from 1, in blocks of at most `n_rows`."""
        start = 0
        with refusing_damage("Parquet file"):
            for batch in filter(len, self._file.iter_batches(n_rows, use_threads=False)):
                positions = np.arange(start, start + len(batch))
                ranges = [index["start"] + index["step"] * positions for index in self._ranges]
                columns = map(_as_series, batch.columns, self._notes)
                yield positions + 1, [*map(as_block_column, columns), *ranges]
                start += len(batch)


def _as_series(column: Any, noted: dict[str, Any]) -> pd.Series:
    import pyarrow as pa

    column, dtype = getattr(column, "storage", column), str(noted.get("numpy_type"))
    if dtype.startswith("period["):  # stored as a count of periods since 1970
        counts = column.fill_null(pd.NaT.value).to_numpy()
        return pd.Series(pd.arrays.PeriodArray(counts, dtype=pd.api.types.pandas_dtype(dtype)))
    if column.null_count and (pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)):
        # As floats, long integers would round.
        nullable = {"bool": "boolean", "uint64": "UInt64"}.get(str(column.type), "Int64")
        series = pd.Series(column.to_pylist(), dtype=nullable)
    else:
        series = column.to_pandas()
    # Parquet itself keeps only categories that are text.
    if noted.get("pandas_type") == "categorical" and series.dtype != "category":
        return series.astype(pd.CategoricalDtype(ordered=noted["metadata"]["ordered"]))
    return series
