"""Diodes: LTspice's of straight lines, several in series, and PSpice's further parameters."""

from dataclasses import replace

from modalspice.decks.translation.devices import (
    HEAT,
    NO_CURRENT,
    Device,
    differs,
    read_device,
    rounded_ramp,
    values,
)
from modalspice.decks.translation.formulas import bare
from modalspice.decks.translation.reading import (
    ModelCard,
    Reading,
    card,
    unknown_keys,
)

_IDEAL = {"ron", "roff", "vfwd", "vrev", "rrev"}
_OF_IDEAL = {*_IDEAL, "ilimit", "revilimit", "epsilon", "revepsilon", "cjo"}
_OF_JUNCTIONS = {"is", "n", "rs", "tt", "vj", "m", "fc", "eg", "xti", "bv", "ibv", "nbv", "isr"}
_OF_JUNCTIONS |= {"nr", "ikf", "kf", "af", "tnom"}
_BREAKDOWN = {"ibv": "1e-10", "nbv": "1"}  # in PSpice and LTspice; ngspice has 1 mA and N


def is_ideal(given: ModelCard) -> bool:
    return given.kind == "d" and bool(given.keys.keys() & _IDEAL)


def has_low_breakdown(given: ModelCard) -> bool:
    """Return whether it has PSpice's second, softer knee, which takes a diode of its own."""
    return given.kind == "d" and differs(given, "ibvl") and differs(given, "bv")


def model(reading: Reading, given: ModelCard) -> list[ModelCard]:
    if is_ideal(given):
        return []
    keys = {key: text for key, text in given.keys.items() if key not in ("ibvl", "nbvl")}
    if differs(given, "isr"):  # ngspice 39 would take 1, and later versions 2
        keys.setdefault("nr", "2")
    if "bv" in keys and reading.dialect.name in ("pspice", "ltspice"):
        if "ibv" not in keys:
            reading.by_default("a diode with no IBV breaks down at 0.1 nA")
        keys |= {key: text for key, text in _BREAKDOWN.items() if key not in keys}
    keys = _with_drift(reading, given, keys)
    if not has_low_breakdown(given):
        return [replace(given, keys=keys)]
    keys = {key: text for key, text in keys.items() if key not in ("rs", "trs", "trs1", "trs2")}
    low = {key: text for key, text in keys.items() if key in ("n", "bv", "tlev", "tcv", "tnom")}
    low |= {"is": NO_CURRENT, "ibv": given.keys["ibvl"], "nbv": given.keys.get("nbvl", "1")}
    return [
        replace(given, name=f"{given.name}__core", keys=keys),
        replace(given, name=f"{given.name}__low", keys=low),
    ]


def _with_drift(reading: Reading, given: ModelCard, keys: dict[str, str]) -> dict[str, str]:
    """Work in TBV1, TBV2 and TIKF: BV and IKF grow by those shares for each degree."""
    keys = {key: text for key, text in keys.items() if key not in ("tbv1", "tbv2", "tikf")}
    first, second, of_knee, above = values(
        reading, given, tbv1="0", tbv2="0", tikf="0", t_rel_global="0"
    )
    nominal = keys.get("tnom", reading.survey.nominal)
    warming = f"({bare(given.keys.get('t_abs', f'temper+{above}'))}-{bare(nominal)})"
    if differs(given, "tbv1") and "bv" in keys:
        keys |= {"tlev": "1", "tcv": f"{{-{first}}}"}
    if differs(given, "tbv2") and "bv" in keys:
        keys["bv"] = f"{{{bare(keys['bv'])}*(1+{second}*{warming}**2/(1+{first}*{warming}))}}"
    if differs(given, "tikf") and "ikf" in keys:
        keys["ikf"] = f"{{{bare(keys['ikf'])}*(1+{of_knee}*{warming})}}"
    return keys


def diode(reading: Reading) -> list[str]:
    device = read_device(reading)
    if not (given := device.model) or given.kind != "d" or len(device.nodes) != 2:
        return [device.card]
    count, (anode, cathode) = bare(device.keys.pop("n", "1")), device.nodes
    if is_ideal(given):
        return _straight_lines(device, given, count)
    own_heat = device.heat and not given.keys.keys() & HEAT.keys()
    for key in (key for key in ("tbv2", "tikf") if own_heat and differs(given, key)):
        raise unknown_keys(given.name, key)
    cards = []
    if reading.known(count) != 1:  # the others in series have the same voltage
        inner = reading.inner("others")
        cards.append(card(f"E{inner}", [inner, cathode, anode, inner, f"{{{count}-1}}"]))
        cathode = inner
    if not has_low_breakdown(given):
        return [replace(device, nodes=[anode, cathode]).card, *cards]
    if differs(given, "rs"):
        inner = reading.inner("rs")
        ohms, first, second = values(reading, given, rs="0", trs1="0", trs2="0")
        drift = {"tc1": f"{{{first}}}", "tc2": f"{{{second}}}"} | device.heat
        cards.append(card(f"R{inner}", [anode, inner, f"{{{ohms}/{device.copies}}}"], drift))
        anode = inner
    core = replace(device, nodes=[anode, cathode], names=[f"{given.name}__core"])
    low = card(reading.inner("low"), [*core.nodes, f"{given.name}__low", *core.flags], core.keys)
    return [core.card, low, *cards]


def _straight_lines(device: Device, given: ModelCard, count: str) -> list[str]:
    """Return LTspice's idealised diode, `count` of them in series."""
    reading = device.reading
    device.require_only("area", "m", "temp", "dtemp", "ic")
    with given.statement.blamed():
        known = {*_OF_IDEAL, *_OF_JUNCTIONS, *HEAT, "t_measured"}
        if unknown := [key for key in given.keys if key not in known]:
            raise unknown_keys(given.name, *unknown)
        given.require_flags()
    if unused := sorted(given.keys.keys() & _OF_JUNCTIONS):
        said = f"a diode of straight lines has no use for its model's {', '.join(unused).upper()}"
        reading.assume(f"As in LTspice, {said}")
    on, off, forward = values(reading, given, ron="1", roff="1e12", vfwd="0")
    across = f"v({','.join(device.nodes)})" + f"/{count}" * (reading.known(count) != 1)

    def branch(beyond: str, ohms: str, corner: str, limit: str) -> str:
        width, most = values(reading, given, **{corner: "0", limit: "0"})
        ramp = rounded_ramp(beyond, width if differs(given, corner) else None)
        current = f"{ramp}*(1/{ohms}-1/{off})"
        return f"{most}*tanh({current}/{most})" if limit in given.keys else current

    current = f"{across}/{off}+{branch(f'{across}-{forward}', on, 'epsilon', 'ilimit')}"
    if "vrev" in given.keys:
        reverse, ohms = values(reading, given, vrev="0", rrev=given.keys.get("ron", "1"))
        current += f"-{branch(f'-{across}-abs({reverse})', ohms, 'revepsilon', 'revilimit')}"
    name = reading.statement.name
    cards = [card(f"B{name}", device.nodes, {"i": f"{{{device.copies}*({current})}}"})]
    if differs(given, "cjo"):
        (farads,) = values(reading, given, cjo="0")
        cards.append(card(f"C{name}", [*device.nodes, f"{{{farads}*{device.copies}/{count}}}"]))
    return cards
