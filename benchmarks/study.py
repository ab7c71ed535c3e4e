"""The paper's whole study, as a user runs it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import Figure, run_command, runpf_seconds
from moqocs_cli import load_problem
from moqocs_cli.paper.published import CASES


def measure() -> Iterator[Figure]:
    configs = [case.config for case in CASES]
    with tempfile.TemporaryDirectory() as name:
        folder, problem = Path(name), load_problem("ieee30")
        run_command("run", "quick", folder=folder)  # compiles
        before = runpf_seconds(problem)
        seconds = run_command("reproduce", "--jobs", 2, folder=folder).seconds
        calls = seconds / np.mean([before, runpf_seconds(problem)])
        yield Figure("`reproduce` on two cores, in ieee30 `runpf` calls", calls, f"{seconds:.0f} s", at_most=15000)
        # In the order 1, 2, 2, 1, so that a drift in the machine's speed cancels.
        usages = [run_command("run", *configs, "--overwrite", "--jobs", jobs, folder=folder) for jobs in (1, 2, 2, 1)]
        one, two = (np.mean([usages[k].seconds for k in pair]) for pair in ((0, 3), (1, 2)))
        yield Figure("`--jobs 2`: times as fast as `--jobs 1`", one / two, f"{one:.1f} and {two:.1f} s", at_least=1.7)
        yield Figure("A worker's memory, MB", max(usage.worker_mb for usage in usages), at_most=500)
