"""Reads each file that a part names once, as a part with two ends or with more."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from modalspice.models.fitting.foster import Foster
from modalspice.models.model import Model
from modalspice.spec.schema import Context

VendorFile = Callable[[str], tuple[Foster, str]]


class PartFiles:
    """Each method takes a file's name, and that of a subcircuit in it if one is wanted."""

    def __init__(self, setting: Context, fmax: float) -> None:
        @cache
        def read(function: str, name: str, *more: object) -> Any:
            module = import_module(f"{__package__}.vendor_files")  # imports two more kinds
            return getattr(module, function)(name, setting, *more)

        self.fmax, self._read = fmax, read

    def two_ends(self, name: str, wanted: str | None = None) -> tuple[Foster, str]:
        """Return its impedance, and a few words on that fit."""
        return self._read("vendor_part", name, self.fmax, wanted)

    def pin_counts(self, name: str, wanted: str | None) -> tuple[set[int], bool]:
        """Return how many pins its models have, and whether those are ports over a reference."""
        return self._read("pin_counts", name, wanted)

    def many_ends(self, name: str, wanted: str | None, count: int) -> tuple[Model, list[str]]:
        """Return its model, and the pins that go to that many pads."""
        return self._read("vendor_multiport", name, self.fmax, wanted, count)
