"""Diodes: LTspice's of straight lines, several in series, and PSpice's further parameters."""

from dataclasses import replace

from modalspice.decks.translation.devices import HEAT, NO_CURRENT, Device, rounded_ramp, values
from modalspice.decks.translation.formulas import bare
from modalspice.decks.translation.reading import ModelCard, Reading, card, without

_IDEAL = {"ron", "roff", "vfwd", "vrev", "rrev"}
_OF_IDEAL = {*_IDEAL, "ilimit", "revilimit", "epsilon", "revepsilon", "cjo"}
_OF_JUNCTIONS = {"is", "n", "rs", "tt", "vj", "m", "fc", "eg", "xti", "bv", "ibv", "nbv", "isr"}
_OF_JUNCTIONS |= {"nr", "ikf", "kf", "af", "tnom"}
_BREAKDOWN = {"ibv": "1e-10", "nbv": "1"}  # in PSpice and LTspice; ngspice has 1 mA and N


def is_ideal(given: ModelCard) -> bool:
    return given.kind == "d" and bool(given.keys.keys() & _IDEAL)


def has_low_breakdown(given: ModelCard) -> bool:
    """Return whether it has PSpice's second, softer knee, which takes a diode of its own."""
    return given.kind == "d" and given.sets("ibvl") and given.sets("bv")


def model(reading: Reading, given: ModelCard) -> list[ModelCard]:
    if is_ideal(given):
        return []
    keys = without(given.keys, "ibvl", "nbvl")
    if given.sets("isr"):  # ngspice 39 would take 1, and later versions 2
        keys.setdefault("nr", "2")
    if "bv" in keys and reading.dialect.name in ("pspice", "ltspice"):
        if "ibv" not in keys:
            reading.by_default("a diode with no IBV breaks down at 0.1 nA")
        keys |= without(_BREAKDOWN, *keys)
    keys = _with_drift(reading, given, keys)
    if not has_low_breakdown(given):
        return [replace(given, keys=keys)]
    keys = without(keys, "rs", "trs", "trs1", "trs2")
    low = {key: text for key, text in keys.items() if key in ("n", "bv", "tlev", "tcv", "tnom")}
    low |= {"is": NO_CURRENT, "ibv": given.keys["ibvl"], "nbv": given.keys.get("nbvl", "1")}
    return [
        replace(given, name=f"{given.name}__core", keys=keys),
        replace(given, name=f"{given.name}__low", keys=low),
    ]


def _with_drift(reading: Reading, given: ModelCard, keys: dict[str, str]) -> dict[str, str]:
    """Work in TBV1, TBV2 and TIKF: BV and IKF grow by those shares for each degree."""
    keys = without(keys, "tbv1", "tbv2", "tikf")
    first, second, of_knee, above = values(
        reading, given, tbv1="0", tbv2="0", tikf="0", t_rel_global="0"
    )
    nominal = keys.get("tnom", reading.survey.nominal)
    warming = f"({bare(given.keys.get('t_abs', f'temper+{above}'))}-{bare(nominal)})"
    if given.sets("tbv1") and "bv" in keys:
        keys |= {"tlev": "1", "tcv": f"{{-{first}}}"}
    if given.sets("tbv2") and "bv" in keys:
        keys["bv"] = f"{{{bare(keys['bv'])}*(1+{second}*{warming}**2/(1+{first}*{warming}))}}"
    if given.sets("tikf") and "ikf" in keys:
        keys["ikf"] = f"{{{bare(keys['ikf'])}*(1+{of_knee}*{warming})}}"
    return keys


def diode(device: Device, given: ModelCard) -> list[str]:
    reading = device.reading
    stated, (anode, cathode) = device.keys.pop("n", "1"), device.nodes
    count = bare(stated)
    if is_ideal(given):
        return _straight_lines(device, given, count)
    if device.heat and not given.keys.keys() & HEAT.keys():
        given.refuse([key for key in ("tbv2", "tikf") if given.sets(key)])
    if reading.known(stated) != 1:  # the others in series have the same voltage
        inner = reading.inner("others")
        reading.add(f"E{inner}", [inner, cathode, anode, inner, f"{{{count}-1}}"])
        cathode = inner
    if not has_low_breakdown(given):
        return [replace(device, nodes=[anode, cathode]).card]
    if given.sets("rs"):
        inner = reading.inner("rs")
        ohms, first, second = values(reading, given, rs="0", trs1="0", trs2="0")
        drift = {"tc1": f"{{{first}}}", "tc2": f"{{{second}}}"} | device.heat
        reading.add(f"R{inner}", [anode, inner, f"{{{ohms}/{device.copies}}}"], drift)
        anode = inner
    core = replace(device, nodes=[anode, cathode], names=[f"{given.name}__core"])
    low = card(reading.inner("low"), [*core.nodes, f"{given.name}__low", *core.flags], core.keys)
    return [core.card, low]


def _straight_lines(device: Device, given: ModelCard, count: str) -> list[str]:
    """Return LTspice's idealised diode, `count` of them in series."""
    reading = device.reading
    device.require_only("area", "m", "temp", "dtemp", "ic")
    with given.statement.blamed():
        given.refuse(given.keys.keys() - {*_OF_IDEAL, *_OF_JUNCTIONS, *HEAT, "t_measured"})
        given.require_flags()
    if unused := sorted(given.keys.keys() & _OF_JUNCTIONS):
        said = f"a diode of straight lines has no use for its model's {', '.join(unused).upper()}"
        reading.assume(f"As in LTspice, {said}")
    on, off, forward = values(reading, given, ron="1", roff="1e12", vfwd="0")
    across = f"v({','.join(device.nodes)})" + f"/{count}" * (reading.known(count) != 1)

    def branch(beyond: str, ohms: str, corner: str, limit: str) -> str:
        width, most = values(reading, given, **{corner: "0", limit: "0"})
        ramp = rounded_ramp(beyond, width if given.sets(corner) else None)
        current = f"{ramp}*(1/{ohms}-1/{off})"
        return f"{most}*tanh({current}/{most})" if limit in given.keys else current

    current = f"{across}/{off}+{branch(f'{across}-{forward}', on, 'epsilon', 'ilimit')}"
    if "vrev" in given.keys:
        reverse, ohms = values(reading, given, vrev="0", rrev=given.keys.get("ron", "1"))
        current += f"-{branch(f'-{across}-abs({reverse})', ohms, 'revepsilon', 'revilimit')}"
    name = reading.statement.name
    if given.sets("cjo"):
        (farads,) = values(reading, given, cjo="0")
        reading.add(f"C{name}", [*device.nodes, f"{{{farads}*{device.copies}/{count}}}"])
    return [card(f"B{name}", device.nodes, {"i": f"{{{device.copies}*({current})}}"})]
