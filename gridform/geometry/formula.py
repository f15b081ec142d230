"""Formula text, parsed against a list of allowed names and never run as Python."""

import ast
import warnings
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError, suggest
from gridform.model.arrays import Floats

MAX_LENGTH = 2000
MAX_NESTING = 32


class _Operation(NamedTuple):
    value: Callable[..., Any]
    partials: tuple[Callable[..., Any], ...]


def _rule(value: Callable[..., Any], *partials: Callable[..., Any]) -> _Operation:
    return _Operation(value, partials)


_CONSTANTS = {"pi": np.pi, "e": np.e}
_FUNCTIONS = {
    "sin": _rule(np.sin, np.cos),
    "cos": _rule(np.cos, lambda a: -np.sin(a)),
    "tan": _rule(np.tan, lambda a: 1 / np.cos(a) ** 2),
    "asin": _rule(np.arcsin, lambda a: 1 / np.sqrt(1 - a * a)),
    "acos": _rule(np.arccos, lambda a: -1 / np.sqrt(1 - a * a)),
    "atan": _rule(np.arctan, lambda a: 1 / (1 + a * a)),
    "sinh": _rule(np.sinh, np.cosh),
    "cosh": _rule(np.cosh, np.sinh),
    "tanh": _rule(np.tanh, lambda a: 1 / np.cosh(a) ** 2),
    "asinh": _rule(np.arcsinh, lambda a: 1 / np.sqrt(a * a + 1)),
    "acosh": _rule(np.arccosh, lambda a: 1 / np.sqrt(a * a - 1)),
    "atanh": _rule(np.arctanh, lambda a: 1 / (1 - a * a)),
    "exp": _rule(np.exp, np.exp),
    "log": _rule(np.log, lambda a: 1 / a),
    "log10": _rule(np.log10, lambda a: 1 / (a * np.log(10))),
    "sqrt": _rule(np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    "abs": _rule(np.abs, np.sign),
    "atan2": _rule(np.arctan2, lambda a, b: b / (a * a + b * b), lambda a, b: -a / (a * a + b * b)),
    "hypot": _rule(np.hypot, lambda a, b: a / np.hypot(a, b), lambda a, b: b / np.hypot(a, b)),
    "min": _rule(np.minimum, lambda a, b: 1.0 * (a <= b), lambda a, b: 1.0 * (a > b)),
    "max": _rule(np.maximum, lambda a, b: 1.0 * (a >= b), lambda a, b: 1.0 * (a < b)),
}
_FUNCTIONS["ln"] = _FUNCTIONS["log"]
_FUNCTIONS |= {"arc" + name[1:]: _FUNCTIONS[name] for name in _FUNCTIONS if name[1:] in _FUNCTIONS}
_OPERATORS: dict[type, _Operation] = {
    ast.Add: _rule(np.add, lambda a, b: 1.0, lambda a, b: 1.0),
    ast.Sub: _rule(np.subtract, lambda a, b: 1.0, lambda a, b: -1.0),
    ast.Mult: _rule(np.multiply, lambda a, b: b, lambda a, b: a),
    ast.Div: _rule(np.divide, lambda a, b: 1 / b, lambda a, b: -a / (b * b)),
    ast.Pow: _rule(np.power, lambda a, b: b * a ** (b - 1), lambda a, b: a**b * np.log(a)),
    ast.USub: _rule(np.negative, lambda a: -1.0),
    ast.UAdd: _rule(np.positive, lambda a: 1.0),
}


class Formula:
    """An arithmetic expression in named variables. ``^`` is a power; ``a = b`` means a − b.

    Where the formula has no value, as for the root of a negative number, the result is NaN.
    """

    def __init__(self, text: str, variables: Sequence[str] = ("x", "y", "z")) -> None:
        self.text, self.variables = text, tuple(variables)
        pending, steps = [self._parse()], []
        while pending:
            step, operands = self._translate(pending.pop())
            steps.append(step)
            pending += operands
        self._program = steps[::-1]

    def __call__(self, *values: ArrayLike) -> Floats:
        """Evaluate for arrays of the variables, in their order."""
        return self._run(values, differentiate=False)[0]

    def with_gradient(self, *values: ArrayLike) -> tuple[Floats, Floats]:
        """Return the value and its exact derivatives, which make up a last axis."""
        return self._run(values, differentiate=True)

    def _run(self, values: Sequence[ArrayLike], differentiate: bool) -> tuple[Floats, Floats]:
        arrays = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in values))
        shape = arrays[0].shape if arrays else ()
        seeds = np.eye(len(arrays))
        stack: list[tuple[Any, Any]] = []
        with np.errstate(all="ignore"):
            for step in self._program:
                if isinstance(step, str):
                    index = self.variables.index(step)
                    stack.append((arrays[index], seeds[index] if differentiate else None))
                elif isinstance(step, _Operation):
                    stack.append(_apply(step, [stack.pop() for _ in step.partials][::-1]))
                else:
                    stack.append((np.float64(step), None))
        value, slope = stack.pop()
        gradient = np.broadcast_to(0.0 if slope is None else slope, (*shape, len(arrays)))
        return np.array(np.broadcast_to(value, shape)), gradient

    def _parse(self) -> ast.expr:
        text = self.text
        if not isinstance(text, str):
            raise InputError(f"A formula must be text, not {type(text).__name__}.")
        if len(text) > MAX_LENGTH:
            self._refuse(f"has {len(text)} characters; the limit is {MAX_LENGTH}.")
        if max(accumulate((c in "([{") - (c in ")]}") for c in text), default=0) > MAX_NESTING:
            self._refuse(f"nests brackets more deeply than the limit of {MAX_NESTING}.")
        if "#" in text:
            self._refuse("holds '#', which is not arithmetic.")
        source = " ".join(text.split()).replace("^", "**").replace("−", "-").replace("==", "=")
        try:
            with warnings.catch_warnings(action="ignore"):
                sides = [ast.parse(side.strip(), mode="eval").body for side in source.split("=")]
        except (SyntaxError, ValueError):
            self._refuse("is not complete arithmetic. Check the brackets, and write 2*x for 2x.")
        except (RecursionError, MemoryError):
            self._refuse("nests its operations too deeply.")
        if len(sides) > 2:
            self._refuse("has more than one '='.")
        return sides[0] if len(sides) == 1 else ast.BinOp(sides[0], ast.Sub(), sides[1])

    def _translate(self, node: ast.expr) -> tuple[str | float | _Operation, list[ast.expr]]:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if not abs(number) < 1e300:
                    self._refuse("holds a number that is too large.")
                return float(number), []
            case ast.Name(id=name):
                if name in self.variables:
                    return name, []
                if name not in _CONSTANTS:
                    known = [*self.variables, *_CONSTANTS]
                    self._refuse(f"uses the unknown name {name!r}. {suggest(name, known)}")
                return _CONSTANTS[name], []
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)], [left, right]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [operand]
            case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
                if name not in _FUNCTIONS:
                    self._refuse(f"uses the unknown function {name!r}. {suggest(name, _FUNCTIONS)}")
                if len(operands) != (wanted := len(_FUNCTIONS[name].partials)):
                    self._refuse(f"gives {name} {len(operands)} arguments; it takes {wanted}.")
                return _FUNCTIONS[name], operands
        self._refuse(
            f"may hold only numbers, the names {', '.join([*self.variables, *_CONSTANTS])}, "
            "the operators + - * / ^, and functions such as sin(...)."
        )

    def _refuse(self, reason: str) -> NoReturn:
        shown = self.text if len(self.text) <= 70 else self.text[:67] + "..."
        raise InputError(f"The formula {shown!r} {reason}") from None


def _apply(operation: _Operation, operands: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    """Apply an operation and the chain rule. A slope of ``None`` marks a constant."""
    values = [value for value, _ in operands]
    terms = [
        # Where the inner slope is zero so is the product, even if the outer one is infinite.
        np.where(slope == 0, 0.0, np.asarray(partial(*values))[..., None] * slope)
        for partial, (_, slope) in zip(operation.partials, operands, strict=True)
        if slope is not None
    ]
    return operation.value(*values), sum(terms) if terms else None
