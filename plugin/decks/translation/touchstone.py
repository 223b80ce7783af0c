"""HSPICE's S element becomes a call of the measured part that its Touchstone file holds."""

import re

from modalspice.decks.translation.reading import Reading
from modalspice.formats.spice.cards import words_and_keys
from modalspice.formats.spice.files import Statement, find_file
from modalspice.generators.subcircuit import identifier
from modalspice.models.errors import InputError

# All but the first three steer HSPICE's own fit or interpolation, for which ours stands.
_KEYS = {"mname", "tstonefile", "mixedmode", "n", "fbase", "fmax", "interpolation", "intdattyp"}
_KEYS |= {"highpass", "lowpass", "delayhandle", "delayfreq", "passive", "rational_func", "precfac"}
_KEYS |= {
    "rational_func_reuse",
    "smooth",
    "smoothpts",
    "noise",
    "dtemp",
    "stamp",
    "type",
    "z0",
    "zo",
}


def is_s_element(statement: Statement) -> bool:
    named = r"(?i)\b(mname|tstonefile|fqmodel)\s*="
    return statement.keyword[0] == "s" and bool(re.search(named, statement.rest))


def s_element(reading: Reading) -> list[Statement]:
    statement = reading.statement
    plain, keys = words_and_keys(statement.rest)
    beside = statement.file.path
    if "mname" in keys:
        name = keys["mname"].strip("'\"")
        if not (model := reading.model(name)) or model.kind != "s":
            raise InputError(f"there is no S model {name[:40]!r}. Add it, or include its file.")
        keys, beside = model.keys | keys, model.statement.file.path
    if "tstonefile" not in keys or keys.get("mixedmode", "0") != "0":
        raise InputError("an S element needs a TSTONEFILE and single-ended nodes. Give it those.")
    for key in sorted(keys.keys() - _KEYS):
        raise InputError(f"an S element here has no {key.upper()}. Remove it.")
    path = find_file(keys["tstonefile"].strip("'\""), beside)
    part = reading.survey.specs.model(path, of_element=True)
    ports, nodes = len(part.pins) - 1, [*map(reading.node, plain)]
    if len(nodes) == ports:
        nodes.append("0")
    elif len(nodes) == 2 * ports and len({node.lower() for node in nodes[1::2]}) == 1:
        nodes = [*nodes[::2], nodes[1]]
    elif len(nodes) == 2 * ports:  # an ideal transformer gives each port its own reference
        pairs = list(zip(nodes[::2], nodes[1::2], strict=True))
        nodes = [*(reading.inner(f"port{k}") for k in range(1, ports + 1)), "0"]
        for inner, pair in zip(nodes, pairs, strict=False):
            reading.add(f"E{inner}", [f"{inner}_e", "0", *pair, "1"])
            reading.add(f"V{inner}", [f"{inner}_e", inner, "0"])
            reading.add(f"F{inner}", [*pair, f"V{inner}", "1"])
    elif len(nodes) != ports + 1:
        raise InputError(
            f"{statement.keyword} has {len(nodes)} nodes, but {path.name} has {ports} ports. Give "
            f"{ports}, or {ports + 1} with a reference, or a pair for each port."
        )
    reading.add(f"X{statement.name}", [*nodes, identifier(part.name)])
    return [statement.saying(".include", spec=path), *map(statement.saying, reading.beside)]
