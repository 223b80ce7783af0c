"""Nodes get names that ngspice takes for nodes."""

import re
from collections.abc import Collection

_HSPICE_GROUNDS = ("gnd!", "!gnd", "ground")
_RESERVED = ("time", "temper", "frequency", "value", "table", "poly", "vol", "cur")
KICAD_MARKUP = re.compile(r"(?i)\b(?:net|unconnected)-\([^\s()]*\)|\{slash\}|~\{[^\s{}]*\}")


def without_markup(text: str) -> str:
    """Replace the brackets in KiCad's names of nets, as in Net-(R1-Pad1), as KiCad itself does."""
    return KICAD_MARKUP.sub(lambda name: re.sub(r"[(){}~]", "_", name[0]), text)


def is_unconnected(node: str) -> bool:
    """Return whether KiCad made this name for a pin with no wire."""
    return bool(re.match(r"(?i)unconnected-_|nc_\d+$|nc-.+-\d+$", node))


def with_sheet(name: str, nodes: Collection[str]) -> str:
    """Return the one node that a label stands for on some sheet, as /out for out, or the name."""
    found = [] if name in nodes else [node for node in nodes if node.endswith(f"/{name}")]
    return found[0] if len(found) == 1 and name != "0" else name


def is_hspice_ground(node: str) -> bool:
    return node.lower() in _HSPICE_GROUNDS


def node_name(node: str, dialect: str) -> str:
    if dialect == "hspice" and is_hspice_ground(node):
        return "0"
    if dialect == "hspice" and node.isdecimal():  # which drops leading zeros
        return node.lstrip("0") or "0"
    if node.lower() in _RESERVED:
        return f"{node}_node"
    return re.sub(r"^\$|'|(?<=/)/", "_", node)


def in_ascii(text: str) -> str:
    """Spell other letters by their codes, since ngspice would turn ä and ö into one name."""
    if text.isascii():
        return text
    return re.sub(r"[^\0-\x7f]", lambda letter: f"_u{ord(letter[0].lower()[0]):x}_", text)
