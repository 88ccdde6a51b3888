"""Files as people hold them, and saved models."""

from skcopula.io._atomic import replacing as replacing
from skcopula.io._cells import match_names as match_names
from skcopula.io._classes import trusted_types
from skcopula.io._errors import FileError, FileWarning
from skcopula.io._factors import read_factors
from skcopula.io._factors import split_factors as split_factors
from skcopula.io._formats import file_format as file_format
from skcopula.io._panel import Panel as Panel
from skcopula.io._panel import read_panel as read_panel
from skcopula.io._portfolio import Book as Book
from skcopula.io._portfolio import holds_pds as holds_pds
from skcopula.io._portfolio import match_panel as match_panel
from skcopula.io._portfolio import names_classes as names_classes
from skcopula.io._portfolio import names_obligors as names_obligors
from skcopula.io._portfolio import read_book as read_book
from skcopula.io._reader import TableReader as TableReader
from skcopula.io._reader import open_table as open_table
from skcopula.io._saved import load, save
from skcopula.io._statements import read_statements
from skcopula.io._table import read_table
from skcopula.io._target import encode_target as encode_target
from skcopula.io._target import known_outcomes as known_outcomes

__all__ = [
    "FileError",
    "FileWarning",
    "load",
    "read_factors",
    "read_statements",
    "read_table",
    "save",
    "trusted_types",
]
