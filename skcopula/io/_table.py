"""Tables from files as people hold them."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from skcopula.io._cells import as_list, match_names
from skcopula.io._reader import open_table
from skcopula.io._target import encode_target, without_gap_marks


def read_table(
    path: str | PathLike[str],
    *,
    target: str | None = None,
    positive: str | Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    identifiers: Sequence[str] = (),
    text: Sequence[str] = (),
    missing: Sequence[str] = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    """Read a table as it was saved.

    It may be delimited text (also gzipped), Excel, Parquet, ARFF, Stata, SAS or SPSS, or a zip
    archive of one of those. The format, encoding, separator, header row, and the spelling of
    numbers and dates are found from the content. Where it leaves a doubt, the error names the
    option that settles it.

    Parameters
    ----------
    path : str or path-like
        The file.
    target : str, optional
        A column of outcomes to turn into 1 for a default and 0 otherwise, from 1/0, yes/no,
        true/false, or words such as bad/good and Charged Off/Fully Paid. Other labels are kept.
    positive : str or list of str, optional
        The labels of `target` that mean a default, if they are none of those.
    columns : list of str, optional
        The columns to return, in this order and spelling. Here and in the other options a
        name matches whatever its case and spacing.
    identifiers : list of str, optional
        Columns to keep character for character, beside those named like `firm_id` or `name`.
    text : list of str, optional
        Columns to read as categories, though they look like numbers or dates.
    missing : list of str, optional
        Cells that mean a missing value, beside `NA`, `n/a`, `?`, `-`, `#DIV/0!` and the like.
        A number such as -999 matches however it is written.
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    sheet : str, optional
        The sheet of a workbook; by default the fullest that is not hidden. Or a zip's member.
    header : int, optional
        The row of column names, counted from 1 as a spreadsheet does; 0 if there is none.
    encoding, separator : str, optional
        Those of a text file.

    Returns
    -------
    DataFrame of shape (n_rows, n_columns)
        Columns of integers, floats, dates or text, under the file's names without stray spaces.
        A type that the file declares, such as text or a category in Parquet, is kept.
        Identifiers keep every character; `read_factors` sets them apart.

    Raises
    ------
    FileError
        If the file is damaged, ambiguous or too large, or a cell does not fit its column.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> path = Path(mkdtemp(), "loans.csv")
    >>> _ = path.write_text("Loans\\n\\nSales;Margin;Default\\n1.250,50;(4%);yes\\n980;n/a;no\\n")
    >>> read_table(path, target="default")
        Sales  Margin  default
    0  1250.5   -0.04        1
    1   980.0     NaN        0
    """
    if positive is not None and target is None:
        raise ValueError("positive names a label of the target: pass target too.")
    frame, outcomes = read_numbered(
        Path(path),
        target,
        columns=columns,
        identifiers=identifiers,
        text=text,
        missing=missing,
        decimal=decimal,
        dayfirst=dayfirst,
        sheet=sheet,
        header=header,
        encoding=encoding,
        separator=separator,
    )
    if outcomes is not None:
        frame[target] = encode_target(outcomes, positive)
    return frame.reset_index(drop=True)


def read_numbered(
    path: Path,
    target: str | None,
    columns: Sequence[str] | None = None,
    identifiers: Sequence[str] = (),
    **options: Any,
) -> tuple[pd.DataFrame, pd.Series | None]:
    """Return a table indexed by row number, and its target's labels with NaN for a gap."""
    with open_table(path, **options) as reader:
        if columns is not None:
            reader.select(as_list(columns))
        reader.expect(match_names(as_list(identifiers), reader.names), "verbatim")
        reader.expect([] if target is None else [target], "verbatim")
        frame = reader.read()
    if target is None:
        return frame, None
    (column,) = reader.find([target])
    return frame, frame[target] if column.is_declared else without_gap_marks(frame[target])
