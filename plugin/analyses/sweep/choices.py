"""From the figures that were asked for to columns, by trying them on one model."""

import difflib
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from modalspice.analyses.modal.wires import wires_of
from modalspice.analyses.sweep.answers import UNITS, Answers
from modalspice.analyses.sweep.figures import Column, ColumnRequest, read_figure
from modalspice.analyses.sweep.measures import PROPERTIES, Meter, is_property
from modalspice.formats.networks import Wires, parse_groups
from modalspice.models.errors import InputError, about, warn
from modalspice.models.modal import curves
from modalspice.models.modal.balance import SPACING, modal_figures
from modalspice.models.modal.bases import PortLayout
from modalspice.models.modal.curves import Ports, curve_named
from modalspice.models.modal.grouping import through_paths
from modalspice.models.model import Device, Model
from modalspice.spec.keys import steps

MAX_FIGURES = 200
_WITHOUT_BAND = 1e3  # hertz, low enough for any through path to show

_OTHER_NAMES = {
    **dict.fromkeys(["il", "insertionloss", "attenuation"], "loss"),
    **dict.fromkeys(["rl", "vswr", "swr"], "return_loss"),
    **dict.fromkeys(["z", "z0", "zc"], "impedance"),
    **{name.lower(): f"rlgc.{name}" for name in "RLGC"},
    "xtalk": "crosstalk",
    "td": "delay",
}


def _leaves(node: object, name: str) -> Iterator[str]:
    if isinstance(node, dict):
        for key, entry in node.items():
            yield from _leaves(entry, f"{name}[{key!r}]" if key.isdigit() else f"{name}[{key}]")
    elif isinstance(node, list) and len(node) != 1:
        for k, entry in enumerate(node or [None], 1):
            yield from _leaves(entry, f"{name}[{k}]")
    elif isinstance(node, list):
        yield from _leaves(node[0], name)
    elif isinstance(node, str):
        raise InputError(f"{name} is text, and a figure is a number.")
    else:
        yield name


def _warn_of_sign(figure: Column, typical: float | None) -> None:
    """Warn of a limit with the wrong sign, as where a standard gives crosstalk as a loss."""
    of_either_sign = figure.quantity.lower().startswith(("induced", "results", "radiation", "emi"))
    if figure.unit != "dB" or typical is None or of_either_sign:
        return
    sign, word = (1, "gain") if curves.is_gain(figure.quantity) else (-1, "loss")
    for limit in (figure.low, figure.high):
        if 1 <= sign * limit < np.inf and sign * typical < 1:
            warn(
                f"{figure.name} is a {word}, here about {typical:.3g} dB, but its limit is "
                f"{limit:+g} dB. Check the sign, and which way < or > points."
            )


class ColumnPlanner:
    """Turns requests into the columns `figures`, and keeps `notes` on what it assumed."""

    def __init__(self, model: Device, basis: str | None, answers: Answers) -> None:
        self.meter = Meter(model, Ports(), answers)
        self._basis, self._groups = basis, answers.groups
        self._found: dict[str, Column] = {}
        self.notes: list[str] = []

    @property
    def figures(self) -> tuple[Column, ...]:
        return tuple(self._found.values())

    def add(self, text: str) -> None:
        with about(f"figure {text[:80]!r}"):
            for figure in self._columns(read_figure(text)):
                known = self._found.get(figure.name.lower(), figure)
                low, high = max(known.low, figure.low), min(known.high, figure.high)
                self._found[figure.name.lower()] = replace(known, low=low, high=high)
                if len(self._found) > MAX_FIGURES:
                    raise InputError(f"a study has at most {MAX_FIGURES} figures.")
                _warn_of_sign(figure, self.meter.value(figure))

    def _columns(self, request: ColumnRequest) -> Iterator[Column]:
        figure, meter = request.figure, self.meter
        if (name := figure.quantity.lower()) in UNITS and not figure.pick:
            meter.answers = meter.answers.prepared(name, figure.at)
            yield request.limited(replace(figure, quantity=name, unit=UNITS[name]))
            return
        if near := difflib.get_close_matches(name, UNITS, n=1, cutoff=0.82):
            raise InputError(f"there is no such figure. Did you mean {near[0]}?")
        name, band = figure.quantity, figure.band
        if name.lower() in curves.OF_PATHS and not meter.ports.paths:
            meter.ports = replace(meter.ports, paths=self._paths())
        if not (is_property(figure) or curves.is_plain(name)):
            figure = replace(figure, quantity=self._spelt(name))
        if is_property(figure):
            own = figure.quantity.lower().startswith("results")
            if figure.pick or (figure.at and (own or band.points != 1)):
                raise InputError("that figure has no band. A line's may be @ one frequency.")
            node, unit = meter.lookup(figure)
            for leaf in _leaves(node, figure.quantity):
                yield request.limited(replace(figure, quantity=leaf, unit=unit))
            return
        curve = curve_named(figure.quantity, meter.ports, meter.model)
        figure = replace(figure, unit="Hz" if figure.pick in ("peak", "dip") else curve.unit)
        if figure.pick or band.points == 1:
            yield request.limited(figure)
        else:
            yield from replace(request, figure=figure).over_a_band(curve.worst)

    @cached_property
    def _wires(self) -> Wires:
        """The model's S as `modes` samples it, so that both commands find the same groups."""
        model = self.meter.model
        return wires_of(model, [_WITHOUT_BAND] if model.fmax is None else None)

    def _paths(self) -> tuple[tuple[int, int], ...]:
        model = self.meter.model
        count = len(model.ports)
        if self._groups is not None:
            ends = parse_groups(self._groups)
            named = [port for end in ends for port in end]
            valid = len(set(named) & set(range(count))) == len(named)
            if len(ends) % 2 or len({*map(len, ends)}) > 1 or not valid:
                raise InputError(
                    f"--groups must give near and far ends of one size, from ports 1 to {count}."
                )
            return tuple(zip(sum(ends[::2], ()), sum(ends[1::2], ()), strict=True))
        if count == 2 or model.two_ended:
            return tuple((k, k + count // 2) for k in range(count // 2))
        found, doubt = through_paths(self._wires.waves) if count > 2 else ([], "there is one port")
        if doubt:
            raise InputError(f"{doubt}. Give the near and far ports, as in --groups 1,2:3,4.")
        self.notes.append(f"Through paths: {', '.join(f'{a + 1}→{b + 1}' for a, b in found)}.")
        return tuple(found)

    def _layout(self) -> tuple[PortLayout, str]:
        """Return the ports' layout, and a note on its assumptions in place of a warning."""
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            layout, said = self._wires.layout(self._basis, self._groups)
        return layout, f"{said} State them with --groups." if warned else said

    def _spelt(self, name: str) -> str:
        """Spell a modal figure or a result as the model does, or suggest the nearest name."""
        known = [*curves.NAMES, "resonance", *PROPERTIES, *UNITS]
        if isinstance(self.meter.device, Model) and len(self.meter.model.ports) > 1:
            (layout, said), wires = self._layout(), self._wires
            modal = [*modal_figures(layout, layout.to_modes(wires.waves[-1:]), np.ones(1), SPACING)]
            for found in modal:
                if found.lower() == "".join(name.lower().split()):
                    self.notes += [said] if said and said not in self.notes else []
                    self.meter.ports = replace(
                        self.meter.ports, basis=layout.basis, groups=layout.groups
                    )
                    return found
            known += modal[:16] if len(modal) > 80 else modal
        if self.meter.result(str(steps(name)[0])):
            return f"results.{name}"
        known += [f"results.{key}" for key in self.meter.result_keys]
        plain = re.sub(r"[\s_-]", "", name.lower())
        spellings = {figure.lower().replace("_", ""): figure for figure in known}
        near = difflib.get_close_matches(plain, spellings, n=1, cutoff=0.82)
        meant = _OTHER_NAMES.get(plain) or (near and spellings[near[0]])
        advice = f"Did you mean {meant}?" if meant else f"Use one of {', '.join(known)}."
        raise InputError(f"there is no such figure. {advice}")
