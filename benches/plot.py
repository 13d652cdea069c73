"""Draws docs/performance.svg from the last run of the benchmarks: python -m benches.plot"""

import json
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAST_RUN = ROOT / ".benchmarks" / "timings.json"
