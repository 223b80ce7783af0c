"""A buck stage that feeds a long ladder of slow nets, as a board and a deck of any size."""

from support import boards

PITCH, ROW, COLUMNS = 6.0, 5.0, 14
STAGE = """V1 in 0 12
V2 g 0 PULSE(0 5 0.1u 20n 20n 0.3u 1u)
C1 in 0 10u
S1 in sw g 0 switch
CS1 in sw 100p
D1 0 sw diode
L1 sw n0 10u
.model switch sw(vt=2.5 ron=10m)
.model diode d(cjo=500p)
.tran 20n 0.6u
"""


def ladder(rungs, doubled=0):
    """Return the deck's cards and the board. The first `doubled` rungs have a second capacitor."""
    nets = ["", "GND", "IN", "SW", *(f"N{k}" for k in range(rungs))]
    cards, items = [STAGE], []

    def put(name, *ends):
        pads = (
            f'(pad "{k}" smd rect (at {x} {y}) (size 0.8 0.8) (layers "F.Cu") '
            f'(net {nets.index(net)} "{net}"))'
            for k, (net, x, y) in enumerate(ends, 1)
        )
        package = "C_0603_1608Metric" if name[0] == "C" else "Part"
        items.append(boards.part(name, (0, 0), *pads, package=f"Lib:{package}"))
        for x, y in (end[1:] for end in ends if end[0] == "GND"):
            items.extend([boards.track("GND", "F.Cu", 0.6, (x, y), (x, y + 0.9))])
            items.append(boards.via("GND", x, y + 0.9))

    def join(net, width, *corners):
        track = boards.track("", "F.Cu", width, *corners)
        items.append(track.replace("(net 0)", f"(net {nets.index(net)})"))

    put("J1", ("IN", -16, 0), ("GND", -16, 1.6))
    put("C1", ("IN", -11, 0), ("GND", -11, 1.6))
    put("S1", ("IN", -9, 0), ("SW", -7, 0))
    put("D1", ("GND", -5, 1.6), ("SW", -5, 0))
    put("L1", ("SW", -3, 0), ("N0", 0, 0))
    join("IN", 1, (-16, 0), (-9, 0))
    join("SW", 1, (-7, 0), (-3, 0))
    x = y = 0.0
    for k in range(rungs):
        row, column = divmod(k, COLUMNS)
        ahead, net = -1 if row % 2 else 1, f"N{k}"
        for count in range(1 + (k < doubled)):
            name, at = f"C{10 + 2 * k + count}", x + ahead * 1.5 * (1 + count)
            put(name, (net, at, y), ("GND", at, y + 1.6))
            cards.append(f"{name} n{k} 0 100n")
        end = x + ahead * (PITCH - 1.6)
        join(net, 0.3, (x, y), (end, y))
        x, below = (end, y + ROW) if column == COLUMNS - 1 else (x + ahead * PITCH, y)
        if k + 1 < rungs:
            put(f"R{k + 1}", (net, end, y), (f"N{k + 1}", x, below))
            cards.append(f"R{k + 1} n{k} n{k + 1} 1k")
        y = below
    items.append(boards.zone("GND", "B.Cu", (-20, -4, COLUMNS * PITCH + 2, y + ROW)))
    usual = " ".join(f'(net {k} "{name}")' for k, name in enumerate(boards.NETS))
    own = " ".join(f'(net {k} "{name}")' for k, name in enumerate(nets))
    return "\n".join(cards), boards.board(*items, gaps=(0.4,)).replace(usual, own)
