"""Devices and lines: their nodes, their model, and what follows it."""

import re
from dataclasses import dataclass

from modalspice.decks.translation.formulas import bare, braced, each_value, product, value
from modalspice.decks.translation.reading import RATINGS, ModelCard, Reading, card, without
from modalspice.formats.spice.cards import words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.models.errors import InputError

_INITIAL = re.compile(r"(?i)\bic\s*=\s*([^\s,]+(?:\s*,\s*[^\s,=]+)+)(?![^\s,]|\s*=)")
_NODE_COUNTS = {"t": 4, "o": 4, "y": 4, "s": 4, "u": 3, "w": 2}
_FLAGS = ("on", "off", "thermal", "tnodeout")
HEAT = {"t_abs": "temp", "t_rel_global": "dtemp"}  # on PSpice's model, and on ngspice's device
NO_CURRENT = "1e-28"  # amperes: the least saturation current that ngspice takes


@dataclass(frozen=True)
class Device:
    """A card with a model. `names` lie between its nodes and its flags, and end with the model."""

    reading: Reading
    nodes: list[str]
    names: list[str]
    model: ModelCard | None
    flags: list[str]
    keys: dict[str, str]

    @property
    def card(self) -> str:
        plain = [*self.nodes, *self.names, *self.flags]
        return card(self.reading.statement.name, plain, self.keys)

    @property
    def copies(self) -> str:
        """How many of its model stand in parallel, by its area and its m."""
        areas = [flag for flag in self.flags if flag.lower() not in _FLAGS]
        sizes = [*areas, *(self.keys[key] for key in ("area", "m") if key in self.keys)]
        return f"({'*'.join(map(bare, sizes)) or 1})"

    @property
    def heat(self) -> dict[str, str]:
        return {key: self.keys[key] for key in HEAT.values() if key in self.keys}

    def require_only(self, *known: str) -> None:
        """Refuse other keys, for a card that ngspice will not see and so cannot refuse."""
        name = self.reading.statement.name[:40]
        for key in without(self.keys, *known):
            raise InputError(f"{name} has {key.upper()}, which such a device lacks. Remove it.")


def read_device(reading: Reading) -> Device:
    statement, letter = reading.statement, reading.statement.keyword[0]
    start = _INITIAL.search(statement.rest)  # a list, whose later values would pass for an area
    plain, keys = words_and_keys(_INITIAL.sub("", statement.rest))
    at = next((k for k in range(len(plain) - 1, 1, -1) if reading.model(plain[k])), len(plain))
    count = min(at, _NODE_COUNTS.get(letter, at))
    nodes = [
        reading.node(node.strip("[]") if letter == "q" and k == 3 else node)
        for k, node in enumerate(plain[:count])
    ]
    given = reading.model(plain[at]) if at < len(plain) else None
    keys = each_value(reading, without(keys, *RATINGS))
    keys |= {"ic": start[1]} if start else {}
    for old, new in HEAT.items():
        keys |= {new: value(reading, given.keys[old])} if given and old in given.keys else {}
    flags = [word for word in plain[at + 1 :] if word.lower() != "noiseless"]
    is_numerical = given and given.kind in ("numd", "nbjt", "numos")  # with flags of their own
    areas = [word for word in flags if word.lower() not in _FLAGS and not is_numerical]
    for word in areas[letter in "dqjz" and "area" not in keys :]:
        raise InputError(f"{statement.name[:40]} has no place for {word[:40]!r}. Remove it.")
    flags = [braced(reading, word) if word in areas else word for word in flags]
    is_inner = reading.home is not reading.survey.top
    if areas and (is_inner or letter == "d"):  # where ngspice takes it for the model
        keys["area"] = next(word for word in flags if word.lower() not in _FLAGS)
        flags.remove(keys["area"])
    return Device(reading, nodes, plain[count : at + 1], given, flags, keys)


def ideal_line(reading: Reading) -> list[str]:
    """Translate a T card. With HSPICE's L, its TD is for each metre."""
    given = read_device(reading)
    if given.model or given.keys.keys() & {"len", "r", "g", "c"}:
        raise InputError("ngspice's T is lossless. Use an O element with an LTRA model, or a W.")
    if reading.dialect.name == "hspice" and given.keys.keys() >= {"l", "td"}:
        given.keys["td"] = product(given.keys["td"], given.keys.pop("l"))
    return [given.card]


def line(reading: Reading) -> list[str]:
    """Translate the nodes and the length of a W or P element."""
    plain, keys = words_and_keys(reading.statement.rest)
    count = len(plain) - (reading.statement.keyword[0] == "p")
    for key in keys.keys() & {"l", "length", "len", "n", "fgd"}:
        if number_of(keys[key]) is None:  # the reader of lines has its own rules for a number
            keys[key] = value(reading, keys[key])
    return [card(reading.statement.name, [*map(reading.node, plain[:count]), *plain[count:]], keys)]


def values(reading: Reading, given: ModelCard, **defaults: str) -> list[str]:
    """Return a model's values for these keys, each ready to be part of an expression."""
    return [bare(value(reading, given.keys.get(key, text))) for key, text in defaults.items()]


def rounded_ramp(x: str, width: str | None) -> str:
    """Return max(x, 0), whose corner is a parabola if it has a width."""
    ramp = f"max({x},0)"
    return f"(min({ramp},{width})**2/(2*{width})+max({x}-{width},0))" if width else ramp
