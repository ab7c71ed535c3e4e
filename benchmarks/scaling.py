"""Ten times the runs, and ten times the iterations."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, run_command


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), ("run", "ieee57-cost-loss", "--overwrite", "--jobs", 2)
        run_command("run", "quick", folder=folder)  # compiles
        base = run_command(*command, folder=folder)
        for what, change in (("runs", "runs=300"), ("iterations", "iterations=5000")):
            large = run_command(*command, "--set", change, folder=folder)
            detail = f"{base.seconds:.0f} to {large.seconds:.0f} s"
            yield Figure(f"Ten times the {what}: times the time", large.seconds / base.seconds, detail, at_most=11)
            growth = max(large.parent_mb / base.parent_mb, large.worker_mb / base.worker_mb)
            detail = f"parent {base.parent_mb:.0f} to {large.parent_mb:.0f} MB"
            yield Figure(f"Ten times the {what}: times the memory", growth, detail, at_most=1.3)
