"""The options that commands share, as values, and how a command hands over its result."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from modalspice.base.quantities import quantity
from modalspice.generators.output import require_other
from modalspice.kinds.sources import read_model
from modalspice.models.account import assume, so_far
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about
from modalspice.models.model import Device, Model, require_model
from modalspice.report.progress import progress_bar
from modalspice.report.terminal import Block, show, show_verdict
from modalspice.report.verdict import Verdict
from modalspice.spec.overrides import overrides

FOLDER = Path("out")
_DEFAULT_POINTS = 201


class Request:
    """A source with its options. `keys` are from --set, and `named` keys have their own option."""

    def __init__(
        self, source: Path, model: str | None, keys: list[str] | None, as_json: bool, **named: Any
    ) -> None:
        self.source, self.model, self.keys, self.as_json = source, model, keys, as_json
        self.named = {key: value for key, value in named.items() if value is not None}

    @property
    def spec_keys(self) -> dict[str, object]:
        return overrides(self.keys, **self.named)

    def read(self, defaults: Mapping[str, object] = {}) -> Device:
        with progress_bar("Reading"):  # a board's cross-sections are solved here
            model = read_model(self.source, self.model, self.spec_keys, defaults)
        assume(*model.assumed)
        return model

    def load(self, defaults: Mapping[str, object] = {}) -> Model:
        """Read a source that must be linear."""
        return require_model(self.read(defaults))

    def load_with_band(self) -> Model:
        return require_model(with_band(self.read(), self.source))


def with_band(model: Device, source: Path) -> Device:
    if model.fmax is None:
        raise InputError(f"{source}: fmax is missing. Give the top of the band, as in --fmax 1GHz.")
    return model


def option_value(option: str, text: str, unit: str) -> float:
    with about(option):
        value = quantity(text, unit)
    if value < 0:
        raise InputError(f"{option}: {text} is negative. Give {f'0 {unit}'.strip()} or more.")
    return value


def table_and_page(output: Path | None, name: str, inputs: list[Path]) -> tuple[Path, Path]:
    """Return the CSV file and the page of an analysis, either of which -o may name."""
    if output and (output.suffix.lower() not in (".csv", ".html") or os.path.isdir(output)):
        raise InputError(f"-o {output}: name a .csv or an .html file. The other goes beside it.")
    stem = output or FOLDER / f"{name}.csv"
    data, page = (
        stem if stem.suffix.lower() == ending else stem.with_suffix(ending)
        for ending in (".csv", ".html")
    )
    require_other(inputs, data, page)
    return data, page


def print_json(details: dict[str, Any]) -> None:
    """Print a command's result, with its account."""
    print(json.dumps(details | {"assumptions": so_far()}, allow_nan=False))


def tell(
    as_json: bool, details: dict[str, Any], blocks: Iterable[Block], verdict: Verdict, **files: Path
) -> None:
    """Print an analysis. Its `files` are the table, named for what it holds, and the `report`."""
    if as_json:
        (table,) = (path for name, path in files.items() if name != "report")
        print_json(details | {"file": str(table), "report": str(files["report"])})
    else:
        show(*blocks)
        show_verdict(verdict)
        show("  ".join(f"{name}: {path}" for name, path in files.items()))


def frequency_grid(model: Model, text: str | None) -> Real:
    if text is None and model.sample_frequencies is not None:
        return model.sample_frequencies
    if text is None:
        return np.linspace(0, model.band, min(_DEFAULT_POINTS, model.most_frequencies))
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f"--freq {text}: write START:STOP:POINTS, as in 1MHz:1GHz:201.")
    start, stop = (option_value("--freq", part, "Hz") for part in parts[:2])
    points = parts[2].strip()
    if not (points.isascii() and points.isdigit() and len(points) < 30):
        raise InputError(f"--freq {text}: the number of points must be a whole number.")
    model.require_frequency_count(int(points))
    if stop < start or (stop == start and int(points) > 1):
        raise InputError(f"--freq {text}: the stop must lie above the start.")
    return np.linspace(start, stop, int(points))
