"""Run every benchmark in turn, each in its own process, and rewrite the tables in the docs."""

import subprocess
import sys
from pathlib import Path

here = Path(__file__)
shared = {
    here.with_name(name)
    for name in ("common.py", "credit_sets.py", "firm_forecasts.py", "slow_peers.py")
}
for script in sorted(set(here.parent.glob("*.py")) - {here} - shared):
    print(f"== {script.name}", flush=True)
    subprocess.run([sys.executable, script], check=True)
