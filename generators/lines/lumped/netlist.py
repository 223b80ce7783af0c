"""The q form's elements."""

from collections.abc import Sequence

import numpy as np

from modalspice.generators.lines.lumped.network import FosterBranch, LumpedLine, ladder
from modalspice.generators.lines.pins import couple_pins, without_noise
from modalspice.generators.wiring import LEVEL, Signal, Wiring
from modalspice.models.circuits.parts import GROUND
from modalspice.models.fitting.cells import RelaxationCells
from modalspice.models.lines.line import Line
from modalspice.models.materials.dispersion import Immittance, Relaxations

# Rounding beside a larger conductance would show as a leak; such a resistor becomes a source.
_SMALLEST_RESISTOR = 1e-2


def wire(line: Line, network: LumpedLine) -> Wiring:
    wiring = Wiring()
    n = line.conductors
    even, odd = wiring.nodes("even", n), wiring.nodes("odd", n)
    if network.absorbing:
        _ladder(wiring, network, odd, odd=True)
        _ladder(wiring, network, even, odd=False)
    else:
        for nodes, half in zip((odd, even), network.branches[::-1], strict=True):
            for branch in half:
                _branch(wiring, network, nodes, branch)
    unit = np.eye(n)
    for group, sign in zip(line.groups, (1, -1), strict=True):
        # A current node has no load, so it forces the end's voltage to be even ± odd.
        currents = wiring.nodes("j", n)
        couple_pins(wiring, network.basis, group, currents, currents)
        for nodes, gain in ((even, 1), (odd, sign)):
            wiring.mix(currents, nodes, -gain * unit)
            wiring.mix(nodes, currents, gain / 2 * unit)
    return wiring


def _branch(wiring: Wiring, network: LumpedLine, tops: list[str], branch: FosterBranch) -> None:
    middles = tops
    if branch.series:
        middles = wiring.nodes("m", len(tops)) if branch.shunt else [GROUND] * len(tops)
        _series(wiring, network, tops, middles, branch.series)
    if branch.shunt:
        _shunt(wiring, network, middles, [GROUND] * len(tops), branch.shunt)


def _ladder(wiring: Wiring, network: LumpedLine, tops: list[str], odd: bool) -> None:
    for k, share in enumerate(ladder(network.terms)):
        if k % 2 != odd:
            _series(wiring, network, tops, [GROUND] * len(tops), share)
        else:
            before, tops = tops, wiring.nodes("m", len(tops))
            _shunt(wiring, network, before, tops, share)
    for top in tops:
        wiring.add("R", (top, GROUND), LEVEL)


def _shunt(
    wiring: Wiring, network: LumpedLine, tops: list[str], bottoms: list[str], share: float
) -> None:
    pairs = list(zip(tops, bottoms, strict=True))
    for pair, delay in zip(pairs, network.delays, strict=True):
        wiring.add("C", pair, share * delay / LEVEL)
    wire_loss(wiring, network.shunt, pairs, pairs, -share)


def _series(
    wiring: Wiring, network: LumpedLine, tops: list[str], bottoms: list[str], share: float
) -> None:
    loss = network.series
    varies = loss.dispersive.any() or bool(loss.relaxations)
    lossy = varies or loss.constant.any()
    starts = wiring.nodes("a", len(tops)) if lossy else tops
    for start, bottom, delay in zip(starts, bottoms, network.delays, strict=True):
        wiring.add("L", (start, bottom), share * delay * LEVEL)
    if not lossy:
        return
    ohms = share * LEVEL * np.diag(loss.constant)
    plain = not varies and np.count_nonzero(loss.constant) == len(tops)
    if plain and ohms.min() >= _SMALLEST_RESISTOR:
        for top, start, value in zip(tops, starts, ohms, strict=True):
            wiring.add("R", (top, start), value)
        return
    wire_drop(wiring, loss, tops, starts, share)


def wire_drop(
    wiring: Wiring, loss: Immittance, near: list[str], far: list[str], share: float
) -> None:
    """Put share·(all but the storage) of Z in series, from the `near` nodes to the `far` ones."""
    pairs = (wiring.imposed("drop", *nodes) for nodes in zip(near, far, strict=True))
    drops, meters = zip(*pairs, strict=True)
    wire_loss(wiring, loss, meters, drops, share)


def wire_loss(
    wiring: Wiring,
    loss: Immittance,
    sources: Sequence[Signal],
    targets: Sequence[Signal],
    share: float,
) -> None:
    """Feed share·(all but the storage) of the sources to the targets."""
    wiring.mix(targets, sources, share * loss.constant)
    if loss.relaxations:
        _relaxations(wiring, loss.relaxations, sources, targets, share)
    if not loss.dispersive.any():
        return
    cells = loss.law
    assert isinstance(cells, RelaxationCells)
    total = cells.gains.sum()
    shaped = []
    for source in sources:
        # Parallel R–L cells in series have the law as their impedance.
        chain = [*wiring.nodes("k", len(cells.gains)), GROUND]
        wiring.feed(chain[0], source, 1)
        for k, (gain, rate) in enumerate(zip(cells.gains, cells.rates, strict=True)):
            wiring.add("R", chain[k : k + 2], LEVEL * gain / total)
            wiring.add("L", chain[k : k + 2], LEVEL * gain / total / rate)
        shaped.append(chain[0])
    wiring.mix(targets, shaped, share * total * loss.dispersive)


def _relaxations(
    wiring: Wiring,
    terms: Relaxations,
    sources: Sequence[Signal],
    targets: Sequence[Signal],
    share: float,
) -> None:
    for rate, vector, quality in zip(terms.rates, terms.vectors.T, terms.each_quality, strict=True):
        size = np.abs(vector).max()
        if size:
            pattern, node = without_noise(vector / size, 100), wiring.summing_node("k")
            wiring.add("L", (node, GROUND), LEVEL / rate)
            if quality:
                wiring.add("C", (node, GROUND), quality**2 / (LEVEL * rate))
            wiring.mix([node], sources, pattern[None])
            wiring.mix(targets, [node], share * size**2 * pattern[:, None])
