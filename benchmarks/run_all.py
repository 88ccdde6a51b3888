"""Run every benchmark in turn, each in its own process, and rewrite the tables in the docs."""

import subprocess
import sys
from pathlib import Path

here = Path(__file__)
for script in sorted(set(here.parent.glob("*.py")) - {here, here.with_name("common.py")}):
    print(f"== {script.name}", flush=True)
    subprocess.run([sys.executable, script], check=True)
