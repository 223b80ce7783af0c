"""Any source as single-ended waves, with its ports in groups."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import skrf
from numpy.typing import ArrayLike

from modalspice.formats.networks import Wires, network_wires
from modalspice.formats.table import format_by_ending
from modalspice.formats.touchstone.reader import read_touchstone
from modalspice.kinds.sources import read_model
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about
from modalspice.models.modal.bases import PortLayout
from modalspice.models.model import Device, Model, require_model

Source: TypeAlias = Device | skrf.Network | str | os.PathLike[str]

_DECADES, _POINTS = 5, 201


def _usual_frequencies(model: Model) -> Real:
    if model.sample_frequencies is not None:
        return model.sample_frequencies
    return model.band * np.logspace(-_DECADES, 0, min(_POINTS, model.most_frequencies))


def wires_of(source: Source, frequency: ArrayLike | skrf.Frequency | None = None) -> Wires:
    if isinstance(source, str | os.PathLike) and format_by_ending(Path(source)) != "touchstone":
        source = read_model(Path(source), None, {})
    if isinstance(source, Device):
        source = require_model(source)
        network = source.network(_usual_frequencies(source) if frequency is None else frequency)
        found = replace(network_wires(network), model=source)
        pairs = source.pairs
    elif frequency is not None:
        raise InputError("Measured data are known only at their own frequencies. Give none.")
    elif isinstance(source, skrf.Network):
        return network_wires(source)
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        file = read_touchstone(path)
        with about(path):
            found = network_wires(file.network)
        pairs = file.pairs
    else:
        raise InputError(f"A {type(source).__name__} is no model, skrf.Network or path.")
    return replace(found, stated=PortLayout("mixed", pairs, found.z0)) if pairs else found
