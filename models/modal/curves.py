"""Curves over frequency by name, such as loss, crosstalk and LCL, from S at the ports."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.errors import InputError
from modalspice.models.modal.balance import SPACING, modal_figures
from modalspice.models.modal.bases import Groups, PortLayout
from modalspice.models.model import Model
from modalspice.models.waves import decibels, impedance

OF_PATHS = ("loss", "next", "fext", "crosstalk")
NAMES = ("S21", "Z11", "return_loss", "induced", *OF_PATHS)
_INDUCED = re.compile(r"induced(?:\[([1-9][0-9]{0,3})\])?", re.I)
_ENTRY = re.compile(r"([sz])(?:([1-9])([1-9])|\[?([0-9]{1,4})[,_]([0-9]{1,4})\]?)", re.I)


@dataclass(frozen=True)
class Ports:
    """How the ports belong together. It is settled once, so that all samples are read alike."""

    paths: tuple[tuple[int, int], ...] = ()
    basis: str = ""
    groups: Groups = ()


@dataclass(frozen=True)
class Curve:
    """A function `of` S (F, N, N), its hertz and z0, whose `worst` is its "max" or "min"."""

    of: Callable[[Complex, Real, float], Real]
    worst: str = "max"
    unit: str = "dB"
    of_pins: bool = False  # it takes the whole wave matrix, inputs included


def is_plain(name: str) -> bool:
    """Return whether a name is that of a curve of the ports, and not of modes."""
    numbered = _ENTRY.fullmatch(name) or _INDUCED.fullmatch(name)
    return bool(numbered) or name.lower() in ("return_loss", *OF_PATHS)


def is_gain(name: str) -> bool:
    """Return whether a curve's decibels are negative for a passive model."""
    of_s = name.startswith("S") or bool(_ENTRY.fullmatch(name))
    return of_s or name.lower() in ("next", "fext", "crosstalk")


def _entry(match: re.Match[str], count: int) -> Curve:
    row, column = (int(number) - 1 for number in match.groups()[1:] if number)
    if not (0 <= row < count and 0 <= column < count):
        raise InputError(f"the model has ports 1 to {count}.")
    if match[1].lower() == "s":
        return Curve(lambda waves, *_: decibels(waves[:, row, column]))
    return Curve(lambda waves, _, z0: np.abs(impedance(waves, z0)[:, row, column]), unit="Ω")


def _of_paths(name: str, ports: Ports, waves: Complex, *_: object) -> Real:
    near, far = np.array(ports.paths).T
    if name == "loss":
        return -decibels(waves[:, far, near]).min(axis=1)
    ends = {"next": [near], "fext": [far], "crosstalk": [near, far]}[name]
    others = ~np.eye(len(near), dtype=bool)
    coupled = [np.abs(waves[:, end[:, None], near][:, others]).max(axis=1) for end in ends]
    return decibels(np.max(coupled, axis=0))


def _induced(port: str | None, model: Model) -> Curve:
    """Return the volts across z0 for 1 V on the last input, which is 1 V/m of a plane wave."""
    count = len(model.ports)
    if not model.inputs or int(port or 1) > count:
        raise InputError(f"that takes a line with a [field], and one of its ports, 1 to {count}.")
    rows = [int(port) - 1] if port else [*range(count)]

    def volts(waves: Complex, *_: object) -> Real:
        return decibels(waves[:, rows, -1] / (1 + waves[:, -1:, -1])).max(axis=1)

    return Curve(volts, of_pins=True)


def _modal(name: str, ports: Ports, waves: Complex, hertz: Real, z0: float) -> Real:
    layout = PortLayout(ports.basis, ports.groups, (z0,) * waves.shape[-1])
    modal = layout.to_modes(waves)
    for row, column in np.ndindex(modal.shape[1:]):
        if layout.entry_name(row, column) == name:
            return decibels(modal[:, row, column])
    return modal_figures(layout, modal, hertz, SPACING)[name]


def curve_named(name: str, ports: Ports, model: Model) -> Curve:
    """Look a curve up. A modal name must be spelt as `modal_figures` spells it."""
    if match := _ENTRY.fullmatch(name):
        return _entry(match, len(model.ports))
    if match := _INDUCED.fullmatch(name):
        return _induced(match[1], model)
    if name.lower() == "return_loss":
        return Curve(lambda waves, *_: -decibels(diagonal(waves)).max(axis=1), "min")
    if name.lower() in OF_PATHS:
        if name.lower() != "loss" and len(ports.paths) < 2:
            raise InputError("crosstalk takes two through paths, and the model has one.")
        return Curve(partial(_of_paths, name.lower(), ports))
    # Gains, and the losses of a wanted signal, are worst where they are highest.
    rising = name.startswith("S") or name in ("radiation", "TTL")
    return Curve(partial(_modal, name, ports), "max" if rising else "min")
