"""A script that reads one SAS or SPSS file, and writes it to standard output as a pickle.

It runs in a process of its own, because a damaged file can crash the library.
"""

import pickle
import sys


def main(function: str, path: str, encoding: str, most_cells: str) -> None:
    import pyreadstat

    read = getattr(pyreadstat, function)
    size = read(path, metadataonly=True, encoding=encoding or None)[1]
    if (size.number_rows or 0) * size.number_columns > int(most_cells):
        sys.exit(f"it passes the limit of {int(most_cells):,} cells")
    coded, notes = read(path, encoding=encoding or None)
    pickle.dump((coded, pyreadstat.set_value_labels(coded, notes)), sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
