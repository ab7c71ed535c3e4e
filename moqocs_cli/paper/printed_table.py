"""A paper's table of solutions, as controls and claims in our units."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moqocs_cli.grid.system import System
from moqocs_cli.paper.cells import Cell, Printed, decimal_mark, read_number, split_cells
from moqocs_cli.paper.variable_names import Variable, identify, looks_like_variable
from moqocs_cli.support import limits
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.errors import InputError
from moqocs_cli.support.names import listing, quoted, squash
from moqocs_cli.support.reading import read_text

log = logging.getLogger(__name__)

_NOT_SOLUTIONS = {
    *("min", "min.", "max", "max.", "minimum", "maximum", "lower", "upper", "lowerlimit", "upperlimit"),
    *("lowerbound", "upperbound", "limit", "limits", "range", "step", "no", "no.", "#"),
}


@dataclass(frozen=True, eq=False)
class PrintedSolution:
    name: str
    controls: Floats
    half_units: Floats  # how far the printed rounding may have moved each control
    claims: dict[str, Printed]


def read_printed_table(path: Path, system: System) -> list[PrintedSolution]:
    """A row a variable and a column a solution, or the other way round."""
    source = str(path)
    header, rows = _header_and_rows(split_cells(read_text(path, limits.TABLE_BYTES), source), source)
    if ignored := [
        row[0].text for row in rows if not looks_like_variable(row[0].text) and any(c.is_numeric for c in row[1:])
    ]:
        log.warning("%s: not a control or a known objective, so not checked: %s", source, listing(map(quoted, ignored)))
    rows = [row for row in rows if looks_like_variable(row[0].text)]
    columns = [k for k in range(1, len(header)) if any(row[k].is_numeric for row in rows)]
    columns = [k for k in columns if squash(header[k].text) not in _NOT_SOLUTIONS]
    if not columns:
        raise InputError(f"{source}: holds no column of numbers")
    variables = identify([_with_unit(row, header) for row in rows], system, source)
    if missing := [name for name in system.controls.names if name not in {variable.name for variable in variables}]:
        raise InputError(f"{source}: has no value for {listing(missing)}; {system.name} needs every control")
    mark = decimal_mark((row[k] for row in rows for k in columns), source)
    return [
        _solution(header[k].text or f"solution {place}", variables, [row[k] for row in rows], mark, system, source)
        for place, k in enumerate(columns, start=1)
    ]


def _header_and_rows(grid: list[list[Cell]], source: str) -> tuple[list[Cell], list[list[Cell]]]:
    """Turned so that a row is a variable, with its name first; titles above the header dropped."""
    named = np.array([[looks_like_variable(cell.text) for cell in row] for row in grid], dtype=bool)
    if not named.any():
        raise InputError(f"{source}: names no control; rows or columns need names such as P2, V1, T11 and Qc10")
    if named.sum(axis=1).max() > named.sum(axis=0).max():
        top = int(named.sum(axis=1).argmax())
        body = [grid[top], *(row for row in grid[top + 1 :] if any(cell.is_numeric for cell in row))]
        grid, named = [list(column) for column in zip(*body, strict=True)], named[top][:, None]
    left = int(named.sum(axis=0).argmax())
    first = int(named[:, left].argmax())
    # The names go first. What stands left of them stays only under a heading: pandas writes its index without one.
    order = [left, *(k for k in range(len(grid[0])) if k > left or (k < left and first and grid[first - 1][k].text))]
    grid = [[row[k] for k in order] for row in grid]
    headers = [row for row in grid[:first] if any(cell.text for cell in row[1:])]
    # The header is the nearest row of names; a row of numbers that we do not know may come between.
    header = next((row for row in reversed(headers) if not any(cell.is_numeric for cell in row)), None)
    header = header or (headers[0] if headers else [Cell("", 0)] * len(order))
    return header, grid[first:]


def _with_unit(row: list[Cell], header: list[Cell]) -> Cell:
    """The name, with the unit from a column of units if there is one."""
    unit = next(
        (cell for cell, title in zip(row, header, strict=True) if squash(title.text) in ("unit", "units")), None
    )
    return Cell(f"{row[0].text} ({unit.text})", row[0].line) if unit and not unit.is_blank else row[0]


def _solution(
    name: str, variables: list[Variable], cells: list[Cell], mark: str, system: System, source: str
) -> PrintedSolution:
    printed: dict[str, Printed] = {}
    for variable, cell in zip(variables, cells, strict=True):
        if cell.is_blank and variable.kind != "claim":
            raise InputError(f"{source}, line {cell.line}: {quoted(name)} has no value for {variable.printed}")
        if not cell.is_blank:
            value, half_unit = read_number(cell, mark, variable.printed, source)
            printed[variable.name] = Printed(value * (variable.factor or 1), half_unit * (variable.factor or 1))
    controls = system.controls
    values, half_units = np.array([printed[control] for control in controls.names]).T.copy()
    for kind, section in zip(("P", "V", "T", "Qc"), controls.sections, strict=True):
        # Spreadsheets drop trailing zeros, so the longest number of a kind shows the precision of all.
        half_units[section] = half_units[section].min(initial=np.inf)
        unitless = [variable for variable in variables if variable.kind == kind and variable.factor is None]
        if unitless and kind in ("P", "Qc"):
            _refuse_doubtful_unit(
                unitless, printed, system, f"{source}, line {cells[variables.index(unitless[0])].line}"
            )
    claims = {
        variable.name: printed[variable.name]
        for variable in variables
        if variable.kind == "claim" and variable.name in printed
    }
    return PrintedSolution(name, values, half_units, claims)


def _refuse_doubtful_unit(variables: list[Variable], printed: dict[str, Printed], system: System, place: str) -> None:
    """Without a unit P is in MW and Qc in p.u. Values that make far more sense in the other unit are not guessed at."""
    controls, base = system.controls, system.case.base_mva
    columns = [controls.names.index(variable.name) for variable in variables]
    values, lower, upper = (
        np.array([printed[one.name].value for one in variables]),
        controls.lower[columns],
        controls.upper[columns],
    )
    largest = np.maximum(np.abs(lower), np.abs(upper))
    if variables[0].kind == "P":
        ours, other = "MW", "p.u."
        doubtful = base > 1 and values.any() and (np.abs(values * base) <= 1.01 * largest).all()
    else:
        ours, other = "p.u.", "MVAr"
        doubtful = (np.abs(values) > 3 * largest).any() and (np.abs(values / base) <= 3 * largest).all()
    if doubtful:
        names = listing((variable.printed for variable in variables), 3)
        raise InputError(
            f"{place}: the unit of {names} is ambiguous: {ours} is assumed, but the values look like {other}; "
            f"add ({other}) or ({ours}) to the names"
        )
