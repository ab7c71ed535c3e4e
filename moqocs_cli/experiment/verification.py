"""Checking stored solutions against PYPOWER."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from moqocs_cli.experiment.results import StoredExperiment
from moqocs_cli.experiment.workers import LocalWorkers
from moqocs_cli.grid.system import System
from moqocs_cli.metrics.compromise import compromise
from moqocs_cli.metrics.coverage import dominated_by
from moqocs_cli.opf.assessment import assess, off_step
from moqocs_cli.opf.problem import Problem
from moqocs_cli.powerflow.solver import TOLERANCE, tolerance
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.user_code import is_user_code

AGREEMENT = 1e-6  # relative; absolute for an objective below 1
_RUNS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class _StoredFront:
    experiment: str
    label: str
    seed: int
    system: System
    objectives: tuple[str, ...]
    checked: tuple[str, ...]
    front: Floats
    controls: Floats
    compromise: int


@dataclass(frozen=True)
class Fault:
    experiment: str
    algorithm: str
    seed: int
    row: int | None
    problem: str


def disagreement(pypower: Problem, controls: Floats, objectives: Floats) -> str | None:
    """What is wrong with the claim that `controls` are feasible and give `objectives`, which may be none."""
    system = pypower.system
    flows = pypower.flows(controls)
    found = assess(system, flows)
    if not found.converged:
        return "the power flow does not converge"
    if found.violations:
        return str(found.violations[0])
    agreement = AGREEMENT * tolerance(system.network) / TOLERANCE
    for objective, claimed in zip(pypower.evaluator.objectives, objectives, strict=False):
        true = float(objective.compute(system, flows)[0])
        if not abs(true - claimed) <= agreement * max(1, abs(true)):
            return f"{objective.name} is {true:.10g}, not {claimed:.10g}"
    return None


def verify(
    experiments: Sequence[StoredExperiment], jobs: int, *, import_code: bool
) -> Iterator[tuple[int, list[Fault]]]:
    """For each run, the number of its solutions and its faults. Users' objectives are checked only on request."""
    for experiment in experiments:
        objectives = tuple(experiment.objectives)
        checked = tuple(name for name in objectives if import_code or not is_user_code(name))
        runs = [(series.label, run) for series in experiment.started for run in series.runs]
        for first in range(0, len(runs), _RUNS_AT_ONCE):
            fronts = [
                _StoredFront(
                    experiment.name,
                    label,
                    run.seed,
                    experiment.system,
                    objectives,
                    checked,
                    run.front,
                    run.controls(),
                    run.facts.compromise,
                )
                for label, run in runs[first : first + _RUNS_AT_ONCE]
            ]
            for stored, faults in LocalWorkers(jobs).results(_faults, fronts):
                yield len(stored.front), faults


@functools.lru_cache(maxsize=1)
def _pypower(system: System, objectives: tuple[str, ...]) -> Problem:
    return Problem(system, objectives or ("loss",), "pypower")


def _faults(stored: _StoredFront) -> list[Fault]:
    front = stored.front
    pypower = _pypower(stored.system, stored.checked)
    columns = [stored.objectives.index(name) for name in stored.checked]
    problems: list[tuple[int | None, str]] = []
    for row, controls in enumerate(stored.controls):
        if not (np.isfinite(front[row]).all() and np.isfinite(controls).all()):
            problems.append((row, "it holds a value that is not a finite number"))
        elif problem := disagreement(pypower, controls, front[row, columns]):
            problems.append((row, problem))
        elif (between := off_step(stored.system, controls)).any():
            problems.append((row, f"{pypower.control_names[np.argmax(between)]} is not on a step"))
    if not problems:
        problems += [(int(row), "another row dominates it") for row in np.flatnonzero(dominated_by(front, front))]
        if compromise(front) != stored.compromise:
            problems.append((None, f"the compromise is row {compromise(front)}, not {stored.compromise}"))
    return [Fault(stored.experiment, stored.label, stored.seed, row, problem) for row, problem in problems]
