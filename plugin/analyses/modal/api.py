"""The Python interface to modes, results of balance and the diagnosis."""

from __future__ import annotations

import numpy as np
import skrf
from numpy.typing import ArrayLike

from modalspice.analyses.modal.wires import Source, wires_of
from modalspice.formats.networks import GivenGroups, Wires, mark_of
from modalspice.generators.subcircuit import identifier
from modalspice.models.account import accounted, assume
from modalspice.models.arrays import Real
from modalspice.models.emi.diagnosis import Diagnosis
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.suspects import diagnose_filter, diagnose_part
from modalspice.models.errors import InputError, require_range
from modalspice.models.modal.balance import SPACING, modal_figures
from modalspice.models.modal.bases import PortLayout
from modalspice.models.model import Model, as_network
from modalspice.models.parallel import one_thread

SINGLE = "single"


def network_in(wires: Wires, layout: PortLayout | None) -> skrf.Network:
    """Return the network in a layout's modes, or single-ended without a layout."""
    levels = layout.impedances if layout else np.array(wires.z0)
    waves = layout.to_modes(wires.waves) if layout else wires.waves.copy()
    network = as_network(wires.hertz, waves, levels, identifier(wires.name))
    if layout:
        network.port_names, network.comments = layout.port_names, f" {mark_of(layout)}"
        if layout.basis == "mixed":
            network.port_modes = np.array([letter.upper() for letter, _ in layout.ports])
    return network


def modes(
    source: Source,
    basis: str | None = None,
    groups: GivenGroups = None,
    *,
    frequency: ArrayLike | skrf.Frequency | None = None,
) -> skrf.Network:
    """Return a new network in modes, with named ports. The basis "single" turns one back.

    `groups` are the ports of each end, from 1: "1,3:2,4" or [[1, 3], [2, 4]].
    """
    wires = wires_of(source, frequency)
    single = basis is not None and basis.lower() == SINGLE
    return network_in(wires, None if single else wires.layout(basis, groups)[0])


def results_in(wires: Wires, layout: PortLayout, spacing: float) -> dict[str, Real]:
    require_range("spacing", spacing, 1e-9, 100, "m")
    return modal_figures(layout, layout.to_modes(wires.waves), wires.hertz, spacing)


def balance(source: Source, *, spacing: float = SPACING) -> dict[str, Real]:
    """Return decibels by name, over the frequencies of a network from `modes`, or of any source.

    `spacing` is the metres between two wires, for the estimate of radiation.
    """
    wires = wires_of(source)
    return results_in(wires, wires.layout(None, None)[0], spacing)


@accounted
def diagnosis_in(wires: Wires, layout: PortLayout, nominal: Model | None) -> Diagnosis:
    if nominal is None and isinstance(wires.model, EmiFilter) and wires.model.wires > 1:
        with one_thread():  # its ports are known, whatever the groups
            return diagnose_filter(wires.model.balanced(), wires.hertz, wires.waves)
    count = len(layout.groups[0])
    two_ends = len(layout.groups) == 2 and not layout.singles
    if nominal is not None:
        if not isinstance(nominal, EmiFilter):
            raise InputError("The nominal design must be a spec of kind emi_filter.")
        if not two_ends or count != nominal.wires:
            raise InputError(
                f"The filter has {nominal.wires} wires, so the data must have two groups of that "
                "many ports, the line side first."
            )
    elif not two_ends or count > 4:
        return Diagnosis("unknown", doubt="that takes two ends of two to four wires")
    z0 = nominal.z0 if nominal else layout.z0[0]
    waves = layout.two_ends(wires.waves, z0)
    with one_thread():
        if nominal:
            return diagnose_filter(nominal, wires.hertz, waves)
        assume("With no design, the part is taken as a bare choke or line.")
        return diagnose_part(wires.hertz, waves, z0)


@accounted
def diagnose(source: Source, nominal: Model | None = None, groups: GivenGroups = None) -> Diagnosis:
    """Return what unbalances a filter, given its `nominal` design; or else a bare choke or line."""
    wires = wires_of(source)
    layout, assumed = wires.layout(None, groups)
    assume(assumed)
    return diagnosis_in(wires, layout, nominal)
