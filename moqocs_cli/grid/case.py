"""A case as MATPOWER lays it out, and the checks that its numbers make sense."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from moqocs_cli.grid.columns import WIDTHS, Branch, Bus, BusType, Cost, CostModel, Gen
from moqocs_cli.support import limits
from moqocs_cli.support.arrays import Floats, Mask
from moqocs_cli.support.errors import InputError

_NOT_MODELLED = {
    "dcline": "DC lines",
    "busdc": "DC grids",
    "reserves": "reserve requirements",
    "if": "interface flow limits",
    "softlims": "soft limits",
    "A": "user-defined constraints",
    "N": "user-defined costs",
    "userfcn": "callback functions",
    "storage": "storage units",
    "switch": "switches",
    "bus3p": "three-phase elements",
}
_MAY_BE_INFINITE: dict[str, list[int]] = {
    "bus": [Bus.VMAX, Bus.VMIN],
    "gen": [Gen.QMAX, Gen.QMIN, Gen.PMAX, Gen.PMIN],
    "branch": [Branch.RATE_A, Branch.ANGMIN, Branch.ANGMAX],
}
_UNUSED: dict[str, list[int]] = {
    "bus": [Bus.AREA, Bus.BASE_KV, Bus.ZONE],
    "gen": [Gen.MBASE, Gen.PC1, Gen.PC2],
    "branch": [Branch.RATE_B, Branch.RATE_C],
}


@dataclass(frozen=True, eq=False)
class Case:
    """The matrices of a case, in MW, MVAr and degrees, equipment out of service included."""

    name: str
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats  # no rows if the case has no costs
    not_modelled: tuple[str, ...] = ()

    def copy(self) -> Self:
        """A case whose bus, gen and branch matrices may be changed."""
        return replace(self, bus=self.bus.copy(), gen=self.gen.copy(), branch=self.branch.copy())

    def as_pypower(self) -> dict[str, Any]:
        """The dict that PYPOWER takes for a power flow."""
        return {"version": "2", "baseMVA": self.base_mva, "bus": self.bus, "gen": self.gen, "branch": self.branch}

    def branch_ends(self, row: int) -> str:
        """`6-9` for a branch from bus 6 to bus 9."""
        return f"{self.branch[row, Branch.FROM]:.0f}-{self.branch[row, Branch.TO]:.0f}"

    def refuse_rows(self, matrix: str, bad: Mask, problem: str) -> None:
        """Raise an `InputError` that names the first row of `matrix` marked `bad`."""
        if not bad.any():
            return
        row = int(np.argmax(bad))
        place = f"{matrix} row {row + 1}"
        if matrix == "branch":
            place += f" ({self.branch_ends(row)})"
        elif matrix != "gencost":
            place += f" (bus {getattr(self, matrix)[row, 0]:.10g})"
        raise InputError(f"{self.name}: {place}: {problem}")


def case_from_fields(name: str, fields: Mapping[str, Any]) -> Case:
    """Check the fields of a MATPOWER struct and make them a case."""
    base = _matrix(name, fields, "baseMVA", 1)
    if base.size != 1 or not 1e-9 < base.item() < 1e12:
        raise InputError(f"{name}: baseMVA must be one positive number")
    matrices = {}
    # In version 1 of the format, results follow the needed columns, where version 2 has further limits.
    old_format = np.ravel(fields.get("version", "2")).tolist() in (["1"], [1])
    for key, (needed, kept) in WIDTHS.items():
        given = _matrix(name, fields, key, needed)[:, : needed if old_format else kept]
        matrices[key] = np.pad(given, ((0, 0), (0, kept - given.shape[1])))
    if len(matrices["bus"]) > limits.BUSES:
        raise InputError(f"{name}: has {len(matrices['bus']):,} buses; the limit is {limits.BUSES:,}")
    has_costs = _is_filled(fields.get("gencost"))
    gencost = _matrix(name, fields, "gencost", Cost.FIRST) if has_costs else np.zeros((0, Cost.FIRST))
    ignored = [f"{what} (`{key}`)" for key, what in _NOT_MODELLED.items() if _is_filled(fields.get(key))]
    ignored += _unmodelled_generator_features(matrices["gen"])
    case = Case(name, base.item(), matrices["bus"], matrices["gen"], matrices["branch"], gencost, tuple(ignored))
    _check_numbers(case)
    _check_references(case)
    _check_costs(case)
    return case


def _is_filled(value: Any) -> bool:
    return value is not None and getattr(value, "size", 1) > 0


def _matrix(name: str, fields: Mapping[str, Any], key: str, columns: int) -> Floats:
    if not _is_filled(fields.get(key)):
        raise InputError(f"{name}: has no `{key}` data; is it a whole MATPOWER case?")
    matrix = np.atleast_2d(fields[key])
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
        raise InputError(f"{name}: `{key}` must be a matrix of real numbers")
    if matrix.shape[1] < columns:
        raise InputError(f"{name}: `{key}` has {matrix.shape[1]} columns; MATPOWER's format needs {columns}")
    return np.array(matrix, dtype=float, order="C")


def _unmodelled_generator_features(gen: Floats) -> list[str]:
    gen = gen[gen[:, Gen.STATUS] > 0]
    has_q_range = (gen[:, Gen.QMIN] != 0) | (gen[:, Gen.QMAX] != 0)
    features = {
        "generator capability curves": gen[:, Gen.PC1] != gen[:, Gen.PC2],
        "the fixed power factor of dispatchable loads": (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0) & has_q_range,
    }
    return [feature for feature, rows in features.items() if rows.any()]


def _check_numbers(case: Case) -> None:
    for key, columns in (("bus", Bus), ("gen", Gen), ("branch", Branch)):
        for column in columns:
            if column in _UNUSED[key]:
                continue
            values = getattr(case, key)[:, column]
            case.refuse_rows(key, np.isnan(values), f"{column.name} is NaN; give a number")
            if column not in _MAY_BE_INFINITE[key]:
                case.refuse_rows(key, np.abs(values) > 1e30, f"{column.name} is infinite or absurdly large")


def _check_references(case: Case) -> None:
    numbers = case.bus[:, Bus.NUMBER]
    unusable = (numbers != np.round(numbers)) | (numbers < 0) | (numbers > limits.BUS_NUMBER)
    case.refuse_rows("bus", unusable, f"a bus number must be a whole number from 0 to {limits.BUS_NUMBER:,}")
    repeated = np.ones(len(numbers), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    case.refuse_rows("bus", repeated, "an earlier row has the same bus number")
    case.refuse_rows("bus", ~np.isin(case.bus[:, Bus.TYPE], list(BusType)), "the bus type must be 1, 2, 3 or 4")
    case.refuse_rows("gen", ~np.isin(case.gen[:, Gen.BUS], numbers), "that bus does not exist")
    ends = case.branch[:, [Branch.FROM, Branch.TO]]
    case.refuse_rows("branch", np.isin(ends, numbers).sum(axis=1) < 2, "one of those buses does not exist")
    case.refuse_rows("branch", ~np.isin(case.branch[:, Branch.STATUS], [0, 1]), "the status must be 0 or 1")


def _check_costs(case: Case) -> None:
    costs, generators = case.gencost, len(case.gen)
    if len(costs) not in (0, generators, 2 * generators):
        raise InputError(
            f"{case.name}: `gencost` has {len(costs)} rows for {generators} generators; "
            "give one row each, or two with reactive costs"
        )
    case.refuse_rows("gencost", ~(np.abs(costs).max(axis=1) < 1e30), "holds NaN or Inf; give numbers")
    model, count = costs[:, Cost.MODEL], costs[:, Cost.COUNT]
    case.refuse_rows("gencost", ~np.isin(model, list(CostModel)), "the model must be 1 (piecewise) or 2 (polynomial)")
    piecewise = model == CostModel.PIECEWISE
    too_many = Cost.FIRST + np.where(piecewise, 2 * count, count) > costs.shape[1]
    case.refuse_rows("gencost", too_many | (count < 0) | (count % 1 != 0), "NCOST does not fit the numbers after it")
    unordered = np.zeros(len(costs), dtype=bool)
    for row in np.flatnonzero(piecewise):
        breaks = costs[row, Cost.FIRST :: 2][: int(count[row])]
        unordered[row] = len(breaks) < 2 or (np.diff(breaks) <= 0).any()
    case.refuse_rows("gencost", unordered, "a piecewise-linear cost needs two or more points in rising order of power")
