"""Controlled and behavioural sources. POLY and TABLE become plain expressions.

ngspice itself would turn those two into code models, which its library alone lacks.
"""

import re
from collections.abc import Iterator
from itertools import combinations_with_replacement, count

from modalspice.decks.translation.formulas import bare, braced, each_value, product, table, value
from modalspice.decks.translation.passives import with_factors, with_parasitics
from modalspice.decks.translation.reading import Reading, card, without
from modalspice.formats.spice.cards import assignments, words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import is_expression, parse
from modalspice.models.errors import InputError

_NODES = re.compile(r"[\s(]*([^\s,()]+)[\s,]+([^\s,()]+)[\s,)]*(?:[vc]c[vc]s\s+)?(.*)", re.I)
_VALUE = re.compile(r"(?:value\s*=|value\s*(?=[{(])|vol\s*=|cur\s*=)\s*(.*)", re.IGNORECASE)
_TABLE = re.compile(r"table\s*=?\s*(?=[{'])(.*)", re.IGNORECASE)
_FILTER = re.compile(
    r"(?i)(?:^|\s)(laplace|freq|chebyshev|pole|delay|opamp|vcr|vccap|transformer|[np]pwl"
    r"|n?(?:and|or)(?=\s*\(\s*\d+\s*\)))\b\s*[={('\w]"
)
_HINTS = ("tripdv", "tripdt", "ic")  # a simulator's advice to its own solver
_CROSSOVER = "1"  # volts, below which LTspice's source of power is a resistor


def behavioural(reading: Reading) -> list[str]:
    head, pairs = assignments(re.sub(r"(?i)\s(nojacob|noiseless)\b", "", reading.statement.rest))
    keys = {key: text for key, text in pairs if key not in _HINTS}
    nodes, name = [*map(reading.node, words(head))], reading.statement.name
    for key in sorted(keys.keys() & {"laplace", "freq"}):
        raise _no_filter(key)
    if len(nodes) != 2 or len(keys.keys() & set("virp")) != 1:
        raise InputError(
            f"{name[:40]} needs two nodes, and one of V=, I=, R= and P=. ngspice has neither "
            "PSpice's GaAsFET nor HSPICE's buffer; for a buffer, include its IBIS file."
        )
    ends = with_parasitics(reading, nodes, keys, {})
    keys = {key: value(reading, text, varying=key in "virp") for key, text in keys.items()}
    across = f"v({','.join(ends)})"
    if "v" in keys and not reading.dialect.is_ngspice:
        keys.pop("m", None)  # voltage sources in parallel are one, but ngspice would multiply
    if "r" in keys:
        keys["i"] = f"{{{across}/{bare(keys.pop('r'))}}}"
    if "p" in keys:
        if not keys.keys() & {"vprx", "vprxover"}:
            reading.assume(f"A source of power is a resistor below {_CROSSOVER} V")
        least = bare(keys.pop("vprx", keys.pop("vprxover", _CROSSOVER)))
        keys["i"] = f"{{{bare(keys.pop('p'))}*{across}/max({across}**2,{least}**2)}}"
    return [card(name, ends, keys)]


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
            is_plain = re.match(r"\w+\s*=\s*[{']", rest) and not keys and is_expression(new)
            if is_plain and letter in "eg" and nodes == [found[1], found[2]]:
                return [statement.card.text]
        return _source(reading, nodes, new, keys)
    if given := _TABLE.match(rest):
        text, *points = words(given[1])  # a key among them fails as a point
        return _source(reading, nodes, table(reading, text, points), {})
    plain, keys = words_and_keys(rest)
    keys = without(keys, *_HINTS)
    if "gain" in keys and len(plain) == (2 if letter in "eg" else 1):
        plain.append(keys.pop("gain"))
    first, width = "".join(plain[:1]).lower(), 2 if letter in "eg" else 1
    linear = len(plain) == width + 1 and "laplace" not in keys and plain[-2][0] not in "{'"
    if not linear and (word := _FILTER.search(rest)):
        if reading.dialect.is_ngspice and word[1].lower().lstrip("n") in ("and", "or"):
            return [statement.card.text]  # which ngspice turns into a code model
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
        if "table" in keys and terms:
            raise InputError(f"{statement.name[:40]} has a gain and a table. Keep one.")
        if first == "pwl":
            reading.assume("A PWL(1) source has sharp corners, which HSPICE would round")
        points = words(keys.pop("table")) if "table" in keys else terms[first != "pwl" :]
        return _source(reading, nodes, table(reading, inputs[0], points), keys)
    if len(terms) > 1 and first != "poly" and re.search(r"\d,\d", rest):
        return [statement.card.text]  # a decimal comma, which the reader names
    if dimensions == 1 and len(terms) == 1:  # SPICE 2 takes one coefficient for the gain
        terms = ["0", *terms]
    terms = [braced(reading, term) for term in terms]
    is_gain = dimensions == 1 and len(terms) == 2 and number_of(terms[0]) == 0
    if is_gain and keys.keys() <= {"m", "scale"}:
        keys = each_value(reading, keys)
        if "scale" in keys:
            terms[1] = product(terms[1], keys.pop("scale"))
        keys = keys if letter in "fg" else {}  # voltage sources in parallel are one
        return [card(statement.name, [*nodes, *controls, terms[1]], keys)]
    products = zip(terms, _products(inputs), strict=False)
    parts = ["*".join([bare(term), *factors]) for term, factors in products if number_of(term) != 0]
    return _source(reading, nodes, f"{{{'+'.join(parts) or 0}}}", keys)


def _products(inputs: list[str]) -> Iterator[tuple[str, ...]]:
    """Yield the factors of POLY's terms in SPICE 2's order: 1, a, b, aa, ab, bb and so on."""
    for order in count():
        yield from combinations_with_replacement(inputs, order)


def _source(reading: Reading, nodes: list[str], text: str, keys: dict[str, str]) -> list[str]:
    """Return an E or G card that follows an expression, with HSPICE's factors and limits."""
    letter, name = reading.statement.keyword[0], reading.statement.name
    for given in (text, *keys.values()):
        parse(given)  # which refuses what follows a value
    keys = each_value(reading, without(keys, *_HINTS))
    text = with_factors(reading, text, keys)
    if (is_absolute := number_of(keys.pop("abs", "0"))) != 0:
        if is_absolute != 1:
            raise InputError("ABS is 0 or 1.")
        text = f"abs{bare(text)}"
    for key, function in (("max", "min"), ("min", "max")):
        text = f"{function}({bare(text)},{bare(keys.pop(key))})" if key in keys else text
    copies = keys.pop("m", None)
    text = product(text, copies) if copies and letter in "fg" else text
    for key in keys:
        raise InputError(f"ngspice has no {key.upper()} on such a source. Remove it.")
    prefix = {"f": "G", "h": "E"}.get(letter, "")
    return [card(prefix + name, nodes, {"value": f"{{{bare(text)}}}"})]
