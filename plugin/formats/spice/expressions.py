"""Parameters and their arithmetic, by ngspice's rules. Expressions are parsed, never executed."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from modalspice.formats.spice.cards import Unsupported, number_at
from modalspice.models.errors import InputError
from modalspice.models.words import counted

_MAX_CALLS = 10_000

_SYMBOL = re.compile(r"[a-z_]\w*|\*\*|[<>=!]=|<>|&&|\|\||\S")
_CLOSERS = {"(": ")", "{": "}", "'": "'", '"': '"'}
_POWER = 7


def _power(base: float, exponent: float) -> float:
    return math.pow(abs(base), exponent)


_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (2, lambda a, b: bool(a or b)),
    "&&": (3, lambda a, b: bool(a and b)),
    "==": (4, operator.eq),
    "!=": (4, operator.ne),
    "<>": (4, operator.ne),
    "<": (4, operator.lt),
    "<=": (4, operator.le),
    ">": (4, operator.gt),
    ">=": (4, operator.ge),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    "/": (6, operator.truediv),
    "%": (6, math.fmod),
    "^": (_POWER, _power),
    "**": (_POWER, _power),
}
_PLAIN = "sqrt exp log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil pow"
_FUNCTIONS: dict[str, Callable[..., float]] = {name: getattr(math, name) for name in _PLAIN.split()}
_FUNCTIONS |= dict.fromkeys(("ln", "log"), lambda x: math.log(x))
_FUNCTIONS |= {"abs": abs, "min": min, "max": max, "int": math.trunc, "nint": round, "pwr": _power}
_FUNCTIONS |= {"sqr": lambda x: x * x, "sgn": lambda x: (x > 0) - (x < 0)}


@dataclass(eq=False)
class Parameters:
    """One level of names. A name that is not here is looked up in `outer`.

    A definition is an expression with the level that it is read in, and is evaluated on first use.
    """

    outer: Parameters | None = None
    definitions: dict[str, tuple[str, Parameters]] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    mil_is_milli: bool = False
    _values: dict[str, float | None] = field(default_factory=dict)

    def define(self, key: str, expression: str, level: Parameters | None = None) -> None:
        """Define `key`, which is a name or a function such as `area(w, h)`."""
        name, *arguments = re.findall(r"\w+", key.lower())
        if "(" in key:
            self.functions[name] = arguments, expression
        else:
            self.definitions[name] = expression, level or self

    @cached_property
    def as_in_ngspice(self) -> Parameters:
        """The same names, with the values that ngspice gives them."""
        twin = Parameters(self.outer and self.outer.as_in_ngspice, {}, self.functions, True)
        for name, (expression, level) in self.definitions.items():
            twin.define(name, expression, None if level is self else level.as_in_ngspice)
        return twin

    def evaluate(self, expression: str) -> float:
        try:
            value = _Parser(expression, self, [0]).whole()
        except RecursionError:
            raise InputError(f"{expression[:40]!r} is nested too deeply. Simplify it.") from None
        if not abs(value) < 1e300:
            raise InputError(f"{expression[:40]!r} has no finite value. Check its arithmetic.")
        return value

    def value(self, name: str, calls: list[int]) -> float:
        if name in self._values:
            known = self._values[name]
            if known is None:
                raise InputError(f"parameter {name} depends on itself. Break the circle.")
            return known
        if name in self.definitions:
            self._values[name] = None
            try:
                found = _Parser(*self.definitions[name], calls).whole()
            finally:
                del self._values[name]
            self._values[name] = found
            return found
        if self.outer:
            return self.outer.value(name, calls)
        if name in ("time", "hertz", "temper"):
            raise Unsupported(f"it depends on {name}")
        raise InputError(f"{name[:40]!r} is neither a number nor a parameter. Define it by .param.")

    def function(self, name: str) -> tuple[list[str], str] | None:
        return self.functions.get(name) or (self.outer.function(name) if self.outer else None)


def _guarded(function: Callable[..., float], *arguments: float) -> float:
    """Apply a function, with NaN for a failure, since a condition's branch may go unused."""
    try:
        return float(function(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


class _Parser:
    """Evaluates by precedence climbing. `calls` counts calls of users' functions, to limit them."""

    def __init__(self, text: str, names: Parameters, calls: list[int]) -> None:
        self._text, self._names, self._calls = text.lower(), names, calls
        if names.mil_is_milli:
            self._text = re.sub(r"(?<![\w.])([\d.]+m)il", r"\1", self._text)
        self._at = 0
        self._next: str | float = ""
        self._take()

    def _take(self) -> str | float:
        taken, symbol = self._next, _SYMBOL.search(self._text, self._at)
        number = symbol and symbol[0] not in "+-" and number_at(self._text, symbol.start())
        self._next, self._at = number or ((symbol[0], symbol.end()) if symbol else ("", self._at))
        return taken

    def _fault(self) -> InputError:
        return InputError(
            f"{self._text[:60]!r} is not a number or plain arithmetic. Write it as in 4.7k or "
            "{2*width}."
        )

    def _expect(self, symbol: str) -> None:
        if self._take() != symbol:
            raise self._fault()

    def whole(self) -> float:
        value = self._expression(0)
        self._expect("")
        return value

    def _expression(self, weakest: int) -> float:
        value = self._operand()
        while isinstance(self._next, str) and self._next in _BINARY:
            strength, function = _BINARY[self._next]
            if strength <= weakest:
                return value
            self._take()
            value = _guarded(function, value, self._expression(strength))
        if self._next == "?" and not weakest:
            self._take()
            chosen = self._expression(0)
            self._expect(":")
            other = self._expression(0)
            return chosen if value else other
        return value

    def _operand(self) -> float:
        token = self._take()
        if not isinstance(token, str):
            return token
        if token in ("+", "-", "!"):
            value = self._expression(_POWER - 1)
            return {"+": value, "-": -value, "!": float(not value)}[token]
        if token in _CLOSERS:
            value = self._expression(0)
            self._expect(_CLOSERS[token])
            return value
        if not token.isidentifier():
            raise self._fault()
        return self._call(token) if self._next == "(" else self._names.value(token, self._calls)

    def _call(self, name: str) -> float:
        own = self._names.function(name)
        if not own and name not in _FUNCTIONS:
            if name in ("v", "i", "gauss", "agauss", "unif", "aunif", "limit", "ternary_fcn"):
                raise Unsupported(f"it uses {name}()")
            raise InputError(f"there is no function {name[:40]}. Define it by .func.")
        arguments = []
        while self._next in ("(", ",") and (self._take() == "," or self._next != ")"):
            arguments.append(self._expression(0))
        self._expect(")")
        try:
            if not own:
                return _guarded(_FUNCTIONS[name], *arguments)
            values: dict[str, float | None] = dict(zip(own[0], arguments, strict=True))
        except (TypeError, ValueError):
            raise InputError(
                f"{name} does not take {counted(len(arguments), 'argument')}."
            ) from None
        self._calls[0] += 1
        if self._calls[0] > _MAX_CALLS:
            raise InputError(f"{name} leads to over {_MAX_CALLS:,} calls. Simplify it.")
        inner = Parameters(self._names, mil_is_milli=self._names.mil_is_milli, _values=values)
        return _Parser(own[1], inner, self._calls).whole()
