"""A system: a case with its limits as the study sets them, its discrete controls, and data for further objectives."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from moqocs_cli.grid.case import Case
from moqocs_cli.grid.controls import Controls, build_controls
from moqocs_cli.grid.network import Network, build_network
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.caching import digest


@dataclass(frozen=True, eq=False)
class System:
    """Plain numbers throughout, so that a results file can hold it whole."""

    case: Case
    taps: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # branch row from 1, lowest, highest, step
    shunts: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # bus number, lowest, highest, step (p.u.)
    emission: Floats = field(default_factory=lambda: np.zeros((0, 5)))  # α β γ ω μ a gen row, NaN if unknown
    valve_point: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # d e a gen row, NaN if unknown

    @property
    def name(self) -> str:
        return self.case.name

    @cached_property
    def network(self) -> Network:
        return build_network(self.case)

    @cached_property
    def controls(self) -> Controls:
        return build_controls(self.network, self.taps, self.shunts)

    def arrays(self) -> dict[str, Floats]:
        """Every number that defines the system, by name."""
        case = self.case
        return {
            "base_mva": np.array(case.base_mva),
            **{name: getattr(case, name) for name in ("bus", "gen", "branch", "gencost")},
            **{name: getattr(self, name) for name in ("taps", "shunts", "emission", "valve_point")},
        }

    @cached_property
    def fingerprint(self) -> str:
        """Equal for systems with the same numbers, whatever their names and files."""
        # Twelve digits, since a case file's arithmetic may round differently on another machine.
        texts = (
            f"{array.shape}" + "%.12g " * array.size % tuple((array + 0.0).flat) for array in self.arrays().values()
        )
        return digest(*texts)


def system_from_arrays(name: str, arrays: dict[str, Floats]) -> System:
    """The inverse of `System.arrays`."""
    case = Case(name, float(arrays["base_mva"]), arrays["bus"], arrays["gen"], arrays["branch"], arrays["gencost"])
    return System(case, arrays["taps"], arrays["shunts"], arrays["emission"], arrays["valve_point"])
