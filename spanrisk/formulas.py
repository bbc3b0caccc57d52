"""Formulas from a study, run through an allow-listed syntax tree. No text is ever executed."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from spanrisk.arrays import Floats
from spanrisk.errors import InputError, quoted, suggest
from spanrisk.units import DIMENSIONLESS, Dimension

MAX_LENGTH = 50_000
MAX_DEPTH = 100
MAX_TERMS = 2_000
_TOO_LONG = f"the formula is too long: the limit is {MAX_TERMS:,} terms in one sum, and {MAX_DEPTH} levels"
_TOO_DEEP = f"the formula is nested too deeply: the limit is {MAX_DEPTH} levels"
_TOO_LARGE = "the formula holds too large a number: the limit is 1e308"
_SPLIT_IT = "Give its parts names under `parameters`."

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|([^\W\d]\w*)")
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "≥": ">=", "≤": "<=", "≠": "!="})
_LOGIC = ("and", "or", "not")
_SYMBOLS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.And: "and", ast.Or: "or",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    # An undefined operand must stay undefined, where NumPy would call the comparison false.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _all(*terms: Any) -> Any:
    some_false = reduce(np.logical_or, (term == 0 for term in terms))
    return np.where(some_false, 0.0, reduce(np.minimum, (np.abs(np.sign(term)) for term in terms)))


def _not(term: Any) -> Any:
    return 1 - np.abs(np.sign(term))


COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
_OF_PURE_NUMBERS = {"exp": np.exp, "log": np.log, "log10": np.log10, "sin": np.sin, "cos": np.cos, "tan": np.tan}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **_OF_PURE_NUMBERS,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "where": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **_FUNCTIONS,
    **COMPARISONS,
    "+": lambda *terms: reduce(np.add, terms),
    "negative": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "and": _all,
    "or": lambda *terms: _not(_all(*map(_not, terms))),
    "not": _not,
}


@dataclass(frozen=True)
class Formula:
    """A number (`operation` is "number"), a name ("name"), or an operation on other formulas."""

    operation: str
    operands: tuple["Formula", ...] = ()
    number: float = 0.0
    name: str = ""

    @cached_property
    def names(self) -> frozenset[str]:
        if self.operation == "name":
            return frozenset([self.name])
        return frozenset().union(*(operand.names for operand in self.operands))

    def evaluate(self, values: Mapping[str, Floats | float]) -> Floats:
        """The value for each row. It is NaN or infinite where the formula is undefined."""
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(values), dtype=float)

    def _evaluate(self, values: Mapping[str, Floats | float]) -> Any:
        if self.operation == "number":
            return np.float64(self.number)
        if self.operation == "name":
            return values[self.name]
        if self.operation == "+":  # term by term, so that a long sum holds two columns at a time
            return reduce(np.add, (operand._evaluate(values) for operand in self.operands))
        return _OPERATIONS[self.operation](*(operand._evaluate(values) for operand in self.operands))

    def dimension(self, known: Mapping[str, Dimension | None]) -> Dimension | None:
        """The dimension of the result, or None where a literal or a name without a unit leaves it open."""
        if not self.operands:
            return known[self.name] if self.operation == "name" else None
        found = [operand.dimension(known) for operand in self.operands]
        if self.operation in ("+", "min", "max", "where", *COMPARISONS):
            alike = found[1:] if self.operation == "where" else found
            distinct = sorted({str(dimension) for dimension in alike if dimension})
            if len(distinct) > 1:
                raise InputError(
                    f"the formula adds or compares {distinct[0]} and {distinct[1]}", "Check the units of its terms."
                )
            return None if None in alike or self.operation in COMPARISONS else alike[0]
        first = found[0]
        if first is None or self.operation in _LOGIC:
            return None
        if self.operation in ("*", "/"):
            return found[1] and first * found[1] ** (1 if self.operation == "*" else -1)
        if self.operation == "**":
            exponent = math.nan if self.operands[1].names else float(self.operands[1].evaluate({}))
            return first**exponent if abs(exponent) <= 100 else None
        if self.operation in _OF_PURE_NUMBERS and first != DIMENSIONLESS:
            raise InputError(
                f"the formula takes {self.operation} of a quantity in {first}", "Divide it by a reference value."
            )
        return first**0.5 if self.operation == "sqrt" else first


def parse_formula(text: str, known: Mapping[str, object]) -> Formula:
    """Reads a formula that may use the `known` names."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}", _SPLIT_IT)
    if "^" in text and not re.search(r"\d\s*[^\W\d_eE]", text):
        raise InputError(f"'^' is not an operator in {quoted(text)}", "Write a power as **.")
    if stray := re.search(r"[#\\'\"\0]", text):
        raise InputError(f"a formula cannot hold the character {stray[0]!r}")
    names: list[str] = []

    def alias(token: re.Match[str]) -> str:
        """Hides names from Python, so that its keywords, such as lambda, can be names too."""
        if token[1] is None or token[1] in _LOGIC:
            return token[0]
        names.append(token[1])
        return f" _{len(names) - 1}"

    try:
        tree = ast.parse(_TOKEN.sub(alias, " ".join(text.translate(_TYPESET).split())).strip(), mode="eval")
    except (RecursionError, MemoryError):
        raise InputError(_TOO_LONG, _SPLIT_IT) from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise InputError(_TOO_DEEP, _SPLIT_IT) from None
        if "integer string conversion" in str(error):
            raise InputError(_TOO_LARGE) from None
        with_unit = re.search(r"\d\s*([^\W\d_eE]|%)", text)
        raise InputError(
            f"cannot read the formula {quoted(text)}",
            "A formula holds no units: give the quantity a name under `parameters`, and write products with *."
            if with_unit
            else "Check its brackets and operators.",
        ) from None
    return _Reader(names, known).read(tree.body, 0)


@dataclass(frozen=True)
class _Reader:
    names: list[str]
    known: Mapping[str, object]

    def read(self, node: ast.expr, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP, _SPLIT_IT)

        def apply(operation: str, *operands: ast.expr) -> Formula:
            return Formula(operation, tuple(self.read(operand, depth + 1) for operand in operands))

        match node:
            case ast.Constant(value=int() | float() as number):
                if abs(number) > 1e308:
                    raise InputError(_TOO_LARGE)
                return Formula("number", number=float(number))
            case ast.Name():
                return self._name(self._original(node))
            case ast.UnaryOp(op=ast.UAdd()):
                return self.read(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub() | ast.Not()):
                return apply("negative" if isinstance(node.op, ast.USub) else "not", node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return apply("+", *_terms(node))
            case ast.BinOp() if type(node.op) in _SYMBOLS:
                return apply(_SYMBOLS[type(node.op)], node.left, node.right)
            case ast.BoolOp():
                return apply(_SYMBOLS[type(node.op)], *node.values)
            case ast.Compare(ops=[operator], comparators=[right]):
                return apply(_SYMBOLS[type(operator)], node.left, right)
            case ast.Compare():
                sides = [self.read(side, depth + 1) for side in (node.left, *node.comparators)]
                if any("and" in _operations(side) for side in sides[1:-1]):  # each level would double the work
                    raise InputError("the middle of a chained comparison cannot be another chain")
                links = (Formula(_SYMBOLS[type(op)], (sides[i], sides[i + 1])) for i, op in enumerate(node.ops))
                return Formula("and", tuple(links))
            case ast.Call(func=ast.Name() as function, keywords=[]):
                return apply(_checked_function(self._original(function), len(node.args)), *node.args)
        raise InputError(
            "the formula uses something that formulas do not have",
            f"They have + - * / **, comparisons, and, or, not, pi and {', '.join(_FUNCTIONS)}.",
        )

    def _original(self, node: ast.Name) -> str:
        if not re.fullmatch(r"_\d+", node.id, re.ASCII) or int(node.id[1:]) >= len(self.names):
            raise InputError("the formula holds a character that is not a letter, a digit or an operator")
        return self.names[int(node.id[1:])]

    def _name(self, name: str) -> Formula:
        if name in self.known:
            return Formula("name", name=name)
        if name == "pi":
            return Formula("number", number=math.pi)
        raise InputError(f"unknown name {quoted(name)}", suggest(name, self.known))


def _operations(formula: Formula) -> set[str]:
    return {formula.operation}.union(*map(_operations, formula.operands))


def _terms(node: ast.expr) -> list[ast.expr]:
    """Flattens a sum, so that its length does not count as depth."""
    terms: list[ast.expr] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        terms.append(node.right if isinstance(node.op, ast.Add) else ast.UnaryOp(ast.USub(), node.right))
        node = node.left
    if len(terms) >= MAX_TERMS:
        raise InputError(_TOO_LONG, _SPLIT_IT)
    return [node, *reversed(terms)]


def _checked_function(name: str, arguments: int) -> str:
    if name not in _FUNCTIONS:
        raise InputError(f"unknown function {quoted(name)}", suggest(name, _FUNCTIONS))
    if name in ("min", "max"):
        if arguments < 2:
            raise InputError(f"{name} takes two or more arguments")
    elif arguments != (wanted := 3 if name == "where" else 1):
        raise InputError(f"{name} takes {'one argument' if wanted == 1 else 'three arguments'}, not {arguments}")
    return name
