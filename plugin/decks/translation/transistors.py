"""Transistors. What PSpice and LTspice add to SPICE's models becomes parts around ngspice's."""

from dataclasses import replace

from modalspice.decks.translation.devices import NO_CURRENT, Device, values
from modalspice.decks.translation.formulas import bare
from modalspice.decks.translation.reading import ModelCard, Reading, without
from modalspice.formats.spice.numbers import number_of
from modalspice.models.errors import InputError

FAMILIES = dict.fromkeys(("npn", "pnp", "lpnp"), "bipolar") | dict.fromkeys(("njf", "pjf"), "jfet")
FAMILIES |= dict.fromkeys(("nmos", "pmos"), "mosfet") | {"vdmos": "vdmos"}

_FIRST_THREE = {1: 1, 2: 2, 3: 3}
_BSIM = {14: 14, 49: 49, 53: 49, 54: 54, 57: 57}  # numbers that no simulator gives to another model
_LEVELS = {
    ("pspice", "mosfet"): _FIRST_THREE | _BSIM | {4: 4, 7: 8, 8: 14},
    ("ltspice", "mosfet"): _FIRST_THREE | _BSIM | {4: 4, 5: 5, 6: 6, 7: 8, 8: 8, 9: 57, 73: 73},
    ("hspice", "mosfet"): _FIRST_THREE | _BSIM | {13: 4, 39: 5, 68: 68},
    ("hspice", "bipolar"): {1: 1, 2: 1, 4: 4, 8: 8},
    ("hspice", "jfet"): {1: 1},
}
"""ngspice's level for each of another simulator's. It has no model for those that are missing."""

# The manuals give these keys to other levels only, so they do nothing at this one.
_OF_LEVEL_2, _OF_LEVEL_3 = {"ucrit", "uexp", "neff"}, {"theta", "eta", "kappa"}
_OF_OTHER_LEVELS = {
    1: {*_OF_LEVEL_2, *_OF_LEVEL_3, "vmax", "xj", "nfs", "delta", "utra"},
    2: {*_OF_LEVEL_3, "utra"},  # no SPICE uses UTRA
    3: {*_OF_LEVEL_2, "lambda", "utra"},
}
_BSIM3_OR_4 = 8  # PSpice's level for BSIM4, and the others' for BSIM3. VERSION tells
_POWER_RATINGS = ("vds", "ron", "qg")  # for LTspice's list of parts
_NEUTRAL: dict[str, dict[str, float]] = {
    "bipolar": {"xcjc2": 1, "xcjs": 1},
    "jfet": {"n": 1, "isr": 0, "m": 0.5, "alpha": 0},
    "mosfet": {"rg": 0, "rb": 0, "rds": 0, "n": 1, "tt": 0, "jssw": 0, "wd": 0},
    "vdmos": {"l": 1, "w": 1},
}
"""The values at which keys that ngspice lacks do nothing."""
_MEYER_ABOVE = 0.5  # of XQC, above which PSpice has the capacitances that ngspice has
_LEAST_VOLTS = "1m"  # across the pinched-off channel, which keeps a quotient finite


def _level(given: ModelCard) -> float | None:
    return number_of(given.keys.get("level", "1"))


def _without_idle_keys(given: ModelCard) -> ModelCard:
    family, keys = FAMILIES[given.kind], dict(given.keys)
    if family == "jfet" and "mj" in keys:
        keys["m"] = keys.pop("mj")
    is_plain = _level(given) in (_FIRST_THREE if family == "mosfet" else (1,))
    given = replace(given, keys=keys)
    neutral = _NEUTRAL[family] if is_plain else {}
    idle = {key for key, size in neutral.items() if not given.sets(key, size)}
    if family == "jfet" and is_plain:
        idle |= {idler for key, idler in (("isr", "nr"), ("alpha", "vk")) if key in idle}
    if family in ("mosfet", "vdmos") and is_plain:
        idle |= set(_POWER_RATINGS)
    if family == "mosfet" and is_plain:
        idle |= _OF_OTHER_LEVELS[int(_level(given) or 1)]
        idle |= {"xqc"} if (number_of(keys.get("xqc", "1")) or 0) > _MEYER_ABOVE else set()
        as_bottom = not given.sets("pbsw", number_of(keys.get("pb", "0.8")) or 0)
        idle |= {"pbsw"} if as_bottom or not given.sets("cjsw") else set()
    return replace(given, keys=without(keys, *idle))


def _outside(given: ModelCard) -> set[str]:
    """Return the keys that become parts around each device. Idle keys are gone by now."""
    family, keys = FAMILIES[given.kind], given.keys.keys()
    if family == "jfet" and _level(given) == 1 and keys & _NEUTRAL["jfet"].keys():
        return {*_NEUTRAL["jfet"], "nr", "vk", "is", "cgs", "cgd", "rd", "rs"}
    if family == "mosfet" and _level(given) in _FIRST_THREE:
        has_diodes = keys & {"n", "tt"} and not given.sets("js")
        return keys & {"rg", "rb", "rds"} | ({"n", "tt", "is", "rd", "rs"} if has_diodes else set())
    return set()


def needs_parts(given: ModelCard) -> bool:
    return given.kind in FAMILIES and bool(_outside(_without_idle_keys(given)))


def model(reading: Reading, given: ModelCard) -> list[ModelCard]:
    given, family, dialect = _without_idle_keys(given), FAMILIES[given.kind], reading.dialect
    outside = _outside(given)
    keys = without(given.keys, *outside)
    levels, level = _LEVELS.get((dialect.name, family)), _level(given)
    if family == "mosfet" and level == _BSIM3_OR_4 and "version" in keys:
        levels = None if keys["version"].startswith("3") else levels
    if levels and level is not None and levels.get(int(level)) != level:
        if int(level) not in levels:
            raise InputError(
                f"ngspice has no model like {dialect.title}'s level {level:g}, which "
                f"{given.name} is of. Use another model."
            )
        keys["level"] = str(levels[int(level)])
    if family == "vdmos" and keys.keys() & {"l", "w", "cgso"}:
        gain, width, length, farads, overlap = values(
            reading, given, kp="1", w="1", l="1", cgs="0", cgso="0"
        )
        keys = without(keys, "l", "w", "cgso")
        keys |= {"kp": f"{{{gain}*{width}/{length}}}", "cgs": f"{{{farads}+{overlap}*{width}}}"}
        if "cgso" in given.keys:
            reading.assume("A VDMOS's CGSO adds to its CGS for each metre of W, as at level 1")
    has_substrate = _level(given) == 1 and any(given.sets(k) for k in ("cjs", "ccs", "iss"))
    if given.kind == "pnp" and has_substrate and dialect.name in ("pspice", "ltspice"):
        keys.setdefault("subs", "1")  # at the collector; ngspice's PNP is lateral, like an LPNP
    name = f"{given.name}__core" if outside else given.name
    core = replace(given, name=name, kind=given.kind.removeprefix("l"), keys=keys)
    if "is" not in outside:
        return [core]
    return [replace(core, keys=keys | {"is": NO_CURRENT}), *(_junction(given, end) for end in "ds")]


def _junction(given: ModelCard, side: str) -> ModelCard:
    """Return the diode at the drain or the source: a JFET's gate, or a MOSFET's bulk."""
    names = {key: key for key in ("is", "n", "tt", "tnom")}
    if FAMILIES[given.kind] == "jfet":
        names |= {key: key for key in ("isr", "nr", "m", "fc", "xti", "eg")}
        names |= {f"cg{side}": "cjo", "pb": "vj"}
    keys = {new: given.keys[old] for old, new in names.items() if old in given.keys}
    keys = {"nr": "2"} | keys if "isr" in keys else keys
    return replace(given, name=f"{given.name}__{side}", kind="d", flags=[], keys=keys)


def transistor(device: Device, given: ModelCard) -> list[str]:
    """Translate a J or M card."""
    reading = device.reading
    if given.kind == "vdmos" and len(device.nodes) == 4:
        del device.nodes[3]  # LTspice repeats the source
    for key in ("nrg", "nrb") if not given.sets("rsh") else ():
        device.keys.pop(key, None)  # squares of a sheet that has no resistance
    given = _without_idle_keys(given)
    outside = _outside(given)
    if not outside or len(device.nodes) != (3 if FAMILIES[given.kind] == "jfet" else 4):
        return [device.card]
    ends = dict(zip("dgsb", device.nodes, strict=False))
    spans = {"rds": [ends["d"], ends["s"]]}
    for end in (end for end in "dgsb" if f"r{end}" in outside and given.sets(f"r{end}")):
        spans[f"r{end}"] = [ends[end], inner := reading.inner(f"r{end}")]
        ends[end] = inner
    for key in (key for key in spans if key in outside):
        ohms = f"{{{values(reading, given, **{key: '0'})[0]}/{device.copies}}}"
        reading.add(f"R{reading.inner(key)}", [*spans[key], ohms])
    for side in "ds" if "is" in outside else "":
        nodes = [ends.get("b", ends["g"]), ends[side]][:: 1 if given.kind[0] == "n" else -1]
        sized = {"area": f"{{{device.copies}}}"} | device.heat
        reading.add(f"D{reading.inner(side)}", [*nodes, f"{given.name}__{side}"], sized)
    if "alpha" in outside and "alpha" in given.keys:
        _ionisation(device, given, ends)
    return [replace(device, nodes=[*ends.values()], names=[f"{given.name}__core"]).card]


def _ionisation(device: Device, given: ModelCard, ends: dict[str, str]) -> None:
    """Add a JFET's gate current from impact ionisation, and put a meter at its drain.

    It is the channel's current times ALPHA·v·exp(-VK/v), where v is the voltage beyond pinch-off,
    and flows from whichever end serves as the drain.
    """
    reading, sign = device.reading, "" if given.kind == "njf" else "-"
    share, knee, threshold = values(reading, given, alpha="0", vk="0", vto="-2")
    inner = reading.inner("channel")
    reading.add(f"V{inner}", [ends["d"], inner, "0"])
    for side, way in (("d", "1"), ("s", "-1")):
        beyond = f"max({sign}v({ends[side]},{ends['g']})+{threshold},{bare(_LEAST_VOLTS)})"
        channel = f"max({sign}({way})*i(V{inner}),0)"
        current = f"{{{sign}{channel}*{share}*{beyond}*exp(-{knee}/{beyond})}}"
        reading.add(f"B{reading.inner(side)}", [ends[side], ends["g"]], {"i": current})
    ends["d"] = inner
