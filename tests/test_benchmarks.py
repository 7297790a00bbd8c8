"""The benchmarks still run. Peers that are not installed are left out."""

import subprocess
import sys
from pathlib import Path


def test_a_part_prints_its_table():
    command = [sys.executable, "-m", "benchmarks", "--quick", "large-raster"]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True)
    assert "| 490,000 |" in run.stdout
