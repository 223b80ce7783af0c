"""Controlled and behavioural sources. POLY and TABLE become plain expressions.

ngspice itself would turn those two into code models, which its library alone lacks.
"""

import re
from collections.abc import Iterator
from itertools import combinations_with_replacement, count

from modalspice.formats.spice.cards import assignments, first_value, words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import Tree, parse, written
from modalspice.kinds.circuit.deck.translation.formulas import bare, braced, interpolated, value
from modalspice.kinds.circuit.deck.translation.passives import with_parasitics
from modalspice.kinds.circuit.deck.translation.reading import Reading, card
from modalspice.models.errors import InputError

_NODES = re.compile(r"[\s(]*([^\s,()]+)[\s,]+([^\s,()]+)[\s,)]*(?:[vc]c[vc]s\s+)?(.*)", re.I)
_VALUE = re.compile(r"(?:value\s*=|value\s*(?=[{(])|vol\s*=|cur\s*=)\s*(.*)", re.IGNORECASE)
_TABLE = re.compile(r"table\s*(?=[{'])(.*)", re.IGNORECASE)
_FILTER = re.compile(
    r"(?i)(?:^|\s)(laplace|freq|chebyshev|pole|delay|opamp|vcr|vccap)\b\s*[={('\w]"
)
_HINTS = ("tripdv", "tripdt", "ic")  # LTspice's advice to its own solver


def behavioural(reading: Reading) -> list[str]:
    head, pairs = assignments(re.sub(r"(?i)\s(nojacob|noiseless)\b", "", reading.statement.rest))
    keys = {key: text for key, text in pairs if key not in _HINTS}
    nodes, name = [*map(reading.node, words(head))], reading.statement.name
    if "laplace" in keys:
        raise _no_filter("laplace")
    if len(nodes) != 2:
        return [reading.statement.card.text]
    ends, others = with_parasitics(reading, nodes, keys, {})
    keys = {key: value(reading, text, varying=key in "vir") for key, text in keys.items()}
    if "r" in keys:
        keys["i"] = f"{{v({','.join(ends)})/{bare(keys.pop('r'))}}}"
    return [card(name, ends, keys), *others]


def _no_filter(word: str) -> InputError:
    return InputError(
        f"ngspice has no {word.upper()} source without code models. Build it from R, L, C and T."
    )


def controlled(reading: Reading) -> list[str]:
    """Translate an E, F, G or H card."""
    statement, letter = reading.statement, reading.statement.keyword[0]
    if not (found := _NODES.fullmatch(statement.rest)):
        return [statement.card.text]
    nodes, rest = [reading.node(found[1]), reading.node(found[2])], found[3]
    if given := _VALUE.match(rest):
        text, pairs = assignments(given[1])
        keys = dict(pairs)
        if (new := value(reading, text.strip(), varying=True)) == text.strip():
            is_plain = re.match(r"\w+\s*=\s*[{']", rest) and not keys.keys() & {"max", "min"}
            if is_plain and letter in "eg" and nodes == [found[1], found[2]]:
                return [statement.card.text]
        return _source(reading, nodes, new, keys)
    if given := _TABLE.match(rest):
        text, *points = words(given[1])
        return _source(reading, nodes, _table(reading, text, points), {})
    plain, keys = words_and_keys(rest)
    first, width = "".join(plain[:1]).lower(), 2 if letter in "eg" else 1
    linear = len(plain) == width + 1 and "laplace" not in keys and plain[-2][0] not in "{'"
    if not linear and (word := _FILTER.search(rest)):
        raise _no_filter(word[1])
    dimensions = 1
    if not linear and first in ("poly", "pwl"):
        dimensions, plain = int(number_of("".join(plain[1:2])) or 0), plain[2:]
    controls, terms = plain[: width * dimensions], plain[width * dimensions :]
    if not dimensions or len(controls) < width * dimensions or not (terms or "table" in keys):
        return [statement.card.text]
    controls = [*map(reading.node, controls)] if width == 2 else controls
    inputs = [
        f"{'v' if width == 2 else 'i'}({','.join(controls[k : k + width])})"
        for k in range(0, len(controls), width)
    ]
    if "table" in keys or terms[0].lower() == "table" or (first == "pwl" and not linear):
        points = words(keys.pop("table")) if "table" in keys else terms[first != "pwl" :]
        return _source(reading, nodes, _table(reading, inputs[0], points), keys)
    if len(terms) > 1 and first != "poly" and re.search(r"\d,\d", rest):
        return [statement.card.text]  # a decimal comma, which the reader names
    if dimensions == 1 and len(terms) == 1:  # SPICE 2 takes one coefficient for the gain
        terms = ["0", *terms]
    terms = [braced(reading, term) for term in terms]
    is_gain = dimensions == 1 and len(terms) == 2 and number_of(terms[0]) == 0
    if is_gain and not keys.keys() & {"max", "min"}:
        keys = {key: value(reading, text) for key, text in keys.items()}
        return [card(statement.name, [*nodes, *controls, terms[1]], keys)]
    products = zip(terms, _products(inputs), strict=False)
    parts = ["*".join([bare(term), *factors]) for term, factors in products if number_of(term) != 0]
    return _source(reading, nodes, f"{{{'+'.join(parts) or 0}}}", keys)


def _products(inputs: list[str]) -> Iterator[tuple[str, ...]]:
    """Yield the factors of POLY's terms in SPICE 2's order: 1, a, b, aa, ab, bb and so on."""
    for order in count():
        yield from combinations_with_replacement(inputs, order)


def _table(reading: Reading, text: str, points: list[str]) -> str:
    def tree(text: str, varying: bool = False) -> Tree:
        return parse(value(reading, text, varying))

    return f"{{{written(interpolated(tree(text, True), [*map(tree, points)], varying=True))}}}"


def _source(reading: Reading, nodes: list[str], text: str, keys: dict[str, str]) -> list[str]:
    """Return an E or G card that follows an expression, within HSPICE's MAX and MIN."""
    letter, name = reading.statement.keyword[0], reading.statement.name
    keys = {key: value(reading, first_value(given)[0]) for key, given in keys.items()}
    for key, function in (("max", "min"), ("min", "max")):
        text = f"{function}({bare(text)},{bare(keys.pop(key))})" if key in keys else text
    for key in ("scale", "m"):
        text = f"{bare(text)}*{bare(keys.pop(key))}" if key in keys else text
    for key in keys.keys() - {"ic"}:
        raise InputError(f"ngspice has no {key.upper()} on such a source. Remove it.")
    prefix = {"f": "G", "h": "E"}.get(letter, "")
    return [card(prefix + name, nodes, {"value": f"{{{bare(text)}}}"})]
