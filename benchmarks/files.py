"""How reading grows with a file's size, and `skcopula compare` on a busy machine.

python benchmarks/files.py [reading] [busy]
"""

import subprocess
import sys
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyreadstat
from common import best_time, markdown, publish, run_parts, setup

from skcopula.io import read_table

PAGE = "docs/benchmarks/streaming.md"
N_BUSY = 6


def write_zip(frame, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", frame.to_csv(index=False))


def write_arff(frame, path):
    kinds = ("string" if name.startswith("word") else "numeric" for name in frame)
    header = "".join(f"@attribute {n} {kind}\n" for n, kind in zip(frame, kinds, strict=True))
    path.write_text(f"@relation r\n{header}@data\n{frame.to_csv(index=False, header=False)}")


WRITERS = {
    "CSV": lambda frame, path: frame.to_csv(path, index=False),
    "Zipped CSV": write_zip,
    "ARFF": write_arff,
    "Parquet": lambda frame, path: frame.to_parquet(path),
    "Stata": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "SPSS": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
}


def table(n_rows, n_columns):
    """One column in ten holds words."""
    rng = np.random.default_rng(0)
    n_words = n_columns // 10
    numbers = pd.DataFrame(rng.normal(size=(n_rows, n_columns - n_words)).round(4))
    words = pd.DataFrame(rng.choice(["own", "rent"], (n_rows, n_words)))
    return pd.concat([numbers.add_prefix("x"), words.add_prefix("word")], axis=1)


def reading():
    rows = {}
    with TemporaryDirectory() as folder:
        path = Path(folder, "table")

        def seconds(write, *shape):
            write(table(*shape), path)
            return best_time(lambda: read_table(path), 1)

        for name, write in WRITERS.items():
            long, wide = seconds(write, 200_000, 10), seconds(write, 5, 20_000)
            rows[name] = {
                "200,000 × 10 (s)": long,
                "÷ a tenth of the rows": long / seconds(write, 20_000, 10),
                "5 × 20,000 (s)": wide,
                "÷ a tenth of the columns": wide / seconds(write, 5, 2_000),
            }
    publish(PAGE, "reading", markdown(pd.DataFrame(rows).T, "{:.1f}"))


def compare_seconds():
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "skcopula.cli", "compare"], check=True, capture_output=True
    )
    return time.perf_counter() - start


def busy():
    idle = min(compare_seconds() for _ in range(2))
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(N_BUSY)]
    try:
        crowded = compare_seconds()
    finally:
        for process in others:
            process.kill()
            process.wait()
    row = {"Idle (s)": idle, "Busy (s)": crowded, "Ratio": crowded / idle}
    figures = markdown(pd.DataFrame({"`skcopula compare`": row}).T, "{:.1f}")
    publish(PAGE, "busy", f"{figures}\n\n{setup('pandas', 'pyarrow', 'pyreadstat')}")


if __name__ == "__main__":
    run_parts(reading, busy)
