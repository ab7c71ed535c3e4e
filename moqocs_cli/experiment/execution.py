"""One run, wherever it is carried out. It depends on its job alone, so order and workers cannot change a front."""

import contextlib
import functools
import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from moqocs_cli.experiment.plan import Entrant, Experiment
from moqocs_cli.experiment.results import FinishedRun, RunFacts
from moqocs_cli.experiment.verification import disagreement
from moqocs_cli.metrics.compromise import compromise
from moqocs_cli.opf.problem import Problem
from moqocs_cli.search.algorithm import Population, Space
from moqocs_cli.search.driver import Outcome, evaluation_budget, run_search
from moqocs_cli.search.registry import find_algorithm
from moqocs_cli.search.survival import feasible_front
from moqocs_cli.support.errors import InputError, MoqocsError
from moqocs_cli.support.user_code import allow_imports_from, blaming_user, is_user_code, load_user_code

# Problems and IPOPT are not thread-safe, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    experiment: Experiment
    entrant: Entrant
    seed: int

    def __str__(self) -> str:
        return f"{self.experiment.name}, {self.entrant.label}, seed {self.seed}"


class _Bench:
    """What the runs of one experiment share within a process."""

    def __init__(self, experiment: Experiment) -> None:
        for folder in experiment.code_folders:
            allow_imports_from(folder)
        self.problem = Problem(experiment.system, experiment.objectives, experiment.evaluator)
        self.rehearsed: set[str] = set()

    @functools.cached_property
    def pypower(self) -> Problem:
        return Problem(self.problem.system, self.problem.objective_names, "pypower")

    @functools.cached_property
    def model(self) -> Any:
        from moqocs_cli.opf.nlp.model import Model

        return Model(self.problem)


_benches: dict[str, _Bench] = {}
_MOST_BENCHES = 16


def _bench(experiment: Experiment) -> _Bench:
    key = repr(experiment.definition)
    if key not in _benches:
        if len(_benches) >= _MOST_BENCHES:
            _benches.popitem()
        _benches[key] = _Bench(experiment)
    return _benches[key]


def is_rehearsed(experiment: Experiment, entrant: Entrant) -> bool:
    bench = _benches.get(repr(experiment.definition))
    return bench is not None and repr(entrant.definition) in bench.rehearsed


def rehearse(experiment: Experiment, entrant: Entrant) -> None:
    """Run a few iterations, once a process: that compiles what the run needs, and finds faults in users' code."""
    with _ONE_AT_A_TIME:
        if is_rehearsed(experiment, entrant):
            return
        bench = _bench(experiment)
        if not bench.problem.base_case_converges:
            raise InputError(
                f"{experiment.source}: system: the base case of {experiment.system.name} does not converge; give it a "
                "solvable dispatch (`moqocs solve SYSTEM --minimize loss -o solved.m` looks for one)"
            )
        if not bench.pypower.base_case_converges:
            raise MoqocsError(f"{experiment.system.name}: PYPOWER cannot solve the base case, so it could check no run")
        size = min(experiment.population, 50 if is_user_code(entrant.name) else 8)
        _search(bench.problem, entrant, size, 4 * size, seed=0)
        bench.rehearsed.add(repr(entrant.definition))


def execute(job: Job) -> FinishedRun:
    """Search, refine if asked, and have PYPOWER confirm the compromise."""
    experiment, entrant = job.experiment, job.entrant
    with _ONE_AT_A_TIME:
        rehearse(experiment, entrant)
        bench = _bench(experiment)
        budget = experiment.budget.get("evaluations") or evaluation_budget(
            find_algorithm(entrant.name), experiment.population, experiment.budget["iterations"]
        )
        started = time.thread_time()
        outcome = _search(bench.problem, entrant, experiment.population, budget, job.seed)
        cpu_seconds = time.thread_time() - started
        front = feasible_front(outcome.population)
        refine_seconds, solver_calls = 0.0, 0
        if entrant.refine:
            front, refine_seconds, solver_calls = _refine(bench, outcome.population, experiment.population)
        row = compromise(front.objectives)
        if row >= 0 and (fault := disagreement(bench.pypower, front.x[row], front.objectives[row])):
            raise MoqocsError(f"{job}: PYPOWER disagrees on the compromise, so the run was not stored: {fault}")
    least_violation = 0.0 if row >= 0 else float(outcome.population.violation.min())
    return FinishedRun(
        RunFacts(cpu_seconds, outcome.evaluations, row, least_violation, refine_seconds, solver_calls),
        {"front": front.objectives, "controls": front.x, "history": outcome.history},
    )


def _search(problem: Problem, entrant: Entrant, size: int, budget: int, seed: int) -> Outcome:
    space = Space(problem.lower.copy(), problem.upper.copy(), problem.step.copy(), len(problem.objective_names))
    guard: Any = contextlib.nullcontext()
    if is_user_code(entrant.name):
        guard = blaming_user(f"{load_user_code(entrant.name).file}: the algorithm {entrant.name}")
    with guard:
        algorithm = find_algorithm(entrant.name)(space, size, np.random.default_rng(seed), **entrant.settings)
        return run_search(algorithm, problem.evaluate, budget)


def _refine(bench: _Bench, population: Population, size: int) -> tuple[Population, float, int]:
    from moqocs_cli.opf.nlp.refine import refine

    model = bench.model
    started, calls_before = time.thread_time(), model.calls
    x = refine(model, population.x, size)
    front = feasible_front(Population(x, *bench.problem.evaluate(x)))
    return front, time.thread_time() - started, model.calls - calls_before
