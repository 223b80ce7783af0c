"""A deck's lumped elements and ideal lines, as parts for the native solver."""

import re
from dataclasses import dataclass

from modalspice.decks.hierarchy import Scope
from modalspice.decks.stimuli import Stimulus, read_values
from modalspice.formats.spice.cards import (
    Unsupported,
    assignments,
    first_value,
    words,
    words_and_keys,
)
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.trees import is_expression, parse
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
_WITHOUT_EFFECT = ("noisy", "noise", "bv_max")  # on a waveform
_BEHAVIOURAL = ("poly", "table", "laplace", "freq", "pole", "delay", "opamp", "pwl", "value", "vcr")


@dataclass(frozen=True)
class Foreign:
    """A card that the native solver does not take, and why. `faulty` if ngspice cannot either.

    A `misread` card is one whose fault ngspice might pass over, such as a word too many.
    """

    name: str
    nodes: tuple[str, ...]
    reason: str
    faulty: bool = False
    misread: bool = False


def foreign_nodes(statement: Statement, scope: Scope) -> tuple[str, ...]:
    """Return the words that are surely nodes: those before a model's name, or the usual count."""
    plain, letter = words(assignments(statement.rest)[0]), statement.keyword[0]
    count = max((k for k, word in enumerate(plain) if k > 1 and scope.model(word)), default=None)
    count = count if letter not in "xegb" else None  # these have none, but a node may be named so
    usual = len(plain) - 1 if letter in "xan" else _NODES.get(letter, 2)
    return tuple(map(scope.node, plain[: usual if count is None else count]))


def read_source(statement: Statement, scope: Scope) -> tuple[Source, Stimulus | None]:
    plain, name = words(statement.rest), statement.keyword
    if len(plain) < 2:
        raise InputError(f"{name} needs two nodes.")
    dc, ac, stimulus = read_values(plain[2:], scope.parameters.evaluate)
    nodes = tuple(map(scope.node, plain[:2]))
    return Source(name[0].upper(), scope.name(name), nodes, dc, ac), stimulus


def require_runnable(statement: Statement, scope: Scope) -> None:
    """Refuse a device without a model, or an expression with a name that nothing defines."""
    letter, (head, pairs) = statement.keyword[0], assignments(statement.rest)
    plain = words(head)
    if letter in "dqmjzsw" and not any(map(scope.model, plain[2:])):
        names = [word for word in plain if not re.fullmatch(r"(?i)[\d.]+|on|off|[{'].*", word)]
        name = "".join(names[-1:])
        raise InputError(f"there is no model {name[:40]}. Add it, or include its library.")
    texts = [word for word in plain if word[0] in "{'"]
    texts += [text if letter == "b" else first_value(text)[0] for _, text in pairs]
    for text in filter(is_expression, texts if letter not in "an" else ()):  # ngspice judges others
        tree = parse(text)
        if tree.kind != "name" or text[0] in "{'" or letter == ".":
            scope.parameters.require_defined(tree)


def read_part(
    statement: Statement, scope: Scope, celsius: tuple[float, float]
) -> tuple[Part, float | None]:
    """Return a part and its IC. `celsius` is the circuit's temperature, and the nominal one."""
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
        return _ideal_line(name, plain, keys, scope), None
    if letter in "rlc" and letter in keys:
        plain.append(keys.pop(letter))
    has_form = letter in "efgh" and any(word in _BEHAVIOURAL for word in plain[2:3])
    if has_form or keys.keys() & {"value", "vol", "cur"}:
        raise Unsupported("it is a behavioural source")
    if letter in "eg" and plain[2:3] in (["vcvs"], ["vccs"]):
        del plain[2]
    evaluate = scope.parameters.evaluate
    copies = scope.copies * evaluate(keys.pop("m", "1")) if letter in "rlcgf" else 1.0
    initial = evaluate(keys.pop("ic")) if "ic" in keys and letter in "lc" else None
    keys.pop("ic", None)
    drift = 1.0
    if letter in "rlc":
        for key in _WITHOUT_EFFECT:
            keys.pop(key, None)
        first, second, above = (evaluate(keys.pop(key, "0")) for key in ("tc1", "tc2", "dtemp"))
        own = evaluate(keys.pop("temp")) if "temp" in keys else celsius[0] + above
        warming = own - celsius[1]
        drift += first * warming + second * warming**2
        if letter == "r" and "tce" in keys:  # per cent for each degree
            drift = 1.01 ** min(evaluate(keys.pop("tce")) * warming, 1e4)
        drift *= evaluate(keys.pop("scale", "1"))
    if keys:
        raise Unsupported(f"it has the parameter {next(iter(keys))}")
    count = {"e": 4, "g": 4, "f": 3, "h": 3}.get(letter, 2)
    if letter in "rlc" and any(scope.model(word) for word in plain[2:]):
        raise Unsupported("it has a model")
    if len(plain) != count + 1:
        hint = " Use a decimal point." * bool(re.search(r"\d,\d", statement.rest))
        hint += " Put a product in braces, or start a comment with ;." * (" *" in statement.rest)
        raise InputError(
            f"{name} needs {_SHAPES[letter]}, but has {counted(len(plain), 'word')}.{hint}"
        )
    if copies <= 0:
        raise InputError("m must be positive.")
    value = evaluate(plain[-1]) * drift * copies ** (-1 if letter in "rl" else 1)
    if letter == "k" and abs(value) > 1:
        raise InputError(f"{name} is {value:g}, but a coupling factor lies between -1 and 1.")
    split = {"k": 0, "f": 2, "h": 2}.get(letter, count)
    nodes, senses = map(scope.node, plain[:split]), map(scope.name, plain[split:count])
    return Part(letter.upper(), scope.name(name), tuple(nodes), value, tuple(senses)), initial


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
