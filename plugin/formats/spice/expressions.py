"""Parameters and their arithmetic, by ngspice's rules. Expressions are parsed, never executed."""

from __future__ import annotations

import contextlib
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from modalspice.formats.spice.cards import Unsupported
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import Tree, parse, too_deep
from modalspice.models.errors import InputError
from modalspice.models.words import counted

_MAX_CALLS = 10_000


def _power(base: float, exponent: float) -> float:
    return math.pow(abs(base), exponent)


_UNARY: dict[str, Callable[..., float]] = {"+": operator.pos, "-": operator.neg, "!": operator.not_}
_BINARY: dict[str, Callable[..., float]] = {
    "||": lambda a, b: bool(a or b),
    "&&": lambda a, b: bool(a and b),
    **{"==": operator.eq, "!=": operator.ne, "<>": operator.ne},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"%": math.fmod, "^": _power, "**": _power},
}
_PLAIN = "sqrt exp log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil pow"
_FUNCTIONS: dict[str, Callable[..., float]] = {name: getattr(math, name) for name in _PLAIN.split()}
_FUNCTIONS |= dict.fromkeys(("ln", "log"), lambda x: math.log(x))
_FUNCTIONS |= {"abs": abs, "min": min, "max": max, "int": math.trunc, "nint": round, "pwr": _power}
_FUNCTIONS |= {"sqr": lambda x: x * x, "sgn": lambda x: (x > 0) - (x < 0)}
_VARIABLES = ("time", "hertz", "temper")
_OF_NGSPICE = {"gauss", "agauss", "unif", "aunif", "limit", "u", "u2", "uramp", "pwl", "ddt"}
_OF_NGSPICE |= {"eq0", "ne0", "gt0", "lt0", "ge0", "le0"}


@dataclass(eq=False)
class Parameters:
    """One level of names. A name that is not here is looked up in `outer`.

    A definition is evaluated on first use. Within it, its own name means the outer one.
    """

    outer: Parameters | None = None
    definitions: dict[str, str] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    _values: dict[str, float | None] = field(default_factory=dict)

    @classmethod
    def of(cls, expressions: Mapping[str, str], outer: Parameters | None = None) -> Parameters:
        """Define each key, which is a name or a function such as `area(w, h)`."""
        level = cls(outer)
        for key, expression in expressions.items():
            name, *arguments = re.findall(r"\w+", key.lower())
            if "(" in key:
                level.functions[name] = arguments, expression
            else:
                level.definitions[name] = expression
        return level

    def evaluate(self, expression: str) -> float:
        value = number_of(expression)
        try:
            value = self._of(parse(expression), [0]) if value is None else value
        except RecursionError:
            raise too_deep(expression) from None
        if not abs(value) < 1e300:
            raise InputError(f"{expression[:40]!r} has no finite value. Check its arithmetic.")
        return value

    def require_defined(self, tree: Tree, known: Collection[str] = ()) -> None:
        """Refuse a name or function that ngspice would not know, even in a behavioural source."""
        for kind, name, _ in tree.walk():
            if kind == "name" and name not in (*_VARIABLES, "pi", "e", *known):
                with contextlib.suppress(Unsupported):
                    self.evaluate(name)
            is_own = kind == "call" and not (name in _FUNCTIONS or name in _OF_NGSPICE)
            if is_own and (found := self._function(name)) and name not in known:
                arguments, body = found
                self.require_defined(parse(body), [*known, name, *arguments])

    def _value(self, name: str, calls: list[int]) -> float:
        if name in self._values:
            if (known := self._values[name]) is None:
                raise InputError(f"parameter {name} depends on itself. Break the circle.")
            return known
        if name in self.definitions:
            tree, level = parse(self.definitions[name]), self
            if self.outer and name in tree.names:
                level = Parameters(self, _values={name: self.outer._value(name, calls)})
            self._values[name] = None
            try:
                found = level._of(tree, calls)
            finally:
                del self._values[name]
            self._values[name] = found
            return found
        if self.outer:
            return self.outer._value(name, calls)
        if name in _VARIABLES:
            raise Unsupported(f"it depends on {name}")
        raise InputError(f"{name[:40]!r} is neither a number nor a parameter. Define it by .param.")

    def _function(self, name: str) -> tuple[list[str], str] | None:
        """Return the arguments and the body of a user's function, or None for a built-in one."""
        if name in self.functions:
            return self.functions[name]
        if self.outer:
            return self.outer._function(name)
        if name in _FUNCTIONS:
            return None
        if name in _OF_NGSPICE:
            raise Unsupported(f"it uses {name}()")
        raise InputError(f"there is no function {name[:40]}. Define it by .func.")

    def _of(self, tree: Tree, calls: list[int]) -> float:
        """Evaluate a tree. `calls` counts the calls of users' functions, which can multiply."""
        kind, text, branches = tree
        if kind == "number":
            return number_of(text) or 0.0
        if kind == "name":
            return self._value(text, calls)
        if kind == "probe":
            raise Unsupported(f"it uses {text}()")
        own = self._function(text) if kind == "call" else None
        values = [self._of(branch, calls) for branch in branches]
        if kind == "choice":
            return values[1] if values[0] else values[2]
        if kind != "call":
            if not (function := (_BINARY if kind == "binary" else _UNARY).get(text)):
                raise InputError(f"{text} is not plain arithmetic here. Write it as in ngspice.")
            return _guarded(function, *values)
        try:
            if not own:
                return _guarded(_FUNCTIONS[text], *values)
            arguments: dict[str, float | None] = dict(zip(own[0], values, strict=True))
        except (TypeError, ValueError):
            raise InputError(f"{text} does not take {counted(len(values), 'argument')}.") from None
        calls[0] += 1
        if calls[0] > _MAX_CALLS:
            raise InputError(f"{text} leads to over {_MAX_CALLS:,} calls. Simplify it.")
        return Parameters(self, _values=arguments)._of(parse(own[1]), calls)


def _guarded(function: Callable[..., float], *arguments: float) -> float:
    """Apply a function, with NaN for a failure, since a condition's branch may go unused."""
    try:
        return float(function(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan
