"""What of a case is in service, whether that is sound, its islands, and the slack bus of each."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from moqocs_cli.grid.case import Case
from moqocs_cli.grid.columns import Branch, Bus, BusType, Gen
from moqocs_cli.support.arrays import Floats, Indices, Mask
from moqocs_cli.support.errors import InputError
from moqocs_cli.support.names import listing


def positions(numbers: Floats, wanted: Floats) -> Indices:
    """Where each of `wanted` stands among `numbers`."""
    order = np.argsort(numbers)
    return order[np.searchsorted(numbers, wanted, sorter=order)]


def closed_branches(case: Case, bus_numbers: Floats) -> Mask:
    ends = case.branch[:, [Branch.FROM, Branch.TO]]
    return (case.branch[:, Branch.STATUS] > 0) & np.isin(ends, bus_numbers).all(axis=1)


def live_buses(case: Case) -> tuple[Mask, Indices]:
    """Which buses are in an island with any load, generation or slack, and each bus's island."""
    numbers, kind = case.bus[:, Bus.NUMBER], case.bus[:, Bus.TYPE]
    listed = kind != BusType.ISOLATED
    closed = case.branch[closed_branches(case, numbers[listed])]
    ends = positions(numbers, closed[:, Branch.FROM]), positions(numbers, closed[:, Branch.TO])
    _, island = connected_components(coo_array((np.ones(len(closed)), ends), shape=(len(numbers),) * 2), directed=False)
    generating = np.isin(numbers, case.gen[case.gen[:, Gen.STATUS] > 0, Gen.BUS])
    active = listed & (generating | case.bus[:, [Bus.PD, Bus.QD]].any(axis=1))
    if not active.any():
        raise InputError(f"{case.name}: has no load and no generator in service")
    return np.isin(island, island[active]), island


def check_in_service(case: Case, live: Mask, gen_on: Mask, branch_on: Mask) -> None:
    bus, gen, branch = case.bus, case.gen, case.branch
    reversed_voltage = (bus[:, Bus.VMIN] > bus[:, Bus.VMAX]) & (bus[:, Bus.VMAX] != 0)
    case.refuse_rows("bus", live & reversed_voltage, "VMIN is above VMAX")
    for low, high in ((Gen.PMIN, Gen.PMAX), (Gen.QMIN, Gen.QMAX)):
        empty = (gen[:, low] > gen[:, high]) | (gen[:, low] == np.inf) | (gen[:, high] == -np.inf)
        case.refuse_rows("gen", gen_on & empty, f"{low.name} is above {high.name}")
    case.refuse_rows("gen", gen_on & (gen[:, Gen.VG] <= 0), "the voltage set point VG must be positive")
    for bad, problem in (
        (np.hypot(branch[:, Branch.R], branch[:, Branch.X]) < 1e-30, "has zero impedance; give it a small reactance"),
        (branch[:, Branch.FROM] == branch[:, Branch.TO], "joins a bus to itself"),
        (branch[:, Branch.RATIO] < 0, "the tap ratio is negative"),
        (branch[:, Branch.RATE_A] < 0, "RATE_A is negative; 0 means no limit"),
        (branch[:, Branch.ANGMIN] > branch[:, Branch.ANGMAX], "ANGMIN is above ANGMAX"),
    ):
        case.refuse_rows("branch", branch_on & bad, problem)


def slack_buses(
    name: str, numbers: Floats, kind: Floats, has_generator: Mask, island: Indices
) -> tuple[Mask, list[str]]:
    is_slack = (kind == BusType.SLACK) & has_generator
    remarks = []
    for label in np.setdiff1d(island, island[is_slack]):
        members = island == label
        where = "the network" if members.all() else f"the island of bus {listing(numbers[members].astype(int), 4)}"
        if not (kind[members] == BusType.SLACK).any():
            raise InputError(f"{name}: {where} has no slack bus; give a generator's bus type 3, or mark the buses 4")
        # As in MATPOWER, the first generator bus stands in for a slack bus that has lost its generators.
        stand_ins = np.flatnonzero(members & has_generator & (kind == BusType.GENERATOR))
        if not len(stand_ins):
            raise InputError(f"{name}: the slack bus of {where} has no generator in service")
        is_slack[stand_ins[0]] = True
        remarks.append(f"the slack bus has no generator in service, so bus {numbers[stand_ins[0]]:.0f} takes its place")
    return is_slack, remarks
