"""Which net of the board each node of the deck is: by its name, or else by what it joins.

Every sign of likeness is a score, and the best one-to-one assignment is taken. Where deck and
board agree it puts every lead on a net of its part, and where they do not it leaves the fewest off.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.analyses.decks.layout.pads import drawn_net, pads_by_role, usual_cathode
from modalspice.analyses.decks.layout.references import is_connector
from modalspice.analyses.decks.layout.site import Site, hanging_together
from modalspice.kinds.board.recognition import numbered
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.boards.board import Footprint
from modalspice.models.circuits.parts import GROUND
from modalspice.models.words import listed

# The scores. A part with a pad on the net counts 1, and the lesser ones only choose among equals.
_NAME = 1e6  # a name that someone chose binds, or a swapped net could pass as a renamed one
_THROUGH_A_TIE = 0.9
_GROUND = 1.5  # outweighs one part that is wired amiss, and not two that tell of a floating board
_UNUSED_NAME = 0.5  # of a node that no part of the board joins
_ROLE = 0.3
_PLACE = 0.1  # by --at
_LIKE_NAME = 0.04
_CUSTOM = 0.02
_WAY_OUT = 0.004  # a net that leads to another part, and twice that to a connector

_MADE_UP = re.compile(r"(?i)(net|unconnected)-.*|[np]?\d+")
_RETURNS = re.compile(r"(?i)/?([adps]?gnd(ref|pwr|[ads])?|ground|vss|0v?)")

Sign = tuple[str, str, float]  # a node, a net and a score
Scores = dict[str, dict[str, float]]


def _mangled(name: str) -> str:
    """Return a name as KiCad writes it into a netlist, where two spellings then meet."""
    return re.sub(r"[%(),\[\]<>~{}\s'$]|(?<=/)/", "_", name.lower()).replace("_slash_", "/")


def _unmarked(name: str) -> str:
    """KiCad drops the marks of a subscript, as in V_{IN}, and an overbar's braces."""
    return _mangled(re.sub(r"(?:[_^]|(~))\{([^{}]*)\}", r"\1\2", name)).lstrip("/")


def _last(name: str) -> str:
    return _unmarked(name).rpartition("/")[2].removesuffix("_node")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _last(name))


def is_return(net: str) -> bool:
    return bool(_RETURNS.fullmatch(net))


def _by_name(site: Site) -> tuple[dict[str, str], dict[str, str]]:
    """Return the nets that nodes are named for, and those that their names only suggest."""
    nodes = {lead.node for element in site.elements for lead in element.leads} - {GROUND}
    sure: dict[str, str] = {}
    likely: dict[str, str] = {}
    for key in (_mangled, lambda name: _mangled(name).lstrip("/"), _unmarked, _last, _letters):
        nets, own = defaultdict(list), defaultdict(list)
        for net in site.conductors.keys() - {*sure.values(), *likely.values()}:
            nets[key(net)].append(net)
        for node in nodes - sure.keys() - likely.keys():
            own[key(node)].append(node)
        for name in own.keys() & nets.keys():
            if len(own[name]) == len(nets[name]) == 1:
                is_weak = key is _letters or _MADE_UP.fullmatch(own[name][0])
                (likely if is_weak else sure)[own[name][0]] = nets[name][0]
    return sure, likely


def _across_ammeters(site: Site, named: dict[str, str]) -> dict[str, str]:
    """Give a name that lies between one part and its ammeter to the rest of that net."""
    found, uses = dict(named), Counter(node for one in site.elements for node in one.nodes)
    for meter in (one for one in site.loose if one.is_ammeter and len(one.nodes) == 2):
        for near, far in permutations(meter.nodes):
            is_lone = uses[near] == 2 and near in found and near in site.parts_at
            if is_lone and far in site.parts_at and far not in (GROUND, *found):
                found[far] = found.pop(near)
                break
    return found


def _ends_of_parts(site: Site, named: dict[str, str]) -> dict[Footprint, set[str]]:
    """Return the nodes at each part's pads: its own, or those beyond its ESR or the like."""
    ends: dict[Footprint, set[str]] = defaultdict(set)
    for element, part in site.owners.items():
        ends[part].update(element.nodes)
    strays = [one for one in site.loose if one.is_passive and one not in site.at]
    driven = {node for one in {*site.loose} - {*strays} for node in one.nodes}
    pairs = [own for own in ends.values() if GROUND not in own]
    beside = {one for one in strays if {*one.nodes} in pairs}  # such as a capacitor's leak
    uses = Counter(node for one in site.elements if one not in beside for node in one.nodes)

    def is_inner(node: str) -> bool:
        is_known = node == GROUND or node in named or node in driven
        return not is_known and uses[node] == 2 and len(site.parts_at.get(node, ())) <= 1

    def may_be_on(node: str, part: Footprint) -> bool:
        if node in named:
            return site.conductors[named[node]] in part.nets
        if others := site.parts_at.get(node, set()) - {part}:
            return bool(part.nets.intersection(*(other.nets for other in others)))
        return node == GROUND and any(map(is_return, part.nets))

    for group in hanging_together(strays, is_inner):
        nodes = {node for element in group for node in element.nodes}
        touched = {p for node in filter(is_inner, nodes) for p in site.parts_at.get(node, ())}
        for part in (part for part in site.parts if part in touched):
            inner = set(filter(is_inner, ends[part] & nodes))
            beyond = {n for n in nodes - ends[part] if not is_inner(n) or n in site.parts_at}
            if len(beyond) == len(inner) and all(may_be_on(node, part) for node in beyond):
                ends[part] = ends[part] - inner | beyond
                break
    return ends


def _signs_of_parts(site: Site, ends: dict[Footprint, set[str]]) -> Iterator[Sign]:
    tied_to = defaultdict(list)
    for drawn, net in site.conductors.items():
        tied_to[net].append(drawn)
    for part, nodes in ends.items():
        own = set(map(drawn_net, part.pads))
        for drawn in (drawn for net in part.nets for drawn in tied_to[net]):
            yield from ((node, drawn, 1 if drawn in own else _THROUGH_A_TIE) for node in nodes)
    for element, part in site.owners.items():
        for lead, pads in pads_by_role(element, part)[0].items():
            nets = {*map(drawn_net, pads)} - {""} if lead.node in ends[part] else ()
            yield from ((lead.node, net, _ROLE) for net in nets)
        if (usual := usual_cathode(element, part)) and usual[0].node in ends[part]:
            yield usual[0].node, drawn_net(usual[1]), _CUSTOM * bool(usual[1].net)


def _signs_of_places(site: Site, on_board: set[str]) -> Iterator[Sign]:
    """What --at says of the nodes that its elements reach, and of those that join two places."""
    hosts: dict[str, set[frozenset[str]]] = defaultdict(set)
    counts: dict[str, set[Footprint]] = defaultdict(set)
    for group in hanging_together(site.loose, lambda node: node not in on_board):
        placed = [element for element in group if element in site.at]
        for element in placed:
            pads = (pad for place in site.at[element] for pad in place.pads if pad.net)
            nets = frozenset(map(drawn_net, pads))
            reached = {node for one in (placed[1:] and [element]) or group for node in one.nodes}
            yield from ((node, net, _PLACE) for node in reached & on_board for net in nets)
            for node in set(element.nodes) - on_board:
                hosts[node].add(nets)
                counts[node].add(site.at[element][0].part)
    for node in (node for node in hosts if len(counts[node]) > 1):
        yield from ((node, net, _PLACE) for net in frozenset.intersection(*hosts[node]))


def _signs_of_ground(site: Site, is_joined: bool) -> Iterator[Sign]:
    """Node 0 is the net that is named so, or else the one that all connectors have."""
    weight = _GROUND if is_joined else _UNUSED_NAME
    for net in filter(is_return, site.conductors):
        yield GROUND, net, weight if _last(net) in ("gnd", "0") else min(weight, 1) / 2
    connectors = [set(map(drawn_net, part.pads)) for part in site.parts if is_connector(part)]
    for net in set.intersection(*connectors) - {""} if connectors[1:] else ():
        yield GROUND, net, _LIKE_NAME


def _scores(site: Site) -> Scores:
    sure, likely = _by_name(site)
    sure = _across_ammeters(site, sure)
    ends = _ends_of_parts(site, sure)
    joined = {node for nodes in ends.values() for node in nodes}
    inner = site.parts_at.keys() - joined
    scores: Scores = defaultdict(lambda: defaultdict(float))
    signs = [
        *_signs_of_parts(site, ends),
        *_signs_of_places(site, {GROUND, *joined, *sure}),
        *_signs_of_ground(site, GROUND in joined),
        *((node, net, _NAME if node in joined else _UNUSED_NAME) for node, net in sure.items()),
        *((n, net, _LIKE_NAME) for n, net in likely.items() if n not in inner),
    ]
    for node, net, weight in (sign for sign in signs if sign[2]):
        scores[node][net] += weight
    leaving = {node for element in site.loose for node in element.nodes}
    for node in joined & leaving:
        for net in scores[node]:
            parts = site.on(site.conductors[net])
            ways = (len(parts) > 1) + any(map(is_connector, parts))
            scores[node][net] += _WAY_OUT * ways
    return scores


class Nets(NamedTuple):
    """The net, as it was drawn, of each node that has one. A doubtful node could be on `either`."""

    of: dict[str, str]
    either: dict[str, list[str]]


def _best(table: Real) -> tuple[dict[int, int], float]:
    rows, columns = scipy.optimize.linear_sum_assignment(table, maximize=True)
    pairs = {int(r): int(c) for r, c in zip(rows, columns, strict=True) if table[r, c] > 0}
    return pairs, float(table[rows, columns].sum())


def nets_of_nodes(site: Site) -> Nets:
    """Where nothing else tells, a subcircuit's nodes go in its pads' order, if its others do."""
    scores = _scores(site)
    found = _assigned(site, scores)
    ordered = []
    for element, part in site.owners.items() if found.either else ():
        nets = [drawn_net(pads[0]) for pads in numbered(part).values()]
        nodes = [lead.node for lead in element.leads]
        if element.letter == "x" and len(nodes) == len(nets) and found.either.keys() & {*nodes}:
            pairs = list(zip(nodes, nets, strict=True))
            known = [found.of.get(node) == net for node, net in pairs if node not in found.either]
            if known and all(known) and all(net in scores[node] for node, net in pairs):
                ordered.append(element.name)
                for node, net in pairs:
                    scores[node][net] += _CUSTOM
    if ordered:
        assume(f"The nodes of {listed(ordered)} are taken to be in the order of the pads' numbers.")
    return _assigned(site, scores) if ordered else found


def _assigned(site: Site, scores: Scores) -> Nets:
    nodes, nets = sorted(scores), sorted({net for own in scores.values() for net in own})
    table, column_of = np.zeros((len(nodes), len(nets))), {net: k for k, net in enumerate(nets)}
    for row, node in enumerate(nodes):
        table[row, [column_of[net] for net in scores[node]]] = list(scores[node].values())
    chosen, total = _best(table)
    uses = Counter(lead.node for element in site.elements for lead in element.leads)
    found = Nets({nodes[row]: nets[column] for row, column in chosen.items()}, {})
    margin = _WAY_OUT / 10
    for row, column in chosen.items():
        score, node = table[row, column], nodes[row]
        if sum(np.r_[table[row], table[:, column]] > score - margin) == 2:  # it has no rival
            continue
        table[row, column] = 0
        other, second = _best(table)
        table[row, column] = score
        rivals = {nets[column], nets[other.get(row, column)]}
        if second < total - margin or len({site.conductors[net] for net in rivals}) == 1:
            continue
        if node in site.parts_at and uses[node] > 1:
            found.either[node] = sorted(rivals)
        elif node != GROUND:
            del found.of[node]
    return found
