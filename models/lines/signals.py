"""Which of a line's conductors carry signals, alone or in pairs, and which are grounded."""

import re
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.drawing import Shield
from modalspice.models.lines.layout import INFINITY
from modalspice.models.lines.model import LineModel

_GROUNDED = re.compile(
    r"(?i)(earth|ground|gnd|pe|drain|guard|shield)([ _-]?\d*|[ _-]([a-z]|left|right))"
)
_PLUS = re.compile(r"(?i)(|.*[_ .-]|.*\d|d)p|(.*)\+")


@dataclass(frozen=True, eq=False)
class Signals:
    """Each column of `across` (n, signals) takes the conductors' voltages to that of a signal.

    So do those of `common` to each pair's common mode, and those of `tied` to a voltage that is
    shorted at both ends: that of each conductor in `grounded`. `pairs` says which signals are.
    """

    names: tuple[str, ...]
    pairs: tuple[bool, ...]
    across: Real
    common: Real
    tied: Real
    grounded: tuple[str, ...]

    @property
    def loaded(self) -> Real:
        """(n, loads): the signals, and then the common modes."""
        return np.c_[self.across, self.common]

    def currents(self, impedance: Complex) -> Complex:
        """Return the currents (…, n, loads) of 1 A in each load, from the line's Zc (…, n, n).

        The other loads carry none, and the grounded conductors what keeps them at 0 V.
        """
        held = self.tied.T @ impedance
        return self.loaded - self.tied @ np.linalg.solve(held @ self.tied, held @ self.loaded)


def _named_pairs(names: list[str]) -> dict[tuple[int, int], str]:
    """Find conductors that are named as in p and n, clk_p and clk_n, or d+ and d-."""
    places, found = {name.lower(): k for k, name in enumerate(names)}, {}
    for k, name in enumerate(names):
        if _PLUS.fullmatch(name):
            others = "-" if name.endswith("+") else "nm"
            mates = [places[key] for end in others if (key := name[:-1].lower() + end) in places]
            if mates:
                found[k, mates[0]] = f"{name}/{names[mates[0]]}"
    return found


def signals_of(line: LineModel, as_pair: bool = False) -> Signals:
    """Read a line's signals from its drawing. Without one, each conductor is a signal.

    A shield is grounded, and so is a conductor that is named as an earth, a drain or a guard.
    `as_pair` takes the first two conductors for a pair, whatever they are named.
    """
    layout, unit = line.layout, np.eye(line.conductors)
    names = list(layout.names) if layout else [f"conductor {k + 1}" for k in range(len(unit))]
    drawing = layout.drawing if layout else None
    parts = drawing.conductors if drawing else ()
    shields = {part.name for part in parts if isinstance(part, Shield)}
    pairs = {(0, 1): f"{names[0]}/{names[1]}"} if as_pair else {}
    loops = {}  # of a twisted pair whose other wire is the reference
    for twist in drawing.twists if drawing else ():
        wires = [names.index(p.name) for p in parts[twist.first :][:2] if p.name in names]
        if len(wires) == 2:
            pairs[wires[0], wires[1]] = twist.name
        else:
            loops[wires[0]] = twist.name
    for pair, name in _named_pairs(names).items():
        if not {*pair} & {k for known in pairs for k in known} and not shields & {
            names[k] for k in pair
        }:
            pairs[pair] = name
    single = [k for k in range(len(names)) if not any(k in pair for pair in pairs)]
    grounded = [k for k in single if names[k] in shields or _GROUNDED.fullmatch(names[k])]
    if len(grounded) == len(names):
        grounded = grounded[1:]

    floats = bool(layout and layout.reference == INFINITY and len(names) > 1)
    if floats and (grounded or (single and (pairs or len(single) > 1))):
        back = (grounded or single)[-1]  # no current comes back through infinity
        unit = unit - unit[:, [back]]
        single = [k for k in single if k != back]
        grounded = [k for k in grounded if k != back]
        suffix = f" against {names[back]}"
    else:
        suffix = ""
    found = [(k, loops.get(k, names[k] + suffix), k in loops, unit[:, k]) for k in single]
    found = [entry for entry in found if entry[0] not in grounded]
    found += [(min(at), name, True, unit[:, at] @ [1, -1]) for at, name in pairs.items()]
    _, labels, are_pairs, columns = zip(*sorted(found, key=lambda entry: entry[0]), strict=True)
    common = [unit[:, at].mean(axis=1) for at in pairs if suffix or not floats]
    return Signals(
        labels,
        are_pairs,
        np.transpose(columns),
        np.reshape(common, (-1, len(unit))).T,
        unit[:, grounded],
        tuple(names[k] for k in grounded),
    )
