"""What the benchmarks share: the real data, a timer, and the way into the docs."""

import os
import platform
import re
import sys
import time
import tracemalloc
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SKCOPULA_DATA", ROOT.parent / "shared" / "data"))


def seconds_of(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def best_time(function, repeats=3):
    """Return the shortest of several runs in seconds, after one that compiles and warms up."""
    function()
    return min(seconds_of(function) for _ in range(repeats))


def peak_megabytes(function):
    """Return the most memory that a call allocates through Python and NumPy."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def markdown(frame, float_format="{:.3f}"):
    """Return a DataFrame, with its index, as a Markdown table."""
    frame = frame.rename_axis([name or " " for name in frame.index.names]).reset_index()
    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy(dtype=object)]
    cells = [[float_format.format(c) if isinstance(c, float) else str(c) for c in r] for r in rows]
    return "\n".join("| " + " | ".join("–" if c == "nan" else c for c in r) + " |" for r in cells)


def setup(*peers):
    """Describe the hardware, and the versions of our dependencies and of the `peers`."""
    cpuinfo = Path("/proc/cpuinfo")
    cpu = cpuinfo.read_text() if cpuinfo.exists() else ""
    model = re.search(r"model name\s*: (.*)", cpu)
    has_avx512 = "avx512f" in cpu and not os.environ.get("NPY_DISABLE_CPU_FEATURES")
    simd = " with AVX-512" if has_avx512 else ""  # it doubles the copulas' speed
    packages = ("numpy", "scipy", "scikit-learn", "numba", *peers)
    return (
        f"{model[1] if model else platform.machine()}{simd}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{package} {version(package)}" for package in packages)
        + "."
    )


def publish(page, name, text):
    """Print `text`, and put it between `<!-- name -->` and `<!-- /name -->` in a page."""
    print(f"\n{text}\n")
    path = ROOT / page
    before, start, rest = path.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        raise ValueError(f"{page} has no block named {name}.")
    path.write_text(f"{before}{start}\n{text}\n{end}{after}", encoding="utf-8")


def run_parts(*parts):
    """Run the functions that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"No part is named {', '.join(unknown)}; choose from {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
