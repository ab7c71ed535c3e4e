"""The optimisation problem, as scripts and algorithms use it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moqocs_cli.grid.catalog import SystemSource, load_system
from moqocs_cli.grid.system import System
from moqocs_cli.opf.evaluators import EVALUATORS, Evaluation
from moqocs_cli.opf.objectives import find_objectives
from moqocs_cli.powerflow.solver import Flows
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.errors import InputError, SettingError
from moqocs_cli.support.names import match_name, quoted, suggestion
from moqocs_cli.support.settings import as_list, under


class Problem:
    """A system, its objectives and an evaluator."""

    def __init__(self, system: System, objectives: Sequence[str], evaluator: str = "batch") -> None:
        with under("objectives"):
            found = find_objectives(system, objectives)
        controls = system.controls
        self.system = system
        self.objective_names = [objective.name for objective in found]
        self.control_names = list(controls.names)
        self.lower, self.upper, self.step = controls.lower.copy(), controls.upper.copy(), controls.step.copy()
        self.evaluator = EVALUATORS[evaluator_name(evaluator)](system, found)
        base = self.evaluator.solver.solve_base_case()
        self.base_case_converges = bool(base.converged[0])
        if self.base_case_converges:
            self.evaluator.solver.start_from(base.voltage[0])

    def evaluate(self, x: ArrayLike) -> Evaluation:
        """Objectives and violation of each row of `x`, taken as given: neither clipped nor put on its steps."""
        return self.evaluator.evaluate(self._rows(x))

    def flows(self, x: ArrayLike) -> Flows:
        """The voltages, generation and branch flows of each row of `x`."""
        evaluator = self.evaluator
        return evaluator.solver.solve(self._rows(x), no_load_voltage=evaluator.needs_no_load_voltage)

    def to_pymoo(self) -> Any:
        """This problem as a `pymoo.core.problem.Problem`."""
        from moqocs_cli.support.pymoo_problem import PymooProblem

        return PymooProblem(self, len(self.objective_names))

    def _rows(self, x: ArrayLike) -> Floats:
        values = np.array(x, dtype=float, order="C", ndmin=2)
        if values.ndim != 2 or values.shape[1] != len(self.control_names):
            raise InputError(f"x must have the shape (n, {len(self.control_names)}), not {np.shape(x)}")
        return values


def evaluator_name(typed: str) -> str:
    """The evaluator that `typed` names."""
    if name := match_name(typed, EVALUATORS):
        return name
    raise SettingError(("evaluator",), f"unknown evaluator {quoted(typed)}; {suggestion(typed, EVALUATORS)}")


def load_problem(
    system: SystemSource, objectives: Sequence[str] = ("cost", "loss"), evaluator: str = "batch"
) -> Problem:
    """`system` is a built-in name, a case file, a YAML file with a `system` key, or such a mapping itself."""
    return Problem(load_system(system), as_list(objectives), evaluator)
