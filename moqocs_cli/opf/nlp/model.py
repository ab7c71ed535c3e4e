"""IPOPT on the formulation: built once, then re-solved for any goal from warm starts."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from moqocs_cli.opf.nlp.formulation import Formulation
from moqocs_cli.opf.nlp.smoothness import require_smooth
from moqocs_cli.opf.problem import Problem
from moqocs_cli.support.arrays import Floats

# Goals are of order 1, and gradients of order 100 suit IPOPT's absolute tolerances and barrier.
_GOAL_SCALE = 100.0
_COLD = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-4,
    "acceptable_iter": 5,
    "bound_relax_factor": 0.0,  # by default a bound may be overstepped by 1e-8
    "max_iter": 500,
    "mumps_pivot_order": 0,  # AMD: the quickest analysis at these sizes, and it has no randomness
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_WARM = _COLD | {
    "warm_start_init_point": "yes",
    "mu_init": 1e-5,
    "max_iter": 60,
    **{f"warm_start_{name}": 1e-5 for name in ("bound_push", "slack_bound_push", "mult_bound_push")},
}


@dataclass(frozen=True)
class Goal:
    """Minimise τ + Σ weights·f/scale, subject to f ≤ caps + τ·direction·scale (Pascoletti and Serafini, 1984).

    Without a direction τ is 0, which leaves a weighted sum under caps.
    """

    scale: Floats
    weights: Floats
    caps: Floats | None = None
    direction: Floats | None = None


@dataclass(frozen=True)
class Point:
    """An iterate: a start, or where IPOPT ended."""

    variables: Floats
    controls: Floats
    objectives: Floats
    solved: bool = False
    goal_value: float = np.inf
    multipliers: tuple[Floats, Floats] | None = None  # of the bounds and of the constraints
    status: str = ""


class Model:
    """`calls` counts IPOPT's solves."""

    def __init__(self, problem: Problem) -> None:
        require_smooth(problem.system, problem.objective_names)
        self.problem = problem
        self.calls = 0
        self.formulation = program = Formulation(problem.system, problem.objective_names)
        count = len(problem.objective_names)
        scale, weights, origin, direction = (
            casadi.SX.sym(name, count) for name in ("scale", "weights", "origin", "way")
        )
        tau = program.variable("tau", 1)
        program.require(-np.inf, (program.objectives - origin) / scale - tau * direction, np.inf)
        nlp = {
            "x": program.variables,
            "p": casadi.vertcat(scale, weights, origin, direction),
            "f": _GOAL_SCALE * (tau + casadi.dot(weights, program.objectives / scale)),
            "g": program.constraints,
        }
        quiet: dict[str, Any] = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "inputs_check": False,
        }
        self._cold = casadi.nlpsol("cold", "ipopt", nlp, quiet | {"ipopt": _COLD})
        derivatives = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
        shared = {option: self._cold.get_function(name) for option, name in derivatives.items()}
        self._warm = casadi.nlpsol("warm", "ipopt", nlp, quiet | shared | {"ipopt": _WARM})

    def start_at(self, controls: Floats | None = None) -> Point:
        """A start at the power flow of `controls`, or at the case's own point if there is no such flow."""
        problem, network = self.problem, self.problem.system.network
        own = problem.system.controls.initial.clip(problem.lower, problem.upper)
        flows = problem.flows(own if controls is None else controls)
        if flows.converged[0]:
            state = flows.controls[0], flows.voltage[0], flows.generation[0]
        else:
            state = own, problem.evaluator.solver.start, network.generators.output * network.base_mva
        return Point(self.formulation.point(*state), state[0], problem.evaluate(state[0]).objectives[0])

    def solve(self, goal: Goal, start: Point, fixed: Floats | None = None, *, persist: bool = True) -> Point:
        """`fixed` pins controls, NaN for the free ones. With `persist`, a failed warm start is retried cold."""
        program, count = self.formulation, len(goal.scale)
        bounds, limits = program.variable_bounds.copy(), program.constraint_bounds.copy()
        if fixed is not None:
            held = np.flatnonzero(~np.isnan(fixed))
            bounds[:, held] = (fixed / program.control_scale)[held]
        if goal.direction is None:
            bounds[:, -1] = 0
        capped = np.zeros(count, dtype=bool) if goal.caps is None else np.isfinite(goal.caps)
        limits[1, -count:] = np.where(capped, 0, np.inf)
        origin = np.where(capped, 0 if goal.caps is None else goal.caps, 0)
        direction = np.zeros(count) if goal.direction is None else goal.direction
        arguments = {
            "x0": start.variables,
            "p": np.concatenate([goal.scale, goal.weights, origin, direction]),
            **dict(zip(("lbx", "ubx", "lbg", "ubg"), (*bounds, *limits), strict=True)),
        }
        if start.multipliers is not None:
            warm = arguments | dict(zip(("lam_x0", "lam_g0"), start.multipliers, strict=True))
            point = self._run(self._warm, warm, goal, origin, direction)
            if point.solved or not persist:
                return point
        return self._run(self._cold, arguments, goal, origin, direction)

    def _run(self, solver: Any, arguments: dict[str, Floats], goal: Goal, origin: Floats, direction: Floats) -> Point:
        self.calls += 1
        result = {name: value.full().ravel() for name, value in solver(**arguments).items()}
        stats, problem, variables = solver.stats(), self.problem, result["x"]
        controls = variables[self.formulation.blocks["controls"]] * self.formulation.control_scale
        return Point(
            variables=variables,
            controls=controls.clip(problem.lower, problem.upper),
            objectives=origin + goal.scale * (result["g"][-len(origin) :] + variables[-1] * direction),
            solved=bool(stats["success"]),
            goal_value=float(result["f"][0]),
            multipliers=(result["lam_x"], result["lam_g"]),
            status=stats["return_status"],
        )
