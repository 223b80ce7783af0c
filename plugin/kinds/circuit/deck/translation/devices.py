"""Devices and their `.model` cards. Switches and diodes that ngspice lacks become sources."""

import re

from modalspice.formats.spice.cards import words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.kinds.circuit.deck.translation.formulas import bare, braced, value
from modalspice.kinds.circuit.deck.translation.passives import RATINGS, is_multiplier
from modalspice.kinds.circuit.deck.translation.reading import ModelCard, Reading, card
from modalspice.models.errors import InputError

_NOTES = {*RATINGS, "vceo", "icrating", "diss"} - {"v", "pwr", "tol"}
_SPELLINGS = {"t_measured": "tnom"}
_TEXTS = ("version", "file")
_IDEAL = {"ron", "roff", "vfwd", "vrev", "rrev"}
_INITIAL = re.compile(r"(?i)\bic\s*=\s*([^\s,]+(?:\s*,\s*[^\s,=]+)+)(?![^\s,]|\s*=)")
_NODE_COUNTS = {"t": 4, "o": 4, "y": 4, "s": 4, "u": 3, "w": 2}


def _is_ideal_diode(model: ModelCard) -> bool:
    return model.kind == "d" and bool(model.keys.keys() & _IDEAL)


def _is_smooth_switch(reading: Reading, model: ModelCard) -> bool:
    if model.kind in ("vswitch", "iswitch"):
        return not model.keys.keys() & {"vt", "vh", "it", "ih"}
    hysteresis = model.keys.get("vh", model.keys.get("ih", "0")).lstrip("{'( ")
    return (
        model.kind in ("sw", "csw") and reading.dialect.name == "ltspice" and hysteresis[0] == "-"
    )


def model(reading: Reading) -> list[str]:
    given = reading.model_card(reading.statement)
    if given.kind in ("w", "cpl", "sp"):
        return [reading.statement.card.text]
    worked_in = is_multiplier(given) or _is_ideal_diode(given) or _is_smooth_switch(reading, given)
    if worked_in or given.kind == "s":
        return []
    keys = {
        _SPELLINGS.get(key, key): text if key in _TEXTS else value(reading, text)
        for key, text in given.keys.items()
        if key not in _NOTES
    }
    if "t_abs" in keys or "t_rel_global" in keys:  # each device takes these to its own card
        keys = {key: text for key, text in keys.items() if not key.startswith("t_")}
    kind = {"vswitch": "sw", "iswitch": "csw", "lpnp": "pnp"}.get(given.kind, given.kind)
    if given.kind in ("vswitch", "iswitch"):
        keys = {"roff": "1meg"} | keys
    for key in ("vser", "lser", "ilimit") if kind == "sw" else ():
        if number_of(keys.pop(key, "0")) != 0:
            raise InputError(f"ngspice's switch has no {key.upper()}. Add it as a part.")
    if kind in ("nmos", "pmos") and reading.dialect.name == "pspice" and keys.get("level") == "7":
        keys["level"] = "8"  # BSIM3
    flags = [flag for flag in given.flags if flag.lower() != "noiseless"]
    return [card(".model", [given.name, kind, *flags], keys)]


def device(reading: Reading) -> list[str]:
    """Translate a card that has nodes, perhaps a model, and values."""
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
    keys = {key: value(reading, text) for key, text in keys.items() if key not in RATINGS}
    after = [
        w if w.lower() in ("on", "off") or w.isalpha() else braced(reading, w)
        for w in plain[at + 1 :]
    ]
    if given and letter == "d" and _is_ideal_diode(given):
        return _ideal_diode(reading, nodes, given, keys)
    if given and letter in "sw" and _is_smooth_switch(reading, given):
        control = f"v({','.join(nodes[2:])})" if letter == "s" else f"i({plain[2]})"
        return _smooth_switch(reading, nodes[:2], control, given)
    if given and given.kind == "vdmos" and len(nodes) == 4:
        del nodes[3]  # LTspice repeats the source
    keys |= {"ic": start[1]} if start else {}
    for old, new in (("t_abs", "temp"), ("t_rel_global", "dtemp")):
        keys |= {new: value(reading, given.keys[old])} if given and old in given.keys else {}
    return [card(statement.name, [*nodes, *plain[count : at + 1], *after], keys)]


def line(reading: Reading) -> list[str]:
    """Translate the nodes and the length of a W or P element."""
    plain, keys = words_and_keys(reading.statement.rest)
    count = len(plain) - (reading.statement.keyword[0] == "p")
    for key in keys.keys() & {"l", "length", "len", "n", "fgd"}:
        if number_of(keys[key]) is None:  # the reader of lines has its own rules for a number
            keys[key] = value(reading, keys[key])
    return [card(reading.statement.name, [*map(reading.node, plain[:count]), *plain[count:]], keys)]


def _values(reading: Reading, given: ModelCard, **defaults: str) -> list[str]:
    return [bare(value(reading, given.keys.get(key, text))) for key, text in defaults.items()]


def _smooth_switch(reading: Reading, nodes: list[str], control: str, given: ModelCard) -> list[str]:
    """Return a resistance whose logarithm is a cubic between the thresholds, as in PSpice."""
    on_ohms, off_ohms = _values(
        reading, given, ron="1", roff="1e6" if "switch" in given.kind else "1e12"
    )
    if given.kind == "vswitch":
        on, off = _values(reading, given, von="1", voff="0")
    elif given.kind == "iswitch":
        on, off = _values(reading, given, ion="1m", ioff="0")
    else:
        keys = ("vt", "vh") if given.kind == "sw" else ("it", "ih")
        middle, half = _values(reading, given, **dict.fromkeys(keys, "0"))
        on, off = f"({middle}-{half})", f"({middle}+{half})"
    x = f"min(max(({control}-{off})/({on}-{off}),0),1)"
    ohms = f"{off_ohms}*exp(ln({on_ohms}/{off_ohms})*{x}*{x}*(3-2*{x}))"
    # As a voltage it converges where a current does not, as in an op-amp's clamps.
    inner = reading.inner("sense")
    return [
        card(f"V{inner}", [nodes[0], inner, "0"]),
        card(f"B{reading.statement.name}", [inner, nodes[1]], {"v": f"{{i(V{inner})*{ohms}}}"}),
    ]


def _ideal_diode(
    reading: Reading, nodes: list[str], given: ModelCard, keys: dict[str, str]
) -> list[str]:
    """Return LTspice's diode of straight lines, whose corners are parabolas of width epsilon."""
    on, off, forward = _values(reading, given, ron="1", roff="1e12", vfwd="0")
    across = f"v({','.join(nodes)})"

    def branch(beyond: str, ohms: str, corner: str, limit: str) -> str:
        width, most = _values(reading, given, **{corner: "0", limit: "0"})
        ramp = f"max({beyond},0)"
        if corner in given.keys and number_of(given.keys[corner]) != 0:
            ramp = f"(min({ramp},{width})**2/(2*{width})+max({beyond}-{width},0))"
        current = f"{ramp}*(1/{ohms}-1/{off})"
        return f"{most}*tanh({current}/{most})" if limit in given.keys else current

    current = f"{across}/{off}+{branch(f'{across}-{forward}', on, 'epsilon', 'ilimit')}"
    if "vrev" in given.keys:
        reverse, ohms = _values(reading, given, vrev="0", rrev=given.keys.get("ron", "1"))
        current += f"-{branch(f'-{across}-abs({reverse})', ohms, 'revepsilon', 'revilimit')}"
    current = f"{bare(keys['m'])}*({current})" if "m" in keys else current
    cards = [card(f"B{reading.statement.name}", nodes, {"i": f"{{{current}}}"})]
    if "cjo" in given.keys:
        cards.append(
            card(f"C{reading.statement.name}", [*nodes, braced(reading, given.keys["cjo"])])
        )
    return cards
