"""Switches. Those that ngspice lacks become behavioural sources."""

import math
from dataclasses import replace

from modalspice.decks.translation.devices import Device, rounded_ramp, values
from modalspice.decks.translation.reading import ModelCard, Reading, card
from modalspice.models.errors import InputError

KINDS = {"sw": "sw", "csw": "csw", "vswitch": "sw", "iswitch": "csw"}
"""ngspice's type for each."""

_OF_LTSPICE = ("level", "ilimit", "vser", "lser", "epsilon")
_HARD = {"sw": ("ron", "roff", "vt", "vh"), "csw": ("ron", "roff", "it", "ih")}
_SMOOTH = {"sw": ("ron", "roff", "von", "voff"), "csw": ("ron", "roff", "ion", "ioff")}
_LEVEL_2_LIMIT = "10"  # amperes, by LTspice's manual
_OPEN = "1e-12"  # siemens: the least conductance of any SPICE


def _has_ends(given: ModelCard) -> bool:
    """Return whether it is given as in PSpice, by the controls at which it is on and off."""
    hard, smooth = (set(table[KINDS[given.kind]][2:]) for table in (_HARD, _SMOOTH))
    is_pspices = given.kind.endswith("switch") or bool(given.keys.keys() & smooth)
    return is_pspices and not given.keys.keys() & hard


def _is_smooth(reading: Reading, given: ModelCard) -> bool:
    hysteresis = given.keys.get("vh", given.keys.get("ih", "0"))
    is_ltspices = reading.dialect.name == "ltspice" or any(key in given.keys for key in _OF_LTSPICE)
    known = reading.known(hysteresis)
    negative = hysteresis.lstrip("{'( ").startswith("-") if known is None else known < 0
    return _has_ends(given) or given.sets("level", 1) or (is_ltspices and negative)


def _require_known(given: ModelCard) -> None:
    known = (_SMOOTH if _has_ends(given) else _HARD)[KINDS[given.kind]]
    idle = [] if given.sets("td") else ["td"]
    given.refuse(given.keys.keys() - {*known, *_OF_LTSPICE, *idle})
    if given.sets("level", 1) and (given.sets("level", 2) or _has_ends(given)):
        raise InputError(f"model {given.name} must be of level 1, or of level 2 with VT and VH.")
    given.require_flags("oneway")


def model(reading: Reading, given: ModelCard) -> list[ModelCard]:
    """Return the model of ngspice's own switch, if that is used."""
    _require_known(given)
    if _is_smooth(reading, given):
        return []
    keys = {key: text for key, text in given.keys.items() if key in _HARD[KINDS[given.kind]]}
    keys = {"roff": "1meg"} | keys if given.kind.endswith("switch") else keys
    return [replace(given, kind=KINDS[given.kind], flags=[], keys=keys)]


def switch(device: Device, given: ModelCard) -> list[str]:
    """Translate an S or W card, with LTspice's series parts, current limit and one way."""
    reading = device.reading
    if (len(device.nodes), len(device.names)) != ((4, 1) if KINDS[given.kind] == "sw" else (2, 2)):
        raise InputError("a switch takes two nodes, its control and its model.")
    with given.statement.blamed():
        _require_known(given)
    level_2, (start, end) = given.sets("level", 1), device.nodes[:2]
    one_way = "oneway" in map(str.lower, given.flags) or (level_2 and given.sets("vser"))
    for key in (key for key in ("lser", "vser") if given.sets(key)):
        (size,), inner = values(reading, given, **{key: "0"}), reading.inner(key)
        reading.add(key[0].upper() + inner, [inner, end, f"{{{size}}}"])
        end = inner
    is_linear = not (level_2 or one_way or "ilimit" in given.keys)
    if _is_smooth(reading, given):
        device.require_only()
        ohms = _smooth_resistance(device, given)
    elif is_linear and not reading.survey.small_signal:  # in which ngspice's is always off
        return [replace(device, nodes=[start, end, *device.nodes[2:]]).card]
    else:  # ngspice's switch keeps the state, and its current from 1 V is the conductance
        inner = reading.inner("state")
        state = replace(device, nodes=["0", inner, *device.nodes[2:]])
        reading.beside += [state.card, card(f"V{inner}", ["0", inner, "1"])]
        ohms = f"1/max(abs(i(V{inner})),1e-30)"
    name = f"B{reading.statement.name}"
    if is_linear and _is_smooth(reading, given):
        # As a voltage it converges where a current does not, as in an op-amp's clamps.
        inner = reading.inner("sense")
        source = card(name, [inner, end], {"v": f"{{i(V{inner})*{ohms}}}"})
        return [card(f"V{inner}", [start, inner, "0"]), source]
    current = _current(reading, given, f"v({start},{end})", ohms, one_way)
    return [card(name, [start, end], {"i": f"{{{current}}}"})]


def _smooth_resistance(device: Device, given: ModelCard) -> str:
    """Return ohms whose logarithm is a cubic of the control, or at level 2 an arctangent."""
    reading, by_voltage = device.reading, KINDS[given.kind] == "sw"
    control = f"v({','.join(device.nodes[2:])})" if by_voltage else f"i({device.names[0]})"
    off_default = "1e6" if _has_ends(given) else "1e12"
    on_ohms, off_ohms = values(reading, given, ron="1", roff=off_default)
    middle, half = values(reading, given, **dict.fromkeys(_HARD[KINDS[given.kind]][2:], "0"))
    if given.sets("level", 1):
        if not given.sets("vh") and not given.sets("ih"):
            raise InputError(f"model {given.name} is of level 2, and needs a VH other than 0.")
        share = f"(0.5+atan(({control}-{middle})/abs{half})/{math.pi})"
    else:
        on, off = f"({middle}-{half})", f"({middle}+{half})"
        if _has_ends(given):
            ends = {"von": "1", "voff": "0"} if by_voltage else {"ion": "1m", "ioff": "0"}
            on, off = values(reading, given, **ends)
        x = f"min(max(({control}-{off})/({on}-{off}),0),1)"
        share = f"{x}*{x}*(3-2*{x})"
    return f"{off_ohms}*exp(ln({on_ohms}/{off_ohms})*{share})"


def _current(reading: Reading, given: ModelCard, across: str, ohms: str, one_way: bool) -> str:
    """Return the current. Its limit is abrupt at level 1, and gradual at level 2."""
    most, width = values(reading, given, ilimit=_LEVEL_2_LIMIT, epsilon="0")
    drive = rounded_ramp(across, width if given.sets("epsilon") else None) if one_way else across
    current = f"{drive}/({ohms})"
    if given.sets("level", 1):
        if "ilimit" not in given.keys:
            reading.assume(f"As in LTspice, a switch of level 2 is limited to {_LEVEL_2_LIMIT} A")
        current = f"{most}*tanh({current}/{most})"
    elif "ilimit" in given.keys:
        current = f"min(max({current},-abs{most}),abs{most})"
    return f"{current}+{_OPEN}*{across}" if one_way else current
