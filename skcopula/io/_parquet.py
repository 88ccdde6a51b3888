"""A Parquet file as blocks of cells, with what pandas noted of its columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import pandas as pd

from skcopula._inputs import Stored
from skcopula._spelling import tidy
from skcopula.io import _errors
from skcopula.io._cells import Block
from skcopula.io._errors import FileError, check_limit, require


class Parquet:
    """The names of a file's columns, those of them that are categories, and their cells."""

    def __init__(self, file: IO[bytes], streamed: bool) -> None:
        parquet = require("pyarrow.parquet", "Reading Parquet")
        with _refusing_damage():
            self._file = parquet.ParquetFile(file)
            schema = self._file.schema_arrow
            noted = schema.pandas_metadata or {}
            dtypes = {c.get("field_name"): c["numpy_type"] for c in noted.get("columns", [])}
            self._dtypes = [str(dtypes.get(name)) for name in schema.names]
            # pandas stores an index of evenly spaced years or identifiers as a note alone.
            indexes = [i for i in noted.get("index_columns", []) if isinstance(i, dict)]
            self._ranges = [i for i in indexes if i["name"] not in (None, *schema.names)]
            names = [*schema.names, *(str(index["name"]) for index in self._ranges)]
            self.names = [re.sub(r"^__index_level_\d+__$", "", tidy(name)) for name in names]
            self.categories = [tidy(c.name) for c in schema if str(c.type).startswith("dictionary")]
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
        with _refusing_damage():
            for batch in filter(len, self._file.iter_batches(n_rows)):
                positions = np.arange(start, start + len(batch))
                ranges = [index["start"] + index["step"] * positions for index in self._ranges]
                yield positions + 1, [*map(_as_cells, batch.columns, self._dtypes), *ranges]
                start += len(batch)


def _as_cells(column: Any, pandas_dtype: str) -> np.ndarray:
    import pyarrow as pa

    column = getattr(column, "storage", column)
    if pandas_dtype.startswith("period["):  # stored as a count of periods since 1970
        counts = column.fill_null(pd.NaT.value).to_numpy()
        periods = pd.arrays.PeriodArray(counts, dtype=pd.api.types.pandas_dtype(pandas_dtype))
        return np.array(list(map(str, periods)), dtype=object)
    if pa.types.is_integer(column.type) and column.null_count == 0:
        return column.to_numpy()
    if pa.types.is_floating(column.type):
        return column.to_numpy(zero_copy_only=False).astype(np.float64)
    # As text, a decimal is rounded as in a CSV file, and a long identifier keeps every digit.
    spell = Stored if pa.types.is_decimal(column.type) else str
    return np.array(["" if cell is None else spell(cell) for cell in column.to_pylist()], object)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (FileError, MemoryError):
        raise
    except Exception as error:  # pyarrow raises many kinds, and so can a damaged note of pandas'
        raise FileError(f"The Parquet file is damaged or cut short ({tidy(str(error))}).") from None
