"""The flux of the current that crosses each part, from one of its pads to another.

The copper's currents stop at the pads. Without the part's own, the return beneath it has nothing
to cancel its field, and the ground would bounce two or three times too much. But a part's
inductance belongs to its model. So its current counts only in the voltages between parts, and
every loop through parts keeps the inductance of its copper.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.constants import MU_0
from modalspice.models.parasitics.branches import distances
from modalspice.models.parasitics.field import Field
from modalspice.models.parasitics.pins import Pin, places_of

_ALONG = (np.arange(4) + 0.5) / 4  # where a way from a part's middle to its pad is sampled
_BLUR = 0.2e-3  # metres: half the width of a current in a part
_KEPT = 0.25  # of its inductance, the least that any current keeps


def _members(pins: Sequence[Pin]) -> Real:
    """Return (parts, pins): 1 for each of a part's pins. One that is only probed stands alone."""
    owners = [pin.part if pin.part and math.isfinite(pin.ohms) else k for k, pin in enumerate(pins)]
    return np.array([[own == owner for own in owners] for owner in dict.fromkeys(owners)], float)


def _body_fluxes(field: Field, members: Real, currents: Real, rate: float) -> Real:
    """Return the webers (pins, n) from each part's middle to its pads, for currents (pins, n)."""
    copper, places = field.copper, places_of(field.pins)
    middles = members.T @ (members @ places / members.sum(axis=1)[:, None])
    moments = field.densities(rate, currents).real * copper.areas[:, None, None]
    centres, depths = copper.mesh.centres[copper.triangle], copper.stackup.depths
    found = np.zeros(currents.shape)
    for k, (pin, middle, way) in enumerate(zip(field.pins, middles, places - middles, strict=True)):
        flat = scipy.spatial.distance.cdist(middle + _ALONG[:, None] * way, centres, "sqeuclidean")
        upright = depths[copper.layer] - depths[pin.pads[0].layer]
        kernel = (flat + upright**2 + copper.areas / 12 + _BLUR**2) ** -0.5
        found[k] = way @ np.tensordot(kernel.mean(axis=0), moments, 1)
    return MU_0 / (4 * math.pi) * found


def _between_parts(pins: Sequence[Pin], members: Real, across: Real, plane: str) -> Real:
    """Return the map (branches, branches) from currents to their share that parts do not close.

    That share flows in a tree between the parts, along the plane where it can.
    """
    starts, ends = across.argmax(axis=1), across.argmin(axis=1)
    lengths, part = distances(pins)[starts, ends], members.argmax(axis=0)
    joined, found = scipy.cluster.hierarchy.DisjointSet(part), np.zeros((len(across),) * 2)
    order = sorted(range(len(across)), key=lambda k: (pins[starts[k]].net != plane, lengths[k]))
    tree = [k for k in order if joined.merge(part[starts[k]], part[ends[k]])]
    sums = members @ across.T
    found[tree] = np.rint(np.linalg.pinv(sums[:, tree]) @ sums)
    return found


def with_bodies(field: Field, across: Real, henries: Real, plane: str, rate: float) -> Real:
    """Return the inductance between branches with the incidence `across`, with the parts' flux.

    The eddies are those at a real s of `rate`.
    """
    members = _members(field.pins)
    opened = _between_parts(field.pins, members, across, plane)
    closed = np.eye(len(across)) - opened
    mutual = closed.T @ across @ _body_fluxes(field, members, across.T, rate) @ opened
    least = scipy.linalg.eigvalsh(mutual + mutual.T, henries)[0]
    return henries + (mutual + mutual.T) * (1 - _KEPT) / max(-least, 1 - _KEPT)
