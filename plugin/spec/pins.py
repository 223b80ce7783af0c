"""The pins that a spec lists."""

import re

from modalspice.generators.nodes import KEYWORDS
from modalspice.models.circuits.parts import GROUND
from modalspice.models.errors import InputError
from modalspice.spec.forms import NAME, TEXT, takes

MAX_PINS = 512


@takes(TEXT._replace(each=NAME.or_listed(MAX_PINS)))
def pin_groups(value: object) -> list[list[str]]:
    """Read groups of pins from a list or a text of names, or from a list of such groups."""

    def names(group: object) -> list[str]:
        given = re.findall(r"[^\s,]+", group) if isinstance(group, str) else group
        if not isinstance(given, list) or not all(isinstance(pin, str | int) for pin in given):
            raise InputError('list the names of nodes, as in ["in", "out", "ref"].')
        return [str(pin).strip().lower() for pin in given]

    nested = isinstance(value, list) and all(isinstance(group, list) for group in value)
    groups = (
        [names(group) for group in value] if nested and isinstance(value, list) else [names(value)]
    )
    pins = [GROUND if pin == "gnd" else pin for group in groups for pin in group]
    if min(map(len, groups), default=0) < 2 or len(pins) > MAX_PINS:
        raise InputError(f"a group needs two pins or more, and the limit in all is {MAX_PINS}.")
    if len(set(pins)) < len(pins):
        raise InputError(f"{max(pins, key=pins.count)} is listed twice. Keep one.")
    if GROUND in pins[:-1]:
        raise InputError("node 0 is the last reference, so list it last.")
    return groups


def pin_names(nodes: list[str]) -> dict[str, str]:
    """Return for each node a name that is safe on a `.subckt` card."""
    names: dict[str, str] = {}
    for node in nodes:
        name = "ref" if node in (GROUND, "gnd") else re.sub(r"[^a-z0-9_]+", "_", node)
        name = name if name[:1].isalpha() and not KEYWORDS.fullmatch(name) else f"pin{name}"
        while name in names.values():
            name += "_"
        names[node] = name
    return names
