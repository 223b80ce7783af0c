"""The signs in a net's name and copper that it carries power."""

import re

import shapely

from modalspice.models.boards.board import Board
from modalspice.models.boards.neighbours import is_pour

_POUR = 10e-6  # m² of one fill, from which on a net is a rail: a rule of thumb
_VOLTS = r"[+-]?p?[0-9]+([.,][0-9]+)?v[0-9]*[ad]?"
_NAMED = r"[adp]?v(cc|dd|ss|ee|tt|bus|bat|sys|io|ref|term|core)\w*|[a-z]?gnd\w*|v[+-]|\+batt?"
_SUPPLY = re.compile(f"{_VOLTS}|{_NAMED}")
_OF_A_SUPPLY = re.compile(
    r"n?(en|enable|det|detect|sense|sns|pg|pgood|good|ok|fb|mon|on|flt|fault)"
)


def is_supply_name(net: str) -> bool:
    """Tell names such as +3V3, VDD_CORE and DDR_VTT, but not VBUS_DET."""
    name = net.rpartition("/")[2].lower()
    words = re.split(r"[_ ]|\.(?![0-9])", name)
    signal = name.startswith(("net-(", "unconnected-")) or any(map(_OF_A_SUPPLY.fullmatch, words))
    return not signal and any(map(_SUPPLY.fullmatch, words))


def has_pour(board: Board, net: str) -> bool:
    """Tell a large fill. Unless its net is named as a supply, a narrow one is a track."""
    large = (fill.shape for fill in board.fills if fill.net == net and fill.shape.area > _POUR)
    return any(is_supply_name(net) or any(map(is_pour, shapely.get_parts(one))) for one in large)
