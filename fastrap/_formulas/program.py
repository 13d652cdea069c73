"""Translates formulas into the straight-line program that the kernels evaluate and enclose.

The program has one argument, which is r or n. A term without a variable is computed here for each
option, in decimal like any formula, and becomes a row of constants.
"""

import ast
import functools
import itertools
import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from fastrap_kernels._types import Floats
from fastrap_kernels.models import curves as ops

from .._models.option import Option
from .formula import rounded, term_value

_ARITHMETIC = {ast.Add: ops.ADD, ast.Sub: ops.SUBTRACT, ast.Mult: ops.MULTIPLY, ast.Div: ops.DIVIDE}
_FUNCTIONS = {"exp": ops.EXP, "log": ops.LOG, "sqrt": ops.SQRT, "floor": ops.FLOOR}
_FUNCTIONS |= {"min": ops.MIN, "max": ops.MAX}
# Powers in halves up to this become products and a square root, which are quicker.
_MOST_MULTIPLIED = 4


class Program:
    """A program under construction. Each method returns the register that holds its result.

    Attributes:
        variables: The register of each name that varies. At first this is the program's argument.
        instructions: The position of each instruction. Equal ones are shared.
        constants, errors: A row for each constant: its value for each option, and how far rounding
            has moved that at most.
    """

    def __init__(self, options: int, argument: str | None) -> None:
        self._size = options
        self.instructions: dict[tuple[int, ...], int] = {}
        self.constants: list[Floats] = []
        self.errors: list[Floats] = []
        self._numbers: dict[float, int] = {}
        self.variables = {argument: self.emit(ops.ARGUMENT)} if argument else {}

    def finished(self, outputs: Sequence[int]) -> ops.Formulas:
        """Return the program as the kernels take it, given the register of each formula."""
        return ops.Formulas(
            np.array(list(self.instructions), np.int64).reshape(-1, 4),
            np.array(outputs, np.int64),
            np.array(self.constants).reshape(-1, self._size),
            np.array(self.errors).reshape(-1, self._size),
        )

    def emit(self, operation: int, a: int = 0, b: int = 0, c: int = 0) -> int:
        return self.instructions.setdefault((operation, a, b, c), len(self.instructions))

    def constant(self, values: ArrayLike, errors: ArrayLike = 0.0) -> int:
        self.constants.append(row := np.full(self._size, values, np.float64))
        self.errors.append(np.full(self._size, errors, np.float64))
        return self.emit(ops.CONSTANT, len(self.constants) - 1, int((row == row[0]).all()))

    def formula(self, node: ast.expr, options: Sequence[Option | None]) -> int:
        """Translate a checked formula. ``options`` has None where r is no decision."""
        if not self._varies(node):
            return self.constant(*self._term(node, options))
        of = functools.partial(self.formula, options=options)
        match node:
            case ast.Name(name):
                return self.variables[name]
            case ast.BinOp(_, ast.Mult()):
                factors = _factors(node)
                varying = [own for own in factors if self._varies(own)]
                if fixed := [own for own in factors if own not in varying]:
                    varying.append(functools.reduce(_product, fixed))
                return functools.reduce(
                    functools.partial(self.emit, ops.MULTIPLY), map(of, varying)
                )
            case ast.BinOp(left, ast.Pow(), right):
                return self._power(of(left), right, options)
            case ast.BinOp(left, op, right):
                return self._operation(op, of(left), of(right))
            case ast.Call(ast.Name("ceil"), [operand]):
                return self._negative(self.emit(ops.FLOOR, self._negative(of(operand))))
            case ast.Call(ast.Name(name), [operand]):
                return self.emit(_FUNCTIONS[name], of(operand))
            case ast.Call(ast.Name(name), operands):
                pair = functools.partial(self.emit, _FUNCTIONS[name])
                return functools.reduce(pair, map(of, operands))
            case ast.IfExp(test, body, orelse):
                return self.emit(ops.SELECT, of(test), of(body), of(orelse))
            case ast.UnaryOp(ast.Not(), operand):
                return self._not(of(operand))
            case ast.UnaryOp(op, operand):
                return self._negative(of(operand)) if isinstance(op, ast.USub) else of(operand)
            case ast.BoolOp(op, operands):
                return self._connected(op, [*map(of, operands)])
            case ast.Compare(left, comparisons, others):
                pairs = itertools.pairwise(map(of, [left, *others]))
                return self._connected(ast.And(), [*map(self._comparison, comparisons, pairs)])
        raise AssertionError(node)

    def _varies(self, node: ast.expr) -> bool:
        return not _names(node).isdisjoint(self.variables)

    def _term(self, node: ast.expr, options: Sequence[Option | None]) -> Floats:
        """Return a constant term and its error, as (2, options). If undefined, it is NaN."""
        names = _names(node)
        known: dict[tuple[int, int], tuple[float, float]] = {}
        rows = np.full((self._size, 2), (np.nan, np.inf))
        for at, option in enumerate(options):
            if option is not None:
                key = option.part._row * bool(names - {"n"}), option.n * ("n" in names)
                if key not in known:
                    known[key] = _with_error(term_value(node, option))
                rows[at] = known[key]
        return rows.T

    def _number(self, value: float) -> int:
        if value not in self._numbers:
            self._numbers[value] = self.constant(value)
        return self._numbers[value]

    def _negative(self, a: int) -> int:
        return self.emit(ops.SUBTRACT, self._number(0.0), a)

    def _not(self, a: int) -> int:
        return self.emit(ops.EQUAL, a, self._number(0.0))

    def _operation(self, op: ast.operator, a: int, b: int) -> int:
        if not isinstance(op, ast.FloorDiv | ast.Mod):
            return self.emit(_ARITHMETIC[type(op)], a, b)
        quotient = self.emit(ops.FLOOR, self.emit(ops.DIVIDE, a, b))
        if isinstance(op, ast.FloorDiv):
            return quotient
        # A remainder lies between 0 and b, which the enclosure of this difference does not show.
        remainder = self.emit(ops.SUBTRACT, a, self.emit(ops.MULTIPLY, b, quotient))
        low, high = (self.emit(end, b, self._number(0.0)) for end in (ops.MIN, ops.MAX))
        return self.emit(ops.MIN, self.emit(ops.MAX, remainder, low), high)

    def _power(self, base: int, exponent: ast.expr, options: Sequence[Option | None]) -> int:
        if self._varies(exponent):
            return self.emit(ops.POWER, base, self.formula(exponent, options))
        term = self._term(exponent, options)
        values, errors = term[:, [option is not None for option in options]]
        value = float(values[0]) if (values == values[0]).all() and not errors.any() else 0.0
        if not 0 < abs(value) <= _MOST_MULTIPLIED or value % 0.5:
            return self.emit(ops.POWER, base, self.constant(*term))
        squares, odd = divmod(int(abs(value)), 2)
        factors = [self.emit(ops.MULTIPLY, base, base) for _ in range(squares)] + [base] * odd
        factors += [self.emit(ops.SQRT, base)] if value % 1 else []
        product = functools.reduce(functools.partial(self.emit, ops.MULTIPLY), factors)
        return product if value > 0 else self.emit(ops.DIVIDE, self._number(1.0), product)

    def _comparison(self, op: ast.cmpop, pair: tuple[int, int]) -> int:
        if isinstance(op, ast.Eq | ast.NotEq):
            equal = self.emit(ops.EQUAL, *pair)
            return equal if isinstance(op, ast.Eq) else self._not(equal)
        operation = ops.LESS if isinstance(op, ast.Lt | ast.Gt) else ops.LESS_EQUAL
        return self.emit(operation, *(pair if isinstance(op, ast.Lt | ast.LtE) else pair[::-1]))

    def _connected(self, op: ast.boolop, operands: list[int]) -> int:
        """Translate ``and`` or ``or``, whose value is that of the operand that decides it."""
        rest = operands[-1]
        for first in reversed(operands[:-1]):
            branches = (first, rest) if isinstance(op, ast.Or) else (rest, first)
            rest = self.emit(ops.SELECT, first, *branches)
        return rest


@functools.lru_cache(4096)
def _names(node: ast.expr) -> set[str]:
    return {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}


def _factors(node: ast.expr) -> list[ast.expr]:
    """List the factors of a product, so that the constant ones can be joined."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _factors(node.left) + _factors(node.right)
    return [node]


def _product(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.BinOp(left, ast.Mult(), right)


def _with_error(value: Decimal | None) -> tuple[float, float]:
    if value is None or not math.isfinite(nearest := float(value)):
        return math.nan, math.inf
    return nearest, 0.0 if Decimal(nearest) == rounded(value) else math.ulp(nearest)
