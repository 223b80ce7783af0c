"""Which ports belong to one end, where the user does not say."""

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.modal.bases import WIRES, Groups, groups_text

_LEAST = 0.1  # of a through path's |S|
_MARGIN = 1.5  # over any other path from its ports


def _paths(waves: Complex) -> Real:
    """Return |S| between ports, where coupling is weakest: in the lowest twentieth of samples."""
    sizes = np.abs(waves[: len(waves) // 20 + 1]).mean(axis=0)
    return np.maximum(sizes, sizes.T) * (1 - np.eye(len(sizes)))


def through_paths(waves: Complex) -> tuple[list[tuple[int, int]], str]:
    """Pair each port with its through partner, or else say why that cannot be done."""
    paths = _paths(waves)
    order = np.argsort(-paths, axis=1, kind="stable")
    for port, (best, second, *_) in enumerate(order.tolist()):
        if paths[port, best] < _LEAST:
            return [], f"port {port + 1} has no through path"
        if paths[port, best] < _MARGIN * paths[port, second]:
            return [], f"port {port + 1} reaches ports {best + 1} and {second + 1} about alike"
        if order[best, 0] != port:
            return [], f"port {best + 1} is on two through paths"
    return [(port, best) for port, best in enumerate(order[:, 0].tolist()) if port < best], ""


def split_ends(near: list[int], far: list[int], basis: str | None) -> Groups:
    """Group neighbouring wires by the basis's size, each group before its far end."""
    size = (WIRES[basis] if basis else None) or len(near)
    if len(near) < size:
        raise InputError(
            f"the {basis} basis takes {size} wires, but each end has {len(near)}. Choose another, "
            "or give the groups."
        )
    starts = range(0, len(near) - size + 1, size)
    return tuple(tuple(end[k : k + size]) for k in starts for end in (near, far))


def guess_groups(waves: Complex, basis: str | None) -> tuple[Groups, str, bool]:
    """Return the groups, what was assumed, and whether the data bear that out."""
    count = waves.shape[-1]
    size = WIRES[basis] if basis else None
    if count < (size or 2):
        raise InputError(f"modes take {size or 2} ports or more, and there are {count}.")
    if count in (2, size) or (count == 3 and basis == "fortescue"):
        return (tuple(range(count)),), "All ports are taken as one end.", True
    if count == 3:
        paths = _paths(waves)
        weaker = np.sort(paths, axis=1)[:, 1]
        single = int(weaker.argmax())
        pair = (tuple(port for port in range(3) if port != single),)
        said = f"Port {single + 1} feeds both others best, so {groups_text(pair)} is the pair."
        return pair, said, bool(weaker[single] > max(_LEAST, 1.05 * np.sort(weaker)[1]))
    found, doubt = through_paths(waves)
    if doubt:
        size = size or (count // 2 if count % 2 == 0 else 2)
        groups = tuple(tuple(range(k, k + size)) for k in range(0, count - size + 1, size))
        said = f"The groups are ambiguous: {doubt}. {groups_text(groups)} is assumed."
        return groups, said, False
    groups = split_ends([a for a, _ in found], [b for _, b in found], basis)
    listed = ", ".join(f"{a + 1}→{b + 1}" for a, b in found)
    said = f"Through paths: {listed}. Each one's lower port is taken as its near end"
    return groups, f"{said}, so the groups are {groups_text(groups)}.", True
