"""A deck's lumped elements and ideal lines, as parts for the native solver."""

import re
from dataclasses import dataclass

from modalspice.formats.spice.cards import Unsupported, assignments, words, words_and_keys
from modalspice.formats.spice.files import Statement
from modalspice.kinds.circuit.deck.hierarchy import Scope
from modalspice.kinds.circuit.deck.stimuli import Stimulus, read_values
from modalspice.models.circuits.parts import Part, Source
from modalspice.models.errors import InputError
from modalspice.models.words import counted

_DEVICES = {"d": "a diode", "b": "a behavioural source", "s": "a switch", "a": "a code model"}
_DEVICES |= dict.fromkeys("jmqz", "a transistor")
_NODES = {"k": 0, "q": 3, "j": 3, "z": 3, "u": 3} | dict.fromkeys("mstoy", 4)
_SHAPES = {
    **dict.fromkeys("rlc", "two nodes and a value"),
    **dict.fromkeys("eg", "four nodes and a gain"),
    **dict.fromkeys("fh", "two nodes, a voltage source and a gain"),
    "k": "two inductors and a coupling factor",
}
_BEHAVIOURAL = ("poly", "table", "laplace", "freq", "pole", "delay", "opamp", "pwl", "value", "vcr")


@dataclass(frozen=True)
class Foreign:
    """A card that the native solver does not take, and why. `faulty` if ngspice cannot either."""

    name: str
    nodes: tuple[str, ...]
    reason: str
    faulty: bool = False


def foreign_nodes(statement: Statement, scope: Scope) -> tuple[str, ...]:
    """Return the words that are surely nodes: those before a model's name, or the usual count."""
    plain, letter = words(assignments(statement.rest)[0]), statement.keyword[0]
    count = next((k for k, word in enumerate(plain) if k > 1 and scope.model(word)), None)
    usual = len(plain) - 1 if letter in "xan" else _NODES.get(letter, 2)
    return tuple(map(scope.node, plain[: usual if count is None else count]))


def read_source(statement: Statement, scope: Scope) -> tuple[Source, Stimulus | None]:
    plain, name = words(statement.rest), statement.keyword
    if len(plain) < 2:
        raise InputError(f"{name} needs two nodes.")
    dc, ac, stimulus = read_values(plain[2:], lambda word: _value(statement, scope, word))
    nodes = tuple(map(scope.node, plain[:2]))
    return Source(name[0].upper(), scope.name(name), nodes, dc, ac), stimulus


def _value(statement: Statement, scope: Scope, word: str) -> float:
    if re.fullmatch(r"[\d.]+x", word, re.I):
        statement.warn(f"ngspice reads {word} as {word[:-1]}. For a million, write meg.")
    if re.fullmatch(r"[\d.]+af?", word, re.I) and statement.keyword[0] != "i":
        raise InputError(f"versions of ngspice differ on {word}. For atto, write e-18.")
    return scope.parameters.evaluate(word)


def read_part(statement: Statement, scope: Scope) -> Part:
    name, letter = statement.keyword, statement.keyword[0]
    if letter not in _SHAPES and letter != "t":
        if not "a" <= letter <= "z":
            raise InputError(
                f"{name[:40]!r} is not an element. Start a comment with *, and a continued line "
                "with +."
            )
        raise Unsupported(f"it is {_DEVICES.get(letter, 'of a kind that ngspice alone may know')}")
    plain, keys = words_and_keys(statement.rest.lower())
    if letter == "t":
        return _ideal_line(name, plain, keys, scope)
    if letter in "rlc" and letter in keys:
        plain.append(keys.pop(letter))
    if letter in "efgh" and any(word in _BEHAVIOURAL for word in plain[2:3]):
        raise Unsupported("it is a behavioural source")
    if letter in "eg" and plain[2:3] in (["vcvs"], ["vccs"]):
        del plain[2]
    copies = _value(statement, scope, keys.pop("m", "1")) if letter in "rlcgf" else 1.0
    keys.pop("ic", None)  # counts only with uic
    if keys:
        raise Unsupported(f"it has the parameter {next(iter(keys))}")
    count = {"e": 4, "g": 4, "f": 3, "h": 3}.get(letter, 2)
    if letter in "rlc" and any(scope.model(word) for word in plain[2:]):
        raise Unsupported("it has a model")
    if letter == "k" and len(plain) > 3 and plain[2][0] == "l":
        raise Unsupported("it couples more than two inductors")
    if len(plain) != count + 1:
        hint = " Use a decimal point." * bool(re.search(r"\d,\d", statement.rest))
        raise InputError(
            f"{name} needs {_SHAPES[letter]}, but has {counted(len(plain), 'word')}.{hint}"
        )
    if copies <= 0:
        raise InputError("m must be positive.")
    value = _value(statement, scope, plain[-1]) * copies ** (-1 if letter in "rl" else 1)
    if letter == "k" and abs(value) > 1:
        raise InputError(f"{name} is {value:g}, but a coupling factor lies between -1 and 1.")
    split = {"k": 0, "f": 2, "h": 2}.get(letter, count)
    nodes, senses = map(scope.node, plain[:split]), map(scope.name, plain[split:count])
    return Part(letter.upper(), scope.name(name), tuple(nodes), value, tuple(senses))


def _ideal_line(name: str, plain: list[str], keys: dict[str, str], scope: Scope) -> Part:
    keys = {"z0" if key == "zo" else key: text for key, text in keys.items()}
    if "l" in keys:
        raise InputError(f"ngspice takes no L on {name}. Multiply TD by it, and leave it out.")
    if extra := keys.keys() - {"z0", "td", "f", "nl", "rel", "abs"}:
        raise Unsupported(f"it has the parameter {min(extra)}")
    if len(plain) != 4 or "z0" not in keys or not keys.keys() & {"td", "f"}:
        raise InputError(f"{name} needs four nodes, Z0, and TD or F.")
    given = {"nl": 0.25} | {key: scope.parameters.evaluate(text) for key, text in keys.items()}
    if min(given.get(key, 1) for key in ("z0", "td", "f", "nl")) <= 0:
        raise InputError(f"{name} needs a positive impedance and delay.")
    delay = given["td"] if "td" in given else given["nl"] / given["f"]
    return Part("T", scope.name(name), tuple(map(scope.node, plain)), given["z0"], delay=delay)
