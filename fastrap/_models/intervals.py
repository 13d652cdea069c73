"""Bounds a formula over all counts from some n up, by interval arithmetic."""

import ast
import decimal
import itertools
from collections.abc import Callable
from decimal import Decimal

from .._errors import InputError
from .formula import COMPARISONS, FUNCTIONS, OPERATORS, Formula, rounded, variable
from .option import Option, exact_reliability

Interval = tuple[Decimal, Decimal]
_ZERO, _INFINITY = Decimal(0), Decimal("inf")
_ANYTHING = -_INFINITY, _INFINITY
# As the formula's own arithmetic, except that an overflow is infinite and an undefined value NaN.
_UNTRAPPED = decimal.Context(prec=28, Emax=308, traps=[])


def lower_bound(formula: Formula, option: Option) -> float:
    """Return an amount that the option's part uses at least, at its count and at any above."""
    with decimal.localcontext(_UNTRAPPED):
        return max(float(_bounds(formula.tree, option)[0]), 0.0)


def _bounds(node: ast.expr, option: Option) -> Interval:
    match node:
        case ast.Name("n"):
            return Decimal(option.n), _INFINITY
        case ast.Name("r") if span := option._range:
            return exact_reliability(span[0]), exact_reliability(span[1])
        case ast.Name(name):
            try:
                return variable(name, option), variable(name, option)
            except InputError:  # an empty cell, which may be in a branch that is never taken
                return _ANYTHING
        case ast.Constant(number):
            return Decimal(repr(number)), Decimal(repr(number))
        case ast.BinOp(left, op, right):
            return _operated(op, _bounds(left, option), _bounds(right, option))
        case ast.Call(ast.Name(name), operands):
            ends = zip(*(_bounds(operand, option) for operand in operands), strict=True)
            if name in ("log", "sqrt"):
                ends = ((max(end, _ZERO),) for (end,) in ends)  # type: ignore[assignment]
            low, high = (_uncached(FUNCTIONS[name])(*end) for end in ends)  # every one increases
            return low, high
        case ast.IfExp(test, body, orelse):
            truths = _truths(_bounds(test, option))
            return _hull([_bounds(body if truth else orelse, option) for truth in truths])
        case ast.UnaryOp(op, operand):
            low, high = _bounds(operand, option)
            if isinstance(op, ast.Not):
                return _hull([(Decimal(not truth),) * 2 for truth in _truths((low, high))])
            return (-high, -low) if isinstance(op, ast.USub) else (low, high)
        case ast.BoolOp(op, operands):
            results = []
            for bounds in (_bounds(operand, option) for operand in operands):
                if isinstance(op, ast.Or) in (truths := _truths(bounds)):
                    results.append(bounds)
                    if len(truths) == 1:
                        break
            return _hull([*results, bounds])
        case ast.Compare(left, ops, others):
            pairs = itertools.pairwise(_bounds(operand, option) for operand in (left, *others))
            lows, highs = zip(*map(_compared, ops, pairs), strict=True)
            return min(lows), min(highs)
    return _ANYTHING


def _operated(op: ast.operator, a: Interval, b: Interval) -> Interval:
    if isinstance(op, ast.Mod):
        return (_ZERO, b[1]) if b[0] > 0 else _ANYTHING
    has_pole = isinstance(op, ast.Div | ast.FloorDiv) and b[0] <= 0 <= b[1]
    if has_pole or (isinstance(op, ast.Pow) and (a[0] < 0 or (a[0] == 0 and b[0] <= 0))):
        return _ANYTHING
    # The rest are monotone in each operand. A corner such as 0 * inf lies between the others.
    corners = (_uncached(OPERATORS[type(op)])(x, y) for x in set(a) for y in set(b))
    defined = [corner for corner in corners if not corner.is_nan()] or list(_ANYTHING)
    return min(defined), max(defined)


def _compared(op: ast.cmpop, pair: tuple[Interval, Interval]) -> Interval:
    a, b = ((rounded(low), rounded(high)) for low, high in pair)
    results = [Decimal(COMPARISONS[type(op)](x, y)) for x in a for y in b]
    if isinstance(op, ast.Eq | ast.NotEq) and a[0] <= b[1] and b[0] <= a[1]:
        results.append(Decimal(isinstance(op, ast.Eq)))
    return min(results), max(results)


def _truths(bounds: Interval) -> list[bool]:
    """List the truth values that a condition within these bounds may have."""
    return [False] * (bounds[0] <= 0 <= bounds[1]) + [True] * any(bounds)


def _hull(intervals: list[Interval]) -> Interval:
    return min(low for low, _ in intervals), max(high for _, high in intervals)


def _uncached(function: Callable[..., Decimal]) -> Callable[..., Decimal]:
    """Keep the infinities of this arithmetic out of the cache of the formula's own."""
    return getattr(function, "__wrapped__", function)
