"""Finds the other net of a differential pair: by its name and, where that is weak, its tracks."""

import re
from collections.abc import Iterator

import shapely

from modalspice.models.boards.board import Board

_SIGNS = (("p", "n"), ("+", "-"), ("pos", "neg"), ("plus", "minus"), ("dp", "dm"))
_WEAK_SIGNS = (("p", "m"), ("t", "c"), ("h", "l"), ("hi", "lo"), ("high", "low"))
_BARS = ("_n", "n", "#", "_b", "b")  # after a name that has no sign itself
_BUSES = re.compile(r"can[\W_0-9]*[hl]|(?<![a-z])(dq_?s|[wr]?ck|clk)")
# KiCad's names after a pad's number, and the high and the low side of a bridge
_NO_PAIRS = re.compile(r"-pad\w+\)|(gate|pwm|drv)\w*[hl]s?[0-9]*$")
_RS485 = re.compile(r"(.*4(?:85|22).*)([ab])")
_BESIDE = 1e-3  # metres between the middles of two tracks that run as a pair


def _namesakes(net: str) -> Iterator[tuple[str, bool, bool]]:
    """Yield a name that the mate might have, whether `net` is then plus, and if that is sure."""
    name = net.lower()
    start = name.rfind("/") + 1
    if _NO_PAIRS.search(name, start):
        return
    for signs in (*_SIGNS, *_WEAK_SIGNS):
        for own, other in (signs, signs[::-1]):
            for found in reversed([*re.compile(re.escape(own)).finditer(name, start)]):
                # INP and INN are a pair, and so are CK_P_A and CK_N_A, but PA0 and NA0 need not be.
                last = bool(re.fullmatch(r"[0-9)\]}]*|[\W_].*", name[found.end() :]))
                sure = last if signs in _SIGNS else bool(_BUSES.search(name, start))
                word = not (name[found.start() - 1].isalpha() or name[found.end() :][:1].isalpha())
                if found.start() > start and (sure or word or own[0] not in "hl"):
                    yield name[: found.start()] + other + name[found.end() :], own == signs[0], sure
    if wire := _RS485.fullmatch(name):
        yield wire[1] + "ab"[wire[2] == "a"], wire[2] == "a", True
    for bar in _BARS:
        yield name + bar, True, False
        yield name.removesuffix(bar), False, False


def _run_together(board: Board, first: str, second: str) -> bool:
    """Tell whether most of each net's tracks are beside the other's."""
    a, b = (
        shapely.MultiLineString([track.points for track in board.tracks if track.net == net])
        for net in (first, second)
    )
    return all(
        own.intersection(other.buffer(_BESIDE, quad_segs=2)).length > own.length / 2
        for own, other in ((a, b), (b, a))
    )


def pair_of(board: Board, net: str) -> tuple[str, str] | None:
    """Return the plus and the minus net of the pair that a net belongs to, if it has a mate."""
    known = {other.lower(): other for other in board.nets if other != net}
    for name, is_plus, sure in sorted(_namesakes(net), key=lambda one: not one[2]):
        if (mate := known.get(name)) and (sure or _run_together(board, net, mate)):
            return (net, mate) if is_plus else (mate, net)
    return None
