"""Small routed boards from a list of parts and their nets, for decks to be matched to."""

from support import boards

PACKAGES = {"C": "C_0603", "R": "R_0603", "L": "L_0805", "J": "PinHeader"}


def routed(parts, unrouted=(), more=()):
    """A board with its parts in a row. Each net is a bus on the back, with a stub to each pad.

    `parts` has each reference's nets in the order of its pads, as in {"Q1": "G:GATE D:SW S:GND"},
    where a pad's function may stand before its net, and - is no net. After a | come the part's
    value, package and Sim.Pins. The pads in `unrouted`, such as "R1.2", get no stub.
    """
    nets, items, stubs, x = [""], [], {}, 0.0
    for reference, text in parts.items():
        wiring, value, package, pins = [*map(str.strip, text.split("|")), "", "", ""][:4]
        pads = []
        for number, word in enumerate(wiring.split(), 1):
            function, _, net = word.rpartition(":")
            net, x = "" if net == "-" else net, x + 1.5
            nets += [net] * (net not in nets)
            pads.append(
                f'(pad "{number}" smd rect (at {x} 0) (size 0.9 0.9) (layers "F.Cu") '
                f'(net {nets.index(net)} "{net}") (pinfunction "{function}"))'
            )
            if net and f"{reference}.{number}" not in unrouted:
                stubs.setdefault(nets.index(net), []).append(x)
        if reference.startswith("NT"):  # a net tie, whose copper joins its two pads
            pads.append(f'(fp_line (start {x - 1.5} 0) (end {x} 0) (width 0.5) (layer "F.Cu"))')
        package = package or PACKAGES.get(reference[0], "Part")
        field = f'(property "Sim.Pins" "{pins}")'
        items.append(
            boards.part(reference, (0, 0), *pads, value=value, package=package, more=field)
        )
    for k, places in stubs.items():
        y, track = 1.5 * k, f"(width 0.8) (net {k})"
        for x in places:
            items.append(f'(segment (start {x} 0) (end {x} {y}) (layer "F.Cu") {track})')
            items.append(
                f'(via (at {x} {y}) (size 0.8) (drill 0.4) (layers "F.Cu" "B.Cu") (net {k}))'
            )
        if places[1:]:
            ends = f"(start {places[0]} {y}) (end {places[-1]} {y})"
            items.append(f'(segment {ends} (layer "B.Cu") {track})')
    usual = " ".join(f'(net {k} "{name}")' for k, name in enumerate(boards.NETS))
    own = " ".join(f'(net {k} "{name}")' for k, name in enumerate(nets))
    return boards.board(*items, *more, gaps=(0.8,)).replace(usual, own)


def chain(thin):
    """J1, R1, R2 and C1 in a row, 0.5 mm over a plane, joined by IN, MID and OUT.

    The `thin` one is 30 mm by 0.2 mm between its pads, and the others are 2 mm by 1 mm.
    """
    names = {"IN": "VCC", "MID": "A", "OUT": "B"}
    items, pads, x = [], [("GND", -1.5)], 0.0
    for name, net in names.items():
        length, width = (30.5, 0.2) if name == thin else (2.5, 1)
        items.append(boards.track(net, "F.Cu", width, (x, 0), (x + length, 0)))
        pads += [(net, x), (net, x + length)]
        x += length + 1.5
    pads.append(("GND", x))
    for k, reference in enumerate(["J1", "R1", "R2", "C1"]):
        own = [boards.pad(n + 1, net, at, 0) for n, (net, at) in enumerate(pads[2 * k :][:2])]
        items.append(boards.part(reference, (0, 0), *own, package=PACKAGES[reference[0]]))
    items += [boards.via("GND", at, 0) for at in (-1.5, x)]
    text = boards.board(*items, boards.zone("GND", "B.Cu", (-3, -3, x + 2, 3)), gaps=(0.5,))
    for name, net in names.items():
        text = text.replace(f'"{net}"', f'"{name}"')
    return text


def again(result, analysis, ideal=(), currents=False):
    """Run a simulation's layout once more. The pads' `currents` follow its probes."""
    plan = result.plan.with_ideal(ideal)
    return result.study.rerun(plan, analysis, result.runs[0].probes, currents)
