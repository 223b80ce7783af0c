"""Dot commands: analyses, conditions, global nodes and initial conditions."""

import re

from modalspice.formats.spice.cards import first_value, words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.kinds.circuit.deck.translation.formulas import bare, braced, value
from modalspice.kinds.circuit.deck.translation.reading import Reading, card
from modalspice.models.errors import InputError

_STEPS = 1000  # in a transient that states no step
_NODE_VALUE = re.compile(r"(?i)\b([vi])\s*\(([^()]*)\)\s*=?\s*")


def transient(reading: Reading) -> list[str]:
    plain, keys = words_and_keys(reading.statement.rest)
    flags = {word.lower() for word in plain} & {"uic", "skipbp", "nodiscard", "steady", "startup"}
    if "sweep" in map(str.lower, plain) or keys.keys() - {"start"}:
        return [reading.statement.card.text]
    if "steady" in flags:
        raise InputError("ngspice cannot stop at a steady state. Remove steady, and give a stop.")
    times = [braced(reading, word) for word in plain if word.lower() not in flags]
    if reading.dialect.name == "hspice" and len(times) == 4:  # two steps, each with its stop
        first, end, second, stop = (reading.known(time) or 0 for time in times)
        times = [times[0 if first < second else 2], times[3]] if 0 < end < stop else times
    times = ["0", *times] if len(times) == 1 else times
    times += [braced(reading, keys["start"])] if keys and len(times) == 2 else []
    if times and reading.known(times[0]) == 0:
        stop, start, longest = (reading.known(time) or 0 for time in [*times[1:], "0", "0"][:3])
        step = min((stop - start) / _STEPS, longest or stop)
        times[0] = f"{step:.6g}" if number_of(times[1]) else f"{{{bare(times[1])}/{_STEPS}}}"
    return [card(".tran", [*times, *["uic"] * bool(flags & {"uic", "skipbp"})])]


def sweep(reading: Reading) -> list[str]:
    """Translate an `.ac` or `.dc` card."""
    plain = words(reading.statement.rest)
    if reading.statement.keyword == ".dc" and len(plain) == 5 and plain[0].lower() == "lin":
        del plain[0]
    if len(plain) != 4:
        return [reading.statement.card.text]
    return [card(reading.statement.keyword, [plain[0], *(braced(reading, w) for w in plain[1:])])]


def condition(reading: Reading) -> list[str]:
    if (new := value(reading, reading.statement.rest)) == reading.statement.rest:
        return [reading.statement.card.text]
    return [f"{reading.statement.keyword} {bare(new)}"]


def global_nodes(reading: Reading) -> list[str]:
    nodes = [node for node in map(reading.node, words(reading.statement.rest)) if node != "0"]
    return [card(".global", nodes)] if nodes else []


def joined_nodes(reading: Reading) -> list[str]:
    """Translate HSPICE's `.connect`."""
    if len(nodes := words(reading.statement.rest)) != 2:
        raise InputError("write .connect with two nodes.")
    return [card(f"Vconnect{next(reading.survey.serial)}", [*map(reading.node, nodes), "0"])]


def initial_voltages(reading: Reading) -> list[str]:
    """Translate an `.ic` or `.nodeset` card."""
    _, *parts = _NODE_VALUE.split(reading.statement.rest)
    keys = {}
    for letter, node, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if letter in "iI" or len(words(node)) != 1:
            raise InputError(
                f"ngspice cannot hold {letter}({node[:40]}). Put IC= on the part, and uic on .tran."
            )
        keys[f"v({reading.node(node.strip())})"] = braced(reading, first_value(rest)[0])
    return [card(reading.statement.keyword, [], keys) if keys else reading.statement.card.text]
