"""Numbers and expressions are rewritten with the functions and operators of plain ngspice."""

import math
import re
from itertools import pairwise

from modalspice.decks.translation import functions
from modalspice.decks.translation.reading import Reading
from modalspice.formats.spice.numbers import number_of, portable
from modalspice.formats.spice.trees import Tree, is_expression, parse, too_deep, written
from modalspice.models.errors import InputError

_COMPARISONS = ("==", "!=", "<>", "<", "<=", ">", ">=", "&&", "||", "!")
_MINUS_BEFORE_POWER = re.compile(
    r"(?i)(^|[{'(,*/=<>])\s*-\s*([a-z_]\w*+(\([^()]*\))?|\([^()]*\))\s*\*\*"
)
_DERIVING = 1e-9  # farads: 1 mV/s is then ngspice's least current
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
    if not is_expression(text):
        if varying and any(text.count(left) != text.count(right) for left, right in ("()", "{}")):
            raise InputError(f"the brackets of {text[:40]!r} do not pair up. Correct them.")
        return text
    try:
        varying |= varies(text)
        new = _Formula(reading, varying).of(_parsed(reading, text))
        if (varying or reading.statement.keyword == ".func") and reading.dialect.name != "ngspice":
            new = _with_finite_slopes(new)
        return text if new == parse(text) else f"{{{written(new)}}}"
    except RecursionError:
        raise too_deep(text) from None


def each_value(reading: Reading, keys: dict[str, str]) -> dict[str, str]:
    return {key: value(reading, text) for key, text in keys.items()}


def varies(text: str, *names: str) -> bool:
    """Return whether an expression follows a voltage, a current, the time or one of `names`."""
    nodes = parse(text).walk() if is_expression(text) else ()
    return any(node.kind == "probe" or node.text in ("time", *names) for node in nodes)


def _parsed(reading: Reading, text: str) -> Tree:
    """Parse by the card's dialect. A library that only names PSpice may also be for others."""
    tree = parse(text, reading.dialect.name)
    if reading.dialect.name == "ltspice" and _MINUS_BEFORE_POWER.search(text):
        said = "-x**y is taken for -(x**y), but LTspice may raise the minus too. Add brackets."
        reading.statement.warn(said)
    if reading.dialect.name == "pspice" and reading.dialect is not reading.survey.dialect:
        sides = (side for node in tree.walk() if node.text == "xor" for side in node.branches)
        if not all(map(_is_condition, sides)):
            reading.assume("^ between numbers is a power, as in ngspice, and not PSpice's XOR")
            return parse(text)
    return tree


def _with_finite_slopes(tree: Tree) -> Tree:
    """Keep the base of a root off 0, where ngspice starts a source and would stop at its slope.

    By now the base of such a power is never negative.
    """
    parts = tuple(map(_with_finite_slopes, tree.branches))
    is_power = tree.text in ("**", "^", "pow", "pwr") and len(parts) == 2
    if is_power and parts[0].kind != "number" and (parts[1].number or 0) < 1:
        parts = filled(functions.OFF_ZERO, parts[0]), parts[1]
    return tree._replace(branches=parts)


def _is_condition(tree: Tree) -> bool:
    return tree.kind != "name" and tree.text in (*_COMPARISONS, *functions.LOGIC, "~")


def braced(reading: Reading, text: str) -> str:
    """Return a value for a place where ngspice needs braces around an expression."""
    new = value(reading, text)
    plain = number_of(new) is not None or (new.isidentifier() and reading.dialect.is_ngspice)
    return new if plain or new[:1] in "{'" else f"{{{bare(new)}}}"


def bare(text: str) -> str:
    """Return an expression without braces or quotes, to be part of a larger one."""
    return f"({written(parse(text))})" if is_expression(text) else text


def in_braces(text: str) -> str:
    return text if text.startswith(("{", "'")) else f"{{{text}}}"


def product(first: str, second: str) -> str:
    return f"{{{bare(first)}*{bare(second)}}}"


def table(reading: Reading, text: str, points: list[str]) -> str:
    """Return a source's expression for a table of an input."""

    def tree(text: str, varying: bool = False) -> Tree:
        return parse(value(reading, text, varying))

    return f"{{{written(_interpolated(tree(text, True), [*map(tree, points)], varying=True))}}}"


def _interpolated(x: Tree, points: list[Tree], varying: bool) -> Tree:
    """Return straight lines through the points, given as x, y, x, y, and level beyond them."""
    if len(points) < 2 or len(points) % 2:
        raise InputError("a table needs pairs of an input and an output.")
    pairs = list(zip(points[::2], points[1::2], strict=True))
    if varying and pairs[1:] and all(point.number is not None for point in points):
        pairs.sort(key=lambda pair: pair[0].number or 0)
        if len({at.number for at, _ in pairs}) == len(pairs):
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
    if tree.kind == "binary" and tree.text in ("**", "^"):
        return (tree.branches[1].number or 1) % 2 == 0
    if tree.kind == "call":
        largest = tree.text == "max" and any(map(_is_positive, tree.branches))
        return largest or tree.text in ("abs", "exp", "sqrt", "cosh", "u", "uramp")
    return tree.kind == "number" or tree == Tree("name", "time")


class _Formula:
    def __init__(self, reading: Reading, varying: bool) -> None:
        self._reading, self._dialect, self._varying = reading, reading.dialect.name, varying
        self._own = reading.survey.names
        self._arguments: set[str] = set()
        if reading.statement.keyword in (".func", ".param"):  # a function's arguments
            signatures = re.findall(r"\w\s*\(([\w\s,]*)\)\s*[={']", reading.statement.rest.lower())
            self._arguments = set(re.findall(r"\w+", " ".join(signatures)))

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
        if text in ("^", "xor") and kind == "binary":
            self._warn_of_caret(tree)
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
        known = functions.CONSTANTS[self._dialect] | ({} if self._varying else {"pi": f"{math.pi}"})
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

    def _warn_of_caret(self, tree: Tree) -> None:
        reading, of_conditions = self._reading, all(map(_is_condition, tree.branches))
        if tree.text == "^" and of_conditions:
            reading.differs("^ is a power", "exclusive or", "pspice", "ltspice")
        elif tree.text == "xor" and not (of_conditions or reading.dialect.asked):
            said = f"^ is exclusive or in {reading.dialect.title}. For a power, write **."
            reading.statement.warn(said)

    def _binary(self, tree: Tree) -> Tree:
        if tree.text in ("**", "^"):
            return self._power(tree)
        if tree.text in functions.EQUALITY and self._varying and tree.names:
            return filled(functions.EQUALITY[tree.text], *tree.branches)
        if tree.text in functions.LOGIC:
            sides = [*map(self._truth, tree.branches)]
            if tree.text == "xor":
                sides = [side if _is_condition(side) else filled("x != 0", side) for side in sides]
            return filled(functions.LOGIC[tree.text], *sides)
        template = functions.OPERATORS.get(tree.text) or self._template(tree)
        return filled(template, *tree.branches) if template else tree

    def _call(self, tree: Tree) -> Tree:
        tree = tree._replace(text=functions.SYNONYMS.get(tree.text, tree.text))
        key, arguments = (tree.text, len(tree.branches)), tree.branches
        if key in (("pow", 2), ("pwr", 2)):
            return self._power(tree)
        if key == ("if", 3):
            return filled("x ? y : z", self._truth(arguments[0]), *arguments[1:])
        if tree.text in ("table", "tbl") and arguments:
            return _interpolated(arguments[0], list(arguments[1:]), self._varying)
        if key == ("ddt", 1) and self._dialect != "ngspice":
            if self._reading.statement.keyword[0] != ".":
                return self._derivative(arguments[0])
            if self._reading.survey.small_signal:
                raise InputError("ngspice's ddt is 0 in an AC analysis. Use a capacitor's current.")
        if advice := functions.UNTRANSLATED.get(tree.text):
            raise InputError(f"there is no function {tree.text} in ngspice. {advice}")
        random = functions.RANDOM_IN_HSPICE if self._dialect == "hspice" else functions.RANDOM
        if key in random:
            self._reading.assume("A random value is taken at the middle of its distribution")
        template = random.get(key) or self._template(tree)
        return filled(template, *arguments) if template else tree

    def _template(self, tree: Tree) -> str | None:
        tables = [functions.OWN.get(self._dialect, {}), functions.EVERYWHERE]
        if not all(map(_is_positive, tree.branches)):
            tables.append(functions.OF_NEGATIVES.get(self._dialect, {}))
        if self._varying or self._reading.statement.keyword == ".func":
            tables.append(functions.ONLY_IN_PARAMETERS)
        if not self._varying:
            tables.append(functions.ONLY_IN_SOURCES)
        key = tree.text, len(tree.branches)
        return next((table[key] for table in tables if key in table), None)

    def _derivative(self, argument: Tree) -> Tree:
        """Return a capacitor's current, since ngspice's ddt is 0 in AC and rough in time."""
        reading = self._reading
        top = reading.inner(f"ddt{next(reading.survey.serial)}")
        foot = reading.inner(f"ddt{next(reading.survey.serial)}")
        reading.add(f"B{top}", [top, "0"], {"v": f"{{{written(argument)}}}"})
        reading.add(f"C{top}", [top, foot, f"{_DERIVING:g}"])
        reading.add(f"V{foot}", [foot, "0", "0"])
        return parse(f"i(V{foot})*{1 / _DERIVING:g}")

    def _power(self, tree: Tree) -> Tree:
        """Rewrite a power. Simulators differ where its base is negative, and in HSPICE's pow."""
        base, exponent = tree.branches
        # HSPICE's pow drops the exponent's fraction.
        is_whole = exponent.number is not None and exponent.number % 1 == 0
        if tree.text == "pow" and self._dialect == "hspice" and not is_whole:
            self._reading.by_default("pow(x,y) takes the whole part of y")
            exponent = filled(functions.WHOLE, exponent)
            tree = tree._replace(branches=(base, exponent))
        order, signed = exponent.number, tree.text == "pwr" and self._dialect == "hspice"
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
        if tree.text == "pwr" and not signed and (even or self._dialect != "kicad"):
            template = "abs(x)**y"
        elif signed or (order is not None and order % 2 == 1):
            template = "x" if order == 1 else "sgn(x)*abs(x)**y"
        elif self._dialect == "hspice":  # it drops the exponent's fraction
            whole = filled(_WHOLE_POWER, base, filled(functions.WHOLE, exponent))
            return filled("x < 0 ? z : abs(x)**y", base, exponent, whole)
        elif order is not None:
            template = "x > 0 ? abs(x)**y : 0"
        else:
            template = f"x < 0 && abs(y - nint(y)) > 1e-9 ? 0 : {_WHOLE_POWER}"
        if self._dialect == "pspice" and tree.text != "pwr":
            self._reading.assume(
                "If its base is negative, ** keeps the sign of an odd power and gives 0 for a "
                "fractional one, where PSpice may take the base's size"
            )
        return filled(template, base, exponent)
