"""A scikit-rf network, single-ended or in modes, becomes single-ended waves here."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import skrf

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, warn
from modalspice.models.modal.bases import WIRES, Groups, PortLayout, groups_text, usual_basis
from modalspice.models.modal.grouping import guess_groups, split_ends
from modalspice.models.model import Model
from modalspice.models.waves import renormalised

GivenGroups = str | Sequence[Sequence[int]] | None

_MARK = re.compile(r"modalspice modes: basis=(\w+) groups=(\S+) z0=(\S+)")


def mark_of(layout: PortLayout) -> str:
    """Return a comment from which a modal network or its file can be made single-ended again."""
    levels = ",".join(map(repr, layout.z0))
    return f"modalspice modes: basis={layout.basis} groups={groups_text(layout.groups)} z0={levels}"


def parse_groups(given: str | Sequence[Sequence[int]]) -> Groups:
    """Turn "1,3:2,4", or lists of port numbers, into groups of zero-based indices."""
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(given, str):
            given = [[*map(int, g.replace(",", " ").split())] for g in re.split("[:;]", given)]
        groups = tuple(tuple(int(str(port)) - 1 for port in group) for group in given)
        if groups and all(groups):
            return groups
    raise InputError(f"groups: {str(given)[:40]!r} is not port numbers by end. Write 1,3:2,4.")


@dataclass(frozen=True, eq=False)
class Wires:
    """S (F, N, N) at the references `z0`. `stated` is the layout that the source came in."""

    name: str
    hertz: Real
    waves: Complex
    z0: tuple[float, ...]
    stated: PortLayout | None = None
    model: Model | None = None

    def layout(self, basis: str | None, given: GivenGroups) -> tuple[PortLayout, str]:
        """Return the layout of the ports, and a sentence on what was assumed for it."""
        if basis is not None:
            basis = re.sub(r"[\W_]|mode$", "", basis.lower())
            if basis not in WIRES:
                raise InputError(f"There is no basis {basis!r}. Use {', '.join(WIRES)} or single.")
        count, said = len(self.z0), ""
        if given is not None:
            groups = parse_groups(given)
        elif self.stated:
            groups, basis = self.stated.groups, basis or self.stated.basis
            said = f"The data were in modes already, with the groups {groups_text(groups)}."
        elif self.model and self.model.two_ended and count > 2:
            groups = split_ends([*range(count // 2)], [*range(count // 2, count)], basis)
            said = f"The groups are the model's two ends: {groups_text(groups)}."
        else:
            groups, said, sure = guess_groups(self.waves, basis)
            if not sure:
                warn(f"{self.name}: {said} State them, as in --groups {groups_text(groups)}.")
        usual = usual_basis(len(groups[0]), mains=bool(self.model and self.model.mains))
        return PortLayout(basis or usual, groups, self.z0), said


def _marked(comments: str, count: int) -> PortLayout | None:
    if not (found := _MARK.search(comments)):
        return None
    with contextlib.suppress(ValueError, KeyError):
        levels = tuple(map(float, found[3].split(",")))
        if len(levels) == count and all(0 < level < math.inf for level in levels):
            return PortLayout(found[1], parse_groups(found[2]), levels)
    raise InputError("the comment 'modalspice modes' does not fit these ports. Remove it.")


def network_wires(network: skrf.Network) -> Wires:
    if not len(network) or not np.isfinite(network.s).all() or not (network.z0.real > 0).all():
        raise InputError("The network needs finite S-parameters, and positive references.")
    levels = network.z0[0].real
    if (network.z0 != levels).any():
        network = network.copy()
        network.renormalize(levels)
    layout = _marked(network.comments or "", network.nports)
    plus, minus = (np.flatnonzero(network.port_modes == letter).tolist() for letter in "DC")
    waves = network.s
    if layout is None and plus and len(plus) == len(minus):
        # scikit-rf's own mixed mode, whose pairs are neighbours.
        order = [*plus, *minus, *np.flatnonzero(network.port_modes == "S").tolist()]
        waves, levels = waves[:, order][:, :, order], levels[order]
        single = np.r_[np.repeat(levels[: len(plus)] / 2, 2), levels[2 * len(plus) :]]
        pairs = tuple((2 * k, 2 * k + 1) for k in range(len(plus)))
        layout = PortLayout("mixed", pairs, tuple(single.tolist()))
    name = network.name or "network"
    if layout is None:
        return Wires(name, network.f, waves, tuple(levels.tolist()))
    modal = renormalised(waves, levels, layout.impedances)
    return Wires(name, network.f, layout.to_wires(modal), layout.z0, layout)
