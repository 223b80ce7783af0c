"""Nodes get names that ngspice takes for nodes."""

import re

_HSPICE_GROUNDS = ("gnd!", "!gnd", "ground")
_RESERVED = ("time", "temper", "frequency", "value", "table", "poly", "vol", "cur")
KICAD_MARKUP = re.compile(r"(?i)\b(?:net|unconnected)-\([^\s()]*\)|\{slash\}|~\{[^\s{}]*\}")


def without_markup(text: str) -> str:
    """Replace the brackets in KiCad's names of nets, as in Net-(R1-Pad1), as KiCad itself does."""
    return KICAD_MARKUP.sub(lambda name: re.sub(r"[(){}~]", "_", name[0]), text)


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
