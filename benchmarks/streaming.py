"""Time and peak memory of `skcopula score` on long CSV files.

    python benchmarks/streaming.py [ROWS ...]

Needs about 4 GB in the temporary folder, and Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, publish, setup

from skcopula import CODAClassifier, io

N_COLUMNS, BLOCK_ROWS = 30, 50_000


def borrowers(n_rows, seed):
    """Return correlated, skewed ratios with six digits and 1% gaps, and who defaulted."""
    rng = np.random.default_rng(seed)
    risk = rng.normal(size=(n_rows, 1))
    X = np.sinh(0.5 * risk + rng.normal(size=(n_rows, N_COLUMNS))).round(5)
    X[rng.random(X.shape) < 0.01] = np.nan
    return pd.DataFrame(X).add_prefix("ratio_"), risk[:, 0] + rng.normal(size=n_rows) > 2


def save_model(path):
    X, y = borrowers(20_000, seed=0)
    model = CODAClassifier().fit(X, y)
    model.reason_codes(X[:10])  # compiles, so that the command finds its kernels cached
    io.save(model, path)


def write_file(path, n_rows):
    """Repeat one block of rows, each time under new identifiers."""
    header, *lines = borrowers(BLOCK_ROWS, seed=1)[0].to_csv(index=False).splitlines()
    with path.open("w") as file:
        file.write(f"loan_id,{header}\n")
        for start in range(0, n_rows, BLOCK_ROWS):
            numbered = zip(range(start, n_rows), lines, strict=False)
            file.write("".join([f"L{i:08},{line}\n" for i, line in numbered]))


def measure(folder, n_rows):
    write_file(folder / "in.csv", n_rows)
    command = [
        sys.executable,
        "-m",
        "skcopula.cli",
        "score",
        "coda.json",
        "in.csv",
        "-o",
        "out.csv",
    ]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    with (folder / "out.csv").open("rb") as scores:
        if status or sum(1 for _ in scores) != n_rows + 1:
            raise RuntimeError("The command did not score every row.")
    return {
        "File (MB)": (folder / "in.csv").stat().st_size / 1e6,
        "Time (s)": seconds,
        "Peak memory (MB)": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }


if __name__ == "__main__":
    sizes = [int(size) for size in sys.argv[1:]] or [100_000, 1_000_000, 10_000_000]
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from its parent's, so the parent must not do the fit.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(save_model, Path(name, "coda.json")).result()
        rows = {f"{size:,}": measure(Path(name), size) for size in sizes}
    table = markdown(pd.DataFrame(rows).T.rename_axis("Rows"), "{:,.0f}")
    publish("docs/benchmarks/streaming.md", "score", f"{table}\n\n{setup('pandas')}")
