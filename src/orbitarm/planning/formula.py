"""Formulas in the time `t`, with two exact derivatives. They are parsed, never run as Python."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable

import numpy as np

from orbitarm.errors import InputError, unknown
from orbitarm.linalg import Array

_LONGEST = 1000  # Characters.
_CONSTANTS = {"pi": math.pi, "deg": math.pi / 180}

# Each function's value and its first two derivatives.
_FUNCTIONS: dict[str, Callable[[Array], tuple[Array, Array, Array]]] = {
    "sin": lambda x: (np.sin(x), np.cos(x), -np.sin(x)),
    "cos": lambda x: (np.cos(x), -np.sin(x), -np.cos(x)),
    "tan": lambda x: (np.tan(x), np.cos(x) ** -2, 2 * np.tan(x) * np.cos(x) ** -2),
    "atan": lambda x: (np.arctan(x), 1 / (1 + x * x), -2 * x / (1 + x * x) ** 2),
    "tanh": lambda x: (y := np.tanh(x), 1 - y * y, -2 * y * (1 - y * y)),
    "exp": lambda x: (y := np.exp(x), y, y),
    "log": lambda x: (np.log(x), 1 / x, -1 / x**2),
    "sqrt": lambda x: (y := np.sqrt(x), 0.5 / y, -0.25 / y**3),
    # A quintic step, from 0 at x = 0 to 1 at x = 1.
    "smooth": lambda x: (
        (s := x.clip(0, 1)) ** 3 * (10 - 15 * s + 6 * s * s),
        30 * (s * (1 - s)) ** 2,
        60 * s * (1 - s) * (1 - 2 * s),
    ),
}


class Formula:
    """An expression of numbers, `t`, `pi`, `deg`, + - * / ^, and the functions above."""

    def __init__(self, text: str | float) -> None:
        self.text = str(text).strip()
        if len(self.text) > _LONGEST:
            raise InputError(f"a formula can have at most {_LONGEST} characters")
        try:
            self._tree = ast.parse(self.text.replace("^", "**"), mode="eval").body
            _jet(self._tree, np.zeros(0))
        except InputError:
            raise
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
            raise InputError(f"'{self.text}' is not a formula") from None

    def at(self, times: Array) -> Array:
        """The values, rates and accelerations at `times`, as three rows."""
        with np.errstate(all="ignore"):
            rows = _jet(self._tree, times)
        for index in np.flatnonzero(~np.isfinite(rows).all(0))[:1]:
            raise InputError(f"'{self.text}' or its rate is not finite at t = {times[index]:g}")
        return rows


def _jet(node: ast.expr, t: Array) -> Array:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.outer([float(number), 0, 0], np.ones_like(t))
        case ast.Name(id="t"):
            return np.stack((t, np.ones_like(t), np.zeros_like(t)))
        case ast.Name(id=name):
            if name not in _CONSTANTS:
                raise unknown("name", name, ["t", *_CONSTANTS])
            return _jet(ast.Constant(_CONSTANTS[name]), t)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _jet(operand, t) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow()):
            return _combine(node.op, _jet(node.left, t), _jet(node.right, t))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            if name not in _FUNCTIONS:
                raise unknown("function", name, _FUNCTIONS)
            return _chain(_FUNCTIONS[name], _jet(argument, t))
    raise InputError(f"a formula cannot contain '{ast.unparse(node)}'")


def _combine(operator: ast.operator, a: Array, b: Array) -> Array:
    match operator:
        case ast.Add():
            return a + b
        case ast.Sub():
            return a - b
        case ast.Div():
            return _product(a, _power(b, -np.ones_like(b[0])))
        case ast.Pow() if not b[1:].any():
            return _power(a, b[0])
        case ast.Pow():
            return _chain(_FUNCTIONS["exp"], _product(b, _chain(_FUNCTIONS["log"], a)))
    return _product(a, b)


def _product(a: Array, b: Array) -> Array:
    second = a[2] * b[0] + 2 * a[1] * b[1] + a[0] * b[2]
    return np.stack((a[0] * b[0], a[1] * b[0] + a[0] * b[1], second))


def _power(a: Array, n: Array) -> Array:
    return _chain(lambda x: (x**n, _times(n, x ** (n - 1)), _times(n * n - n, x ** (n - 2))), a)


def _chain(function: Callable[[Array], tuple[Array, Array, Array]], a: Array) -> Array:
    value, slope, bend = function(a[0])
    return np.stack((value, _times(a[1], slope), _times(a[1] ** 2, bend) + _times(a[2], slope)))


def _times(factor: Array, other: Array) -> Array:
    """A product in which a zero `factor` wins even over infinity, as in the rate of sqrt(0)."""
    return np.where(factor == 0, 0.0, factor * other)
