"""The operators, functions and constants that a case file may use. Every number is a 2-D array, as in MATLAB."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]  # of floats, or of booleans for MATLAB's logicals


def _columns(names: str, numbers: list[int] | None = None) -> dict[str, int]:
    return dict(zip(names.split(), numbers or range(1, len(names.split()) + 1), strict=True))


# What MATPOWER's idx_* functions return, in the order that they return it: not always that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": _columns("PQ PV REF NONE")
    | _columns("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_brch": _columns("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _columns("PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX", [*range(14, 20), 12, 13, 20, 21]),
    "idx_gen": _columns("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _columns("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", [22, 23, 24, 25])
    | _columns("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", [*range(11, 22)]),
    "idx_cost": _columns("PW_LINEAR POLYNOMIAL") | _columns("MODEL STARTUP SHUTDOWN NCOST COST"),
}
CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": True, "false": False}
OPERATORS: dict[str, np.ufunc] = {
    **{"+": np.add, "-": np.subtract},
    **{"*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide, "^": np.power, ".^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal, "~=": np.not_equal},
    **{"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or},
}
SIGNS: dict[str, np.ufunc] = {"+": np.positive, "-": np.negative, "~": np.logical_not}


def _find(matrix: Matrix) -> Matrix:
    found = np.flatnonzero(matrix.T) + 1.0
    return found[None, :] if len(matrix) == 1 else found[:, None]


def _size(matrix: Matrix, dimension: Matrix) -> int:
    if dimension.item() not in (1, 2):
        raise ValueError("the dimension must be 1 or 2")
    return matrix.shape[int(dimension.item()) - 1]


# By name and number of arguments. Those of two arguments but `size` work element by element.
FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    **{(name, 1): getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs", "floor", "ceil", "sign")},
    **{(name, 1): getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "isinf", "isnan")},
    ("round", 1): lambda matrix: np.trunc(matrix + np.copysign(0.5, matrix)),
    ("sum", 1): lambda matrix: matrix.sum() if len(matrix) == 1 else matrix.sum(axis=0),
    ("find", 1): _find,
    ("numel", 1): np.size,
    ("length", 1): lambda matrix: max(matrix.shape) if matrix.size else 0,
    ("size", 1): np.shape,
    ("size", 2): _size,
    ("min", 2): np.fmin,
    ("max", 2): np.fmax,
}
FILLED = {"zeros": 0.0, "ones": 1.0}
