"""This table lists the kinds of model. A kind is imported only when it is used."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from modalspice.models.errors import InputError

if TYPE_CHECKING:
    from modalspice.generators.subcircuit import Subcircuit
    from modalspice.kinds.kind import Kind
    from modalspice.models.model import Device

KINDS: dict[str, tuple[str, ...]] = {
    "line": (
        *("ribbon", "coax", "twisted_pair", "shielded_pair", "motor_cable", "cat5e"),
        *("microstrip", "stripline", "datasheet"),
    ),
    "circuit": (),
    "transformer": (),
    "line_filter": (),
    "plane": (),
    "board": (),
    "emi_filter": (),
    "measured": (),
    "ibis": (),
}
"""Each kind's name, which is also its folder's and its first starter's, and its other starters."""


def kind_named(given: object) -> Kind:
    """Import the kind that a spec's `kind` names."""
    name = str(given).strip().lower()
    if name not in KINDS:
        problem = "kind is missing" if given is None else f"kind {given!r} is not known"
        choices = " or ".join(f'"{known}"' for known in KINDS)
        raise InputError(f"{problem}. Set kind = {choices}, above the first [table].")
    return import_module(f"modalspice.kinds.{name}.kind").KIND


def kind_of(model: Device) -> Kind:
    """Import a model's kind. One that no spec gives has a folder too."""
    return import_module(f"modalspice.kinds.{model.kind}.kind").KIND


def generate(model: Device, form: str) -> Subcircuit:
    """Run the generator of the model's kind."""
    kind = kind_of(model)
    if kind.holds_models:
        return kind.generate(model, form, partial(generate, form=form))
    return kind.generate(model, form)
