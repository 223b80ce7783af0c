"""A buffer's package and terminations. The check finds their cards by the stems of their names."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from modalspice.generators.cards import Card, Element, Formula, in_series
from modalspice.generators.ibis.timers import pwl
from modalspice.models.ibis.buffer import Buffer

PACKAGE_STEMS = ("package",)
TERMINATION_STEMS = ("series", "shunt")


def die_nodes(buffer: Buffer) -> list[str]:
    return [f"die{leg.tag}" if buffer.package else leg.pad for leg in buffer.legs]


def package_cards(buffer: Buffer) -> Iterator[Card]:
    if not buffer.package:
        return
    cells, legs, counts = buffer.cells, buffer.legs, Counter[int]()
    nodes = [*die_nodes(buffer), *(leg.pad for leg in legs)]
    nodes += [f"stub{k + 1}" for k in range(len(cells) - len(legs))]
    resistance, inductance, capacitance = mutual = buffer.package.between(cells)
    tags = []
    for cell in cells:
        counts[cell.leg] += 1
        tags.append(f"{counts[cell.leg] if counts[cell.leg] > 1 else ''}{legs[cell.leg].tag}")
    for k, (tag, (_, first, last, section)) in enumerate(zip(tags, cells, strict=True)):
        start, end, bond = nodes[first], nodes[last], f"bond{tag}"
        yield Element(f"Rpackage{tag}", (start, bond), section.resistance)
        if resistance[k].any():  # the drop that the other pins' currents cause
            shared = np.flatnonzero(resistance[k])
            drops = (f"({resistance[k, j]:.9g}) * i(Vpackage{tags[j]})" for j in shared)
            yield Element(f"Vpackage{tag}", (bond, f"metered{tag}"), 0)
            bond = f"dropped{tag}"
            yield Formula(f"Bpackage{tag}", (f"metered{tag}", bond), "V", " + ".join(drops))
        yield Element(f"Lpackage{tag}", (bond, end), section.inductance)
        farads = section.capacitance / (1 + section.distributed) + capacitance[k].sum()
        if section.distributed:
            yield Element(f"Cpackage_start{tag}", (start, "vss"), farads)
        yield Element(f"Cpackage{tag}", (end, "vss"), farads)
    for k, (i, j) in enumerate(np.argwhere(np.triu(mutual.any(axis=0))), 1):
        if inductance[i, j]:
            own = math.sqrt(cells[i].section.inductance * cells[j].section.inductance)
            coils = f"Lpackage{tags[i]}", f"Lpackage{tags[j]}"
            yield Element(f"Kpackage{k}", coils, inductance[i, j] / own)
        if capacitance[i, j]:
            ends = nodes[cells[i].end], nodes[cells[j].end]
            yield Element(f"Cpackage0{k}", ends, -capacitance[i, j])


def termination_cards(buffer: Buffer) -> Iterator[Card]:
    dies, counts = die_nodes(buffer), Counter[str]()
    for termination in buffer.terminations:
        first = dies[termination.first]
        stem, second = (
            ("shunt", termination.rail)
            if termination.second is None
            else ("series", dies[termination.second])
        )
        for branch in termination.branches:
            counts[stem] += 1
            yield from in_series(f"{stem}{counts[stem]}", first, second, *astuple(branch))
        if termination.current:
            counts[stem] += 1
            current = pwl(f"v({first},{second})", *termination.current.extended())
            yield Formula(f"B{stem}{counts[stem]}", (first, second), "I", current)
