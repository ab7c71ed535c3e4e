"""A case's own power flow, with MATPOWER's bus types and without reactive limits."""

from typing import Any

import numpy as np

from moqocs_cli.grid.case import Case
from moqocs_cli.grid.controls import build_controls
from moqocs_cli.grid.network import build_network
from moqocs_cli.powerflow.pypower_solver import PypowerSolver


def own_flow(case: Case) -> dict[str, Any]:
    """The headline figures, by PYPOWER. Load and voltages are those of the buses in service."""
    network = build_network(case, own_bus_types=True)
    nothing = np.zeros((0, 4))
    flows = PypowerSolver(network, build_controls(network, nothing, nothing)).solve_base_case()
    voltage = np.abs(flows.voltage[0])
    return {
        "buses": len(case.bus),
        "isolated_buses": len(case.bus) - len(network.buses),
        "load_mw": float(network.buses.load.real.sum() * case.base_mva),
        "converged": bool(flows.converged[0]),
        "loss_mw": float((flows.flow_from + flows.flow_to).real.sum()),
        "v_min": float(voltage.min()),
        "v_max": float(voltage.max()),
    }
