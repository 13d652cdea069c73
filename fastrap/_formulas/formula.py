"""A resource as a formula of an option. The text is parsed and interpreted, and never executed.

The arithmetic is decimal, so that 3 * 0.1 is 0.3 and floor(0.3 / 0.1) is 3.
"""

import ast
import decimal
import functools
import math
import operator
import re
import reprlib
import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NoReturn

from .._errors import InputError, suggestion
from .._models.option import Option, PartCells, exact_reliability
from .._models.user import as_real
from .._sizes import MAX_AMOUNT, MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH

VARIABLES = ("n", "k", "r", "T")
ARITHMETIC = decimal.Context(
    prec=28, Emax=308, traps=[decimal.Overflow, decimal.InvalidOperation, decimal.DivisionByZero]
)
# Comparisons, floor and ceil see fewer digits than are carried, so that 1 / 3 * 3 counts as 1.
rounded = decimal.Context(prec=22).plus
# Python reserves the word, which is a usual header for a failure rate.
_LAMBDA = "lambda__"


def _floor(x: Decimal) -> Decimal:
    return rounded(x).to_integral_value(decimal.ROUND_FLOOR)


# These take tens of microseconds, and most are of n alone or of a part alone.
_cached = functools.lru_cache(4096)
OPERATORS: dict[type, Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: lambda a, b: _floor(a / b),
    ast.Mod: lambda a, b: a - b * _floor(a / b),
    ast.Pow: _cached(lambda a, b: a**b if b else Decimal(1)),
}
FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "exp": _cached(Decimal.exp),
    "log": _cached(Decimal.ln),
    "sqrt": Decimal.sqrt,
    "min": min,
    "max": max,
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
}
COMPARISONS: dict[type, Callable[[Decimal, Decimal], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_GRAMMAR = f"numbers, names, arithmetic, comparisons, a if c else b, and {', '.join(FUNCTIONS)}"


class Formula:
    """A checked formula, which is called with an `Option` like a user's function.

    Attributes:
        names: The variables and columns that it names.
    """

    pickles_itself = True

    def __init__(self, text: str, place: str) -> None:
        self.text, self.names = " ".join(text.split()), dict[str, None]()
        self.place = f"{place}, formula {self.text[:200]!r}"
        if not self.text:
            self._refuse("is empty")
        if len(text) > MAX_FORMULA_LENGTH:
            self._refuse(f"{len(text):,} characters, where the most is {MAX_FORMULA_LENGTH:,}")
        source = "(" + re.sub(r"\blambda\b", _LAMBDA, text) + "\n)"
        try:
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            self._refuse(f"cannot be read; a formula may hold {_GRAMMAR}")
        self._check(self.tree, 0)

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.place}: {problem}") from None

    def _check(self, node: ast.expr, depth: int) -> None:
        """Refuse all syntax but that which `_value` knows, and collect the names."""
        if depth > MAX_FORMULA_DEPTH:
            self._refuse(f"has over {MAX_FORMULA_DEPTH} operations inside one another")
        match node:
            case ast.Constant(number) if type(number) in (int, float):
                if abs(number) > 1e308:  # type: ignore[arg-type]
                    self._refuse("a number overflows")
                return
            case ast.Name(name):
                node.id = "lambda" if name == _LAMBDA else name
                self.names[node.id] = None
                return
            case ast.BinOp(op=ast.BitXor()):
                self._refuse("^ is not offered; write ** for a power")
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                operands = [left, right]
            case ast.UnaryOp(ast.UAdd() | ast.USub() | ast.Not(), operand):
                operands = [operand]
            case ast.Compare(left, ops, others) if all(type(op) in COMPARISONS for op in ops):
                operands = [left, *others]
            case ast.IfExp(test, body, orelse):
                operands = [test, body, orelse]
            case ast.BoolOp(_, operands):
                pass
            case ast.Call(ast.Name(name), operands, []):
                if name not in FUNCTIONS:
                    self._refuse(f"unknown function {name!r}; {suggestion(name, FUNCTIONS)}")
                takes_many = name in ("min", "max")
                if not operands or takes_many != (len(operands) > 1):
                    self._refuse(
                        f"{name} takes {'two or more values' if takes_many else 'one value'}"
                    )
            case _:
                self._refuse(f"{ast.unparse(node)[:80]} is not allowed; it may hold {_GRAMMAR}")
        for operand in operands:
            self._check(operand, depth + 1)

    def columns_in(self, cells: PartCells, mission_time: float | None) -> list[str]:
        """List the columns that it names, in any branch, and refuse a name that means nothing."""
        if "T" in self.names and mission_time is None:
            self._refuse("T needs the key mission_time (--mission-time)")
        columns = []
        for name in (name for name in self.names if name not in VARIABLES):
            if (found := cells.find(name)) is None:
                known = dict.fromkeys([*VARIABLES, *cells.columns, *cells.other_names])
                hint = suggestion(name, filter(str.isidentifier, known))
                self._refuse(f"unknown name {name!r}; {hint}")
            columns.append(found[0])
        return columns

    def __call__(self, option: Option) -> Decimal:
        try:
            with decimal.localcontext(ARITHMETIC):
                return rounded(_value(self.tree, option))
        except decimal.Overflow:
            raise InputError("the value overflows") from None
        except ArithmeticError:
            raise InputError(
                "the value is undefined, as by a division by 0, the log of 0, "
                "or the log or a root of a negative number"
            ) from None


def _variable(name: str, option: Option) -> Decimal:
    if name == "r" and option._range:
        return exact_reliability(option.r)
    if name in VARIABLES:
        value = getattr(option, "time" if name == "T" else name)
    else:
        value = option.part[name]
    if type(value) not in (int, float, bool) or not math.isfinite(value):
        found = "nothing" if value is None else reprlib.repr(value)
        raise InputError(f"expected a number in the column {name}, got {found}")
    return Decimal(repr(+value))


def term_value(node: ast.expr, option: Option) -> Decimal | None:
    """Return the value of a part of a formula, or None if it is undefined for the option."""
    try:
        with decimal.localcontext(ARITHMETIC):
            return _value(node, option)
    except (ArithmeticError, InputError):
        return None


def _value(node: ast.expr, option: Option) -> Decimal:
    match node:
        case ast.Name(name):
            return _variable(name, option)
        case ast.Constant(number):
            return Decimal(repr(number))
        case ast.BinOp(left, op, right):
            value = OPERATORS[type(op)](_value(left, option), _value(right, option))
        case ast.Call(ast.Name(name), operands):
            value = FUNCTIONS[name](*(_value(operand, option) for operand in operands))
        case ast.IfExp(test, body, orelse):
            return _value(body if _value(test, option) else orelse, option)
        case ast.UnaryOp(op, operand):
            value = _value(operand, option)
            return {ast.USub: -value, ast.Not: Decimal(not value)}.get(type(op), value)
        case ast.BoolOp(op, operands):
            for operand in operands:
                if bool(value := _value(operand, option)) == isinstance(op, ast.Or):
                    break
        case ast.Compare(left, ops, others):
            value = rounded(_value(left, option))
            for comparison, other in zip(ops, others, strict=True):
                if not COMPARISONS[type(comparison)](
                    value, value := rounded(_value(other, option))
                ):
                    return Decimal(0)
            return Decimal(1)
    if not value.is_finite():  # decimal raises nothing for log(0) or 0 ** -1
        raise ArithmeticError
    return value


def checked_amount(value: Any) -> float:
    """Return a use of a resource. A float that is a short decimal but for rounding becomes that."""
    amount = as_real(value)
    if not isinstance(amount, float) or not 0 <= amount <= MAX_AMOUNT:
        found = f"{amount:.15g}" if isinstance(amount, float) else reprlib.repr(amount)
        raise InputError(f"expected a number from 0 to {MAX_AMOUNT:g}, got {found}")
    short = round(amount, 9)
    return short + 0.0 if abs(short - amount) <= 1e-15 * amount else amount
