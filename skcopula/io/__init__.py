"""Files as people hold them, and saved models."""

from skcopula.io._classes import trusted_types
from skcopula.io._errors import FileError, FileWarning
from skcopula.io._factors import read_factors
from skcopula.io._saved import load, save
from skcopula.io._statements import read_statements
from skcopula.io._table import read_table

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
