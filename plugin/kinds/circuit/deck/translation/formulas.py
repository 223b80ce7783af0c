"""Numbers and expressions are rewritten with the functions and operators of plain ngspice.

ngspice has one evaluator for parameters and another for behavioural sources. A `.func` may serve
both, so each rewriting here uses only what the two agree on.
"""

import math
import re
from itertools import pairwise

from modalspice.formats.spice.numbers import number_of, portable
from modalspice.formats.spice.trees import Tree, parse, too_deep, written
from modalspice.kinds.circuit.deck.translation.reading import Reading
from modalspice.models.errors import InputError

# By name and number of arguments, in terms of x, y and z. These have one meaning everywhere.
_FUNCTIONS = {
    ("limit", 3): "min(max(x, min(y, z)), max(y, z))",
    ("pwrs", 2): "sgn(x)*abs(x)**y",
    ("ternary_fcn", 3): "x ? y : z",
    ("stp", 1): "(1 + sgn(x))/2",
    ("sign", 1): "sgn(x)",
    ("sign", 2): "abs(x)*sgn(y)",
    ("round", 1): "sgn(x)*floor(abs(x) + 0.5)",
    ("hypot", 2): "sqrt(x*x + y*y)",
    ("atan2", 2): f"y == 0 ? sgn(x)*{math.pi / 2} : atan(x/y) + (y < 0)*(x < 0 ? -1 : 1)*{math.pi}",
    ("db", 1): "sgn(x)*20*log10(abs(x))",
    ("buf", 1): "x > 0.5",
    ("inv", 1): "x <= 0.5",
    ("uplim", 3): "min(x, y + z) - min(max(x - y + z, 0), 2*z)**2/(4*z)",
    ("dnlim", 3): "max(x, y - z) + min(max(y - x + z, 0), 2*z)**2/(4*z)",
    ("fabs", 1): "abs(x)",
    **{(f"arc{name}", 1): f"a{name}(x)" for name in ("sin", "cos", "tan")},
}
_ONLY_IN_PARAMETERS = {("int", 1): "sgn(x)*floor(abs(x)*(1 + 1e-9))", ("sqr", 1): "x*x"}
_ONLY_IN_SOURCES = {("u", 1): "(1 + sgn(x))/2", ("uramp", 1): "max(x, 0)"}
_OPERATORS = {"=": "x == y", "\\": "sgn(x/y)*floor(abs(x/y))"}
# A source gets its parameters with a rounding error, so that n == 3 would be false for n = 3.
_EQUALITY = dict.fromkeys(("==", "="), "abs(x - y) <= 1e-12*abs(y)")
_EQUALITY |= dict.fromkeys(("!=", "<>"), "abs(x - y) > 1e-12*abs(y)")
_LOGIC = {"&": "x && y", "&&": "x && y", "|": "x || y", "||": "x || y", "xor": "x != y"}
_COMPARISONS = ("==", "!=", "<>", "<", "<=", ">", ">=", "&&", "||", "!")
_CONSTANTS = {"pi": repr(math.pi)}
_OF_OTHERS = {"temp": "temper", "e": repr(math.e)}
_WHOLE_POWER = f"(x < 0 ? cos({math.pi}*y) : 1)*abs(x)**y"


def filled(template: str, *arguments: Tree) -> Tree:
    """Return a template's tree with the arguments for its x, y and z."""
    return substituted(parse(template), dict(zip("xyz", arguments, strict=False)))


def substituted(tree: Tree, trees: dict[str, Tree]) -> Tree:
    if tree.kind == "name":
        return trees.get(tree.text, tree)
    return tree._replace(branches=tuple(substituted(branch, trees) for branch in tree.branches))


def value(reading: Reading, text: str, varying: bool = False) -> str:
    """Return a number or expression for stock ngspice; the text itself if it needs no change.

    `varying` says that it belongs to a behavioural source. What cannot be parsed is left for the
    reader, or for ngspice, to judge.
    """
    if number_of(text) is not None:
        return _number(reading, text)
    try:
        tree = parse(text, reading.dialect.name == "ltspice")
    except InputError:
        return text
    varying |= any(node.kind == "probe" or node.text == "time" for node in tree.walk())
    try:
        new = _Formula(reading, varying).of(tree)
        return text if new == tree else f"{{{written(new)}}}"
    except RecursionError:
        raise too_deep(text) from None


def braced(reading: Reading, text: str) -> str:
    """Return a value for a place where ngspice needs braces around an expression."""
    new = value(reading, text)
    plain = number_of(new) is not None or (new.isidentifier() and reading.dialect.is_ngspice)
    return new if plain or new[:1] in "{'" else f"{{{bare(new)}}}"


def bare(text: str) -> str:
    """Return an expression without braces or quotes, to be part of a larger one."""
    try:
        return f"({written(parse(text))})"
    except InputError:
        return text


def interpolated(x: Tree, points: list[Tree], varying: bool) -> Tree:
    """Return straight lines through the points, given as x, y, x, y, and level beyond them."""
    if len(points) < 2 or len(points) % 2:
        raise InputError("a table needs pairs of an input and an output.")
    pairs = list(zip(points[::2], points[1::2], strict=True))
    inputs = [number_of(written(at)) for at, _ in pairs]
    if varying and pairs[1:] and all(number_of(written(point)) is not None for point in points):
        pairs = [pairs[k] for k in sorted(range(len(pairs)), key=lambda k: inputs[k] or 0)]
        if len(set(inputs)) == len(inputs):
            held = filled("min(max(x, y), z)", x, pairs[0][0], pairs[-1][0])
            return Tree("call", "pwl", (held, *(point for pair in pairs for point in pair)))
    total = pairs[0][1]
    for (x0, y0), (x1, y1) in pairwise(pairs):
        ramp = "x > y" if x0 == x1 else "min(max((x - y)/(z - y), 0), 1)"
        step = filled("(x - y)*z", y1, y0, filled(ramp, x, x0, x1))
        total = filled("x + y", total, step)
    return total


def _number(reading: Reading, text: str) -> str:
    """Write out a number that versions of ngspice differ on. 2A is amperes, and 2aF is atto."""
    if (new := portable(text)) == text:
        return text
    hspice, letter = reading.dialect.name == "hspice", reading.statement.keyword[0]
    if re.search(r"\dM\d", text):
        reading.statement.warn(f"{text} is {new}, since M is milli. For a million, write meg.")
    if re.search(r"(?i)[\d.]x", text) and not hspice:
        reading.differs(f"{text} is {new}", "a million", "hspice")
    atto = letter in "cl" or bool(re.search(r"(?i)[\d.]a[fh]", text))
    if text[-1] == "a" and not atto and letter not in "ib":
        atto = hspice
        if not hspice:
            reading.statement.warn(f"{text} is taken for {new} amperes. For atto, write e-18.")
    return portable(text, "x" * hspice + "a" * atto)


def _is_positive(tree: Tree) -> bool:
    """Return whether an expression cannot be negative, by its form alone."""
    if tree.kind == "binary" and tree.text in ("+", "*", "/"):
        return all(map(_is_positive, tree.branches))
    if tree.kind == "call":
        largest = tree.text == "max" and any(map(_is_positive, tree.branches))
        return largest or tree.text in ("abs", "exp", "sqrt", "cosh", "u", "uramp")
    return tree.kind == "number" or tree == Tree("name", "time")


class _Formula:
    def __init__(self, reading: Reading, varying: bool) -> None:
        self._reading, self._dialect, self._varying = reading, reading.dialect.name, varying
        self._in_function = reading.statement.keyword == ".func"
        self._own = reading.survey.names
        if reading.statement.keyword in (".func", ".param"):  # a function's arguments
            signatures = re.findall(r"\w\s*\(([\w\s,]*)\)\s*[={']", reading.statement.rest.lower())
            self._arguments = set(re.findall(r"\w+", " ".join(signatures)))
        else:
            self._arguments = set()

    def of(self, tree: Tree) -> Tree:
        kind, text = tree.kind, tree.text
        if kind == "number":
            return Tree(kind, _number(self._reading, text))
        if kind == "name":
            return self._name(tree)
        if kind == "probe":
            rename = self._reading.node if text == "v" else str
            return Tree(kind, text, tuple(Tree("node", rename(n.text)) for n in tree.branches))
        if kind == "sign" and (moved := self._sign_before_power(tree)):
            return self.of(moved)
        parts = tuple(map(self.of, tree.branches))
        if kind == "call" and f"{text}(" not in self._own:
            return self._call(Tree(kind, text, parts))
        if kind == "binary":
            return self._binary(Tree(kind, text, parts))
        if text in ("!", "~"):
            return Tree("unary" if text == "~" else kind, "!", (self._truth(parts[0]),))
        # In a parameter, ngspice takes a sign after an operator only in front of a number.
        needs_brackets = kind == "sign" and parts[0].kind != "number" and not self._varying
        return Tree("unary" if needs_brackets else kind, text, parts)

    def _name(self, tree: Tree) -> Tree:
        if tree.text in self._own or tree.text in self._arguments:
            return tree
        known = {} if self._varying else _CONSTANTS
        known = known if self._dialect == "ngspice" else known | _OF_OTHERS
        return parse(known[tree.text]) if tree.text in known else tree

    def _sign_before_power(self, tree: Tree) -> Tree | None:
        """In ngspice's parameters, the minus of 10*-2**2 belongs to the base."""

        def moved(power: Tree) -> Tree:
            if power.kind != "binary" or power.text not in ("**", "^"):
                return Tree("unary", "-", (power,))
            return power._replace(branches=(moved(power.branches[0]), power.branches[1]))

        is_power = tree.text == "-" and tree.branches[0].text in ("**", "^")
        if not is_power or self._varying or not self._reading.dialect.is_ngspice:
            return None
        self._reading.statement.warn(
            "after an operator, ngspice takes a minus for part of the power's base. Add brackets."
        )
        return moved(tree.branches[0])

    def _truth(self, tree: Tree) -> Tree:
        """Return a condition. LTspice takes a value above 0.5 for true, the others any but 0."""
        if tree.kind != "name" and tree.text in _COMPARISONS:
            return tree
        return filled("x > 0.5", tree) if self._dialect == "ltspice" else tree

    def _binary(self, tree: Tree) -> Tree:
        if tree.text in ("**", "^"):
            return self._power(tree)
        if tree.text == "xor" and not self._reading.dialect.asked:
            self._reading.statement.warn("^ is exclusive or in LTspice. For a power, write **.")
        if tree.text in _EQUALITY and self._varying and tree.names:
            return filled(_EQUALITY[tree.text], *tree.branches)
        if tree.text in _LOGIC:
            return filled(_LOGIC[tree.text], *map(self._truth, tree.branches))
        return filled(_OPERATORS[tree.text], *tree.branches) if tree.text in _OPERATORS else tree

    def _call(self, tree: Tree) -> Tree:
        key, arguments = (tree.text, len(tree.branches)), tree.branches
        if key in (("pow", 2), ("pwr", 2)):
            return self._power(tree)
        if key == ("if", 3):
            return filled("x ? y : z", self._truth(arguments[0]), *arguments[1:])
        if tree.text in ("table", "tbl") and arguments:
            return interpolated(arguments[0], list(arguments[1:]), self._varying)
        template = _FUNCTIONS.get(key)
        if self._varying or self._in_function:
            template = template or _ONLY_IN_PARAMETERS.get(key)
        if not self._varying:
            template = template or _ONLY_IN_SOURCES.get(key)
        return filled(template, *arguments) if template else tree

    def _power(self, tree: Tree) -> Tree:
        """Rewrite a power. Simulators differ only where its base is negative."""
        base, exponent = tree.branches
        order, signed = (
            number_of(written(exponent)),
            tree.text == "pwr" and self._dialect == "hspice",
        )
        even = order is not None and order % 2 == 0
        # In a source, ngspice's own pwr keeps the sign even of a square.
        if _is_positive(base) or (even and tree.text != "pwr"):
            return tree
        if self._dialect == "ngspice":
            known = None if self._varying else self._reading.known(written(base))
            if self._varying or (known or 0) < 0:
                self._reading.differs(
                    f"{written(tree)[:40]} may lose or gain a sign if its base is negative",
                    "another simulator's rule",
                    *("kicad", "pspice", "ltspice", "hspice"),
                )
            return tree
        if tree.text == "pwr" and not signed and (even or self._dialect == "ltspice"):
            template = "abs(x)**y"
        elif signed or (order is not None and order % 2 == 1):
            template = "x" if order == 1 else "sgn(x)*abs(x)**y"
        elif self._dialect == "hspice":  # it drops the exponent's fraction
            whole = filled(_WHOLE_POWER, base, filled(_ONLY_IN_PARAMETERS["int", 1], exponent))
            return filled("x < 0 ? z : abs(x)**y", base, exponent, whole)
        elif order is not None:
            template = "x > 0 ? abs(x)**y : 0"
        else:
            template = f"x < 0 && abs(y - nint(y)) > 1e-9 ? 0 : {_WHOLE_POWER}"
        return filled(template, base, exponent)
