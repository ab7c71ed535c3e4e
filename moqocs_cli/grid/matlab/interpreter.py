"""Evaluating a case file's syntax tree."""

import math
from typing import Any

import numpy as np

from moqocs_cli.grid.matlab.library import CONSTANTS, FILLED, FUNCTIONS, INDEX_FUNCTIONS, OPERATORS, SIGNS, Matrix
from moqocs_cli.grid.matlab.parser import ADVICE, Node, parse
from moqocs_cli.grid.matlab.tokens import MatlabError
from moqocs_cli.support import limits
from moqocs_cli.support.arrays import Indices
from moqocs_cli.support.errors import InputError

_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def evaluate_case(text: str, source: str) -> dict[str, Any]:
    """The fields of the struct that a MATPOWER case file returns."""
    interpreter = _Interpreter()
    try:
        outputs, statements = parse(text)
        # MATLAB would go complex on sqrt(-1); here it is an error.
        with np.errstate(invalid="raise", divide="ignore", over="ignore", under="ignore"):
            interpreter.run(statements)
    except (MatlabError, ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{source}, line {getattr(error, 'line', None) or interpreter.line}: {error}") from error
    values = [interpreter.variables.get(name) for name in outputs]
    if len(values) > 1:
        return {"version": "1", **dict(zip(_VERSION_1_OUTPUTS, values, strict=False))}
    if not values or not isinstance(values[0], dict):
        raise InputError(f"{source}: does not define a case struct; is it a MATPOWER case?")
    return values[0]


def _as_matrix(value: Any) -> Matrix:
    matrix = np.atleast_2d(value)
    return matrix if matrix.dtype == bool else matrix.astype(float, copy=False)


class _Interpreter:
    """Values are matrices, strings, dicts for structs and tuples for cells. None is ever changed in place."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {}
        self.line = 1
        self.numbers_made = 0
        self.ends: list[int] = []  # what `end` means in each open subscript

    def run(self, statements: list[Node]) -> bool:
        """Run the statements; False after a `return`."""
        for statement in statements:
            self.line = statement.line
            match statement:
                case Node("return"):
                    return False
                case Node("define_constants"):
                    for function, columns in INDEX_FUNCTIONS.items():
                        self._unpack(list(columns), function)
                case Node("unpack", _, (names, function)):
                    self._unpack(names, function)
                case Node("assign", _, (path, None, value)):
                    self._store(path, self._evaluate(value))
                case Node("assign", _, (path, subscripts, value)):
                    self._store(path, self._with_part(path, subscripts, value))
                case Node("if", _, branches):
                    if not self.run(next((block for condition, block in branches if self._holds(condition)), [])):
                        return False
        return True

    def _holds(self, condition: Node) -> bool:
        matrix = self._numbers(condition)
        return matrix.size > 0 and bool(matrix.all())

    def _unpack(self, names: list[str], function: str) -> None:
        if len(names) > len(columns := INDEX_FUNCTIONS.get(function, {})):
            raise MatlabError(f"cannot take {len(names)} values from `{function}`; {ADVICE}")
        self._afford(100 * len(names))  # as dear as a hundred numbers each
        self.variables.update(zip(names, map(_as_matrix, columns.values()), strict=False))

    def _lookup(self, path: list[str]) -> Any:
        value: Any = self.variables
        for name in path:
            value = value.get(name) if isinstance(value, dict) else None
        return value

    def _store(self, path: list[str], value: Any) -> None:
        struct = self.variables
        for name in path[:-1]:
            inner = struct.get(name, {})
            if not isinstance(inner, dict):
                raise MatlabError(f"`{name}` is not a struct")
            self._afford(len(inner))
            struct[name] = dict(inner)
            struct = struct[name]
        struct[path[-1]] = value

    def _afford(self, *shape: float) -> None:
        self.numbers_made += math.prod(max(1, int(min(size, 1e18))) for size in shape)
        if self.numbers_made > limits.CASE_NUMBERS:
            raise MatlabError(f"the file holds or computes more than the limit of {limits.CASE_NUMBERS:,} numbers")

    def _evaluate(self, node: Node) -> Any:
        match node:
            case Node("value", _, (value,)):
                return value if isinstance(value, str) else _as_matrix(value)
            case Node("matrix", _, rows):
                return self._matrix(rows)
            case Node("cell", _, rows):
                return tuple(self._evaluate(element) for row in rows for element in row)
            case Node("unary", _, (sign, operand)):
                matrix = self._numbers(operand)
                self._afford(matrix.size)
                return SIGNS[sign](matrix.astype(float))
            case Node("chain", _, (first, steps)):
                matrix = self._numbers(first)
                for symbol, operand in steps:
                    matrix = matrix.T if operand is None else self._operate(symbol, matrix, self._numbers(operand))
                return matrix
            case Node("range", _, (first, steps)):
                return self._range([self._scalar(part) for part in (first, *(operand for _, operand in steps))])
            case Node("reference", _, (path, arguments)):
                return self._reference(path, arguments, node.line)
        raise MatlabError("`:` alone is only a subscript", node.line)

    def _numbers(self, node: Node) -> Matrix:
        value = self._evaluate(node)
        if not isinstance(value, np.ndarray):
            raise MatlabError("a number is needed here", node.line)
        return value

    def _scalar(self, node: Node) -> float:
        matrix = self._numbers(node)
        if matrix.size != 1 or not np.isfinite(matrix.item()):
            raise MatlabError("one finite number is needed here", node.line)
        return float(matrix.item())

    def _matrix(self, rows: tuple[list[Node], ...]) -> Matrix:
        stacked: list[Matrix] = []
        for row in rows:
            parts = [part for part in map(self._numbers, row) if part.size]
            if not parts:
                continue
            if len({len(part) for part in parts}) > 1:
                raise MatlabError("the parts of this row differ in height", row[0].line)
            width = sum(part.shape[1] for part in parts)
            if stacked and width != stacked[0].shape[1]:
                raise MatlabError(f"this row has {width} numbers, those above {stacked[0].shape[1]}", row[0].line)
            self._afford(len(parts[0]), width)
            stacked.append(np.concatenate(parts, axis=1))
        return np.concatenate(stacked) if stacked else np.zeros((0, 0))

    def _operate(self, symbol: str, left: Matrix, right: Matrix) -> Matrix:
        scalars = (left.size == 1, right.size == 1)
        if not {"*": any(scalars), "/": scalars[1], "^": all(scalars)}.get(symbol, True):
            raise MatlabError(f"`{symbol}` between matrices is not supported; did you mean `.{symbol}`?")
        self._afford(*np.broadcast_shapes(left.shape, right.shape))
        return OPERATORS[symbol](left.astype(float), right.astype(float))

    def _range(self, parts: list[float]) -> Matrix:
        if len(parts) > 3:
            raise MatlabError("a range has at most three parts")
        first, step, last = parts if len(parts) == 3 else (parts[0], 1.0, parts[1])
        count = max(0, math.floor((last - first) / step + 1e-10) + 1) if step else 0
        self._afford(count)
        return _as_matrix(first + step * np.arange(count))

    def _reference(self, path: list[str], arguments: list[Node] | None, line: int) -> Any:
        name, value = ".".join(path), self._lookup(path)
        if value is not None and not arguments:
            return value
        if isinstance(value, np.ndarray) and arguments:
            return self._part(value, arguments)
        if value is None and not arguments and (name in CONSTANTS or (name == "end" and self.ends)):
            return _as_matrix(self.ends[-1] if name == "end" else CONSTANTS[name])
        if value is None and arguments and name in FILLED:
            sizes = np.concatenate([self._numbers(argument).ravel() for argument in arguments])
            if len(sizes) in (1, 2) and (sizes >= 0).all() and not (sizes % 1).any():
                self._afford(sizes[0], sizes[-1])
                return np.full((int(sizes[0]), int(sizes[-1])), FILLED[name])
        if value is None and arguments and (function := FUNCTIONS.get((name, len(arguments)))):
            matrices = [self._numbers(argument) for argument in arguments]
            self._afford(*np.broadcast_shapes(*(matrix.shape for matrix in matrices)))
            return _as_matrix(function(*(matrix.astype(float) for matrix in matrices)))
        raise MatlabError(f"`{name}` is not defined, or not supported as used here; {ADVICE}", line)

    def _subscript(self, node: Node, size: int, *, may_grow: bool = False) -> Indices:
        """Positions from 0, in the shape of the subscript."""
        if node.kind == "all":
            self._afford(size)
            return np.arange(size)[:, None]
        self.ends.append(size)
        index = self._numbers(node)
        self.ends.pop()
        if index.dtype == bool:
            index = FUNCTIONS["find", 1](index)
        largest = limits.CASE_NUMBERS if may_grow else size
        if not ((index >= 1) & (index <= largest)).all() or (index % 1).any():
            raise MatlabError(f"a subscript must be a whole number from 1 to {size}", node.line)
        return index.astype(np.intp) - 1

    def _block(self, matrix: Matrix, subscripts: list[Node], *, may_grow: bool = False) -> list[Indices]:
        if len(subscripts) != 2:
            raise MatlabError("give a row and a column")
        pairs = zip(subscripts, matrix.shape, strict=True)
        block = [self._subscript(node, size, may_grow=may_grow).ravel("F") for node, size in pairs]
        self._afford(*map(len, block))
        return block

    def _part(self, matrix: Matrix, subscripts: list[Node]) -> Matrix:
        if len(subscripts) != 1:
            return matrix[np.ix_(*self._block(matrix, subscripts))]
        index = self._subscript(subscripts[0], matrix.size)
        self._afford(index.size)
        part = matrix[np.unravel_index(index, matrix.shape, order="F")]
        # A vector picked from a vector keeps the latter's direction.
        if matrix.size > 1 and 1 in matrix.shape and 1 in index.shape and subscripts[0].kind != "all":
            return part.reshape((1, -1) if len(matrix) == 1 else (-1, 1))
        return part

    def _with_part(self, path: list[str], subscripts: list[Node], source: Node) -> Matrix:
        """The matrix at `path` after `path(subscripts) = source`."""
        matrix = self._lookup(path)
        if not isinstance(matrix, np.ndarray):
            raise MatlabError(f"`{'.'.join(path)}` is not a matrix, so no part of it can be set; {ADVICE}")
        self._afford(matrix.size / 10)  # copying is cheap, and is freed again
        if source.kind == "matrix" and not source.parts:
            return self._without_part(matrix, subscripts)
        value = self._numbers(source)
        kind = np.result_type(matrix, value)
        if len(subscripts) == 1:
            index = self._subscript(subscripts[0], matrix.size).ravel("F")
            if value.size not in (1, index.size):
                raise MatlabError(f"cannot put {value.size} numbers into {index.size} places")
            flat = matrix.flatten("F").astype(kind)
            flat[index] = value.ravel("F")
            return flat.reshape(matrix.shape, order="F")
        rows, columns = self._block(matrix, subscripts, may_grow=True)
        wanted = (len(rows), len(columns))
        if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in wanted if n != 1]:
            raise MatlabError("cannot put {}×{} numbers into {}×{} places".format(*value.shape, *wanted))
        shape = tuple(max(size, at.max(initial=-1) + 1) for size, at in zip(matrix.shape, (rows, columns), strict=True))
        self._afford(math.prod(shape) - matrix.size)
        grown = np.zeros(shape, dtype=kind)
        grown[: matrix.shape[0], : matrix.shape[1]] = matrix
        grown[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(wanted)
        return grown

    def _without_part(self, matrix: Matrix, subscripts: list[Node]) -> Matrix:
        block = self._block(matrix, subscripts)
        for axis in (0, 1):
            if subscripts[1 - axis].kind == "all":
                return np.delete(matrix, block[axis], axis=axis)
        raise MatlabError("only whole rows or columns can be removed")
