"""Dot commands: analyses, conditions, global nodes and initial conditions."""

import re
from collections.abc import Iterator

from modalspice.decks.translation.formulas import bare, braced, value
from modalspice.decks.translation.reading import Reading, card
from modalspice.formats.spice.cards import fields, first_value, words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.models.errors import InputError

_STEPS = 1000  # in a transient that states no step
_LONGEST_STEP = ("maxstep", "delmax")  # options of LTspice and of HSPICE
_NEUTRAL_OPTIONS = {"scalm": 1, "geoshrink": 1, "aspec": 0, "wl": 0, "defnrd": 1, "defnrs": 1}
_NEUTRAL_OPTIONS |= {"defpd": 0, "defps": 0, "gshdc": 0, "cshdc": 0}
"""Options that change the circuit and that ngspice lacks, with the values that do nothing."""
_NODE_VALUE = re.compile(r"(?i)\b([vi])\s*\(([^()]*)\)\s*=?\s*")


def transient(reading: Reading) -> list[str]:
    plain, keys = words_and_keys(reading.statement.rest)
    flags = {word.lower() for word in plain} & {"uic", "skipbp", "nodiscard", "steady", "startup"}
    if "sweep" in map(str.lower, plain) or keys.keys() - {"start"}:
        return [reading.statement.card.text]
    if "step" in map(str.lower, plain) and "step" not in reading.survey.names:
        raise InputError("ngspice has no step response of a load. Remove step, and use a PULSE.")
    if "steady" in flags:
        raise InputError("ngspice cannot stop at a steady state. Remove steady, and give a stop.")
    times = [braced(reading, word) for word in plain if word.lower() not in flags]
    if reading.dialect.name == "hspice" and len(times) == 4:  # two steps, each with its stop
        first, end, second, stop = (reading.known(time) or 0 for time in times)
        times = [times[0 if first < second else 2], times[3]] if 0 < end < stop else times
    times = ["0", *times] if len(times) == 1 else times
    times += [braced(reading, keys["start"])] if keys and len(times) == 2 else []
    for most in filter(None, map(reading.survey.option, _LONGEST_STEP)):
        if 2 <= len(times) <= 4 and reading.known([*times, "0", "0"][3]) == 0:
            times = [*[*times, "0"][:3], braced(reading, most)]
    if times and reading.known(times[0]) == 0:
        stop, start, longest = (reading.known(time) or 0 for time in [*times[1:], "0", "0"][:3])
        if not longest:
            reading.assume("A transient with no step takes at most a thousandth of its run")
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


def options(reading: Reading) -> list[str]:
    """Refuse an option that changes the circuit, since ngspice takes any name without a word."""
    flags, values = fields(reading.statement.rest.lower())
    given = dict.fromkeys(flags, "1") | dict(values)
    for key, neutral in _NEUTRAL_OPTIONS.items():
        if key in given and reading.known(given[key]) != neutral:
            raise InputError(f"ngspice has no option {key.upper()}. Work it into the cards.")
    if "gshunt" not in given:
        return [reading.statement.card.text]
    siemens = reading.known(given["gshunt"])  # which ngspice 39 takes and ignores
    if siemens is None or (siemens and reading.survey.option("rshunt")):
        raise InputError("give GSHUNT as a number, and no RSHUNT beside it.")
    shunt = f"rshunt={1 / siemens:.15g}" if siemens else "gshunt=0"
    return [
        re.sub(r"(?i)\bgshunt\s*=\s*(\{[^{}]*\}|'[^']*'|\S+)", shunt, reading.statement.card.text)
    ]


def temperature(reading: Reading) -> list[str]:
    """Translate a `.temp` card, which in other simulators may ask for a run at each of several."""
    first, *others = words(reading.statement.rest) or [""]
    if others:
        reading.statement.warn(f"only the first temperature, {first[:40]}, is run.")
    return [card(".temp", [first]) if first else reading.statement.card.text]


def foreign_circuit(reading: Reading) -> list[str]:
    """Refuse a command that adds to the circuit or to its state, and that ngspice lacks."""
    raise InputError(f"ngspice has no {reading.statement.keyword}. Build it from plain cards.")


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


def node_values(text: str) -> Iterator[tuple[str, str, str, str]]:
    """Yield the letter, the node and the value of each `v(NODE)=VALUE`, and what follows it."""
    _, *parts = _NODE_VALUE.split(text)
    for letter, node, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield letter, node.strip(), *first_value(rest)


def initial_voltages(reading: Reading) -> list[str]:
    """Translate an `.ic` or `.nodeset` card."""
    keys = {}
    for letter, node, text, after in node_values(reading.statement.rest):
        if letter in "iI" or len(words(node)) != 1:
            raise InputError(
                f"ngspice cannot hold {letter}({node[:40]}). Put IC= on the part, and uic on .tran."
            )
        keys[f"v({reading.node(node)})"] = braced(reading, text)
        for word in words(after):
            raise InputError(f"{word[:40]!r} has no place here. Write each as v(NODE)=VALUE.")
    keyword = ".nodeset" if reading.statement.keyword == ".nodeset" else ".ic"
    return [card(keyword, [], keys) if keys else reading.statement.card.text]
