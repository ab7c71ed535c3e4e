"""Writing values of the controls back into a case."""

import numpy as np

from moqocs_cli.grid.case import Case
from moqocs_cli.grid.columns import Branch, Bus, BusType, Gen
from moqocs_cli.grid.controls import Controls
from moqocs_cli.grid.network import Network
from moqocs_cli.support.arrays import Complexes, Floats


def dispatched_case(network: Network, controls: Controls, values: Floats, voltage: Complexes) -> Case:
    """The network's case at one control vector, with the network's bus types and with `voltage` as its voltages."""
    buses, generators = network.buses, network.generators
    power, set_points, ratios, shunts = (values[section] for section in controls.sections)
    magnitude = np.abs(voltage)
    magnitude[controls.voltage_buses] = set_points
    case = network.case.copy()
    case.bus[:, Bus.TYPE] = BusType.ISOLATED
    case.bus[buses.row, Bus.TYPE] = np.select(
        [buses.is_slack, buses.is_load], [BusType.SLACK, BusType.LOAD], BusType.GENERATOR
    )
    case.bus[buses.row, Bus.VM] = magnitude
    case.bus[buses.row, Bus.VA] = np.angle(voltage, deg=True)
    case.bus[buses.row[controls.shunt_buses], Bus.BS] = shunts * case.base_mva
    case.gen[generators.row[controls.generators], Gen.PG] = power
    case.gen[generators.row, Gen.VG] = magnitude[generators.bus]
    case.branch[network.branches.row[controls.tap_branches], Branch.RATIO] = ratios
    return case
