"""The Python interface to noise in modes."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from modalspice import api
from modalspice.analyses.noise.choices import setup_for
from modalspice.analyses.noise.in_ngspice import SpiceRun, run_in_ngspice
from modalspice.analyses.noise.result import Noise
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.kinds.line.noise_keys import NoiseTable
from modalspice.kinds.sources import read_keys
from modalspice.models.account import accounted, assume
from modalspice.models.errors import InputError, NgspiceError, ToleranceError, warn
from modalspice.models.lines.return_path import between_isolated_ends
from modalspice.models.model import Model, require_model
from modalspice.models.noise.along import AnyLine
from modalspice.models.noise.bounces import Bounces
from modalspice.models.noise.ends import Setup
from modalspice.models.noise.fdtd import cell_count, leapfrog
from modalspice.models.noise.origin import find_origin
from modalspice.models.parallel import one_thread
from modalspice.models.sections.warnings import judge_size
from modalspice.models.words import engineering
from modalspice.ngspice.locate import library_path
from modalspice.spec.keys import Keys, spelling
from modalspice.spec.schema import Spec


class _NoiseSpec(Spec):
    """A spec with nothing but a [noise] table, whose messages then name their keys in full."""

    noise: NoiseTable = NoiseTable()


def noise_table(
    source: Path | None, settings: Mapping[str, object], model: str | None = None
) -> NoiseTable:
    """Read a source's [noise] table, if any. An inner table in `settings` sets only its keys."""
    given = read_keys(source, model, {}).data if source else {}
    data = {"kind": "line", "name": "", "noise": given.get(spelling(given, "noise"), {})}
    keys, pending = Keys(Path(), _NoiseSpec, data), [*settings.items()]
    for path, value in pending:
        if isinstance(value, Mapping):
            pending += [(f"{path}.{key}", entry) for key, entry in value.items()]
        elif path.lower().startswith("noise."):
            keys.assign(path, value)
    return _NoiseSpec.parse(data).noise


def _wider_band(line: AnyLine, setup: Setup) -> float | None:
    """Return the band in hertz that the edge needs, if fmax falls short of it."""
    needed = 2 / setup.pulse.rise
    return needed if line.fmax is None or line.fmax < 0.999 * needed else None


def _in_ngspice(line: AnyLine, setup: Setup, timeout: float, notes: list[str]) -> SpiceRun | None:
    library = None
    try:
        library = library_path()
        if needed := _wider_band(line, setup):
            band = engineering(needed, "Hz")
            notes.append(f"For this edge, the subcircuit was built up to {band}.")
            line = replace(line, fmax=needed)
        return run_in_ngspice(api.build(between_isolated_ends(line)), setup, timeout)
    except (NgspiceError, ToleranceError) as error:
        if library:
            warn(f"ngspice gave no third solution. {error}")
        notes.append(f"Only the two native solutions ran. {error}")
        return None


@accounted
def solve_noise(line: Model, table: NoiseTable, ngspice: bool, timeout: float) -> Noise:
    line = require_model(line)
    require_timeout(timeout)
    notes = [] if ngspice else ["ngspice was left out, as asked."]
    if line.inputs:
        notes.append("The incident field is switched off.")
        line = line.unexcited
    if not isinstance(line, AnyLine):
        raise InputError(
            'noise takes a line (kind = "line"). For the conversion '
            "between modes in any other model, use `modalspice modes`."
        )
    with one_thread():
        setup = setup_for(line, table)
        if line.layout and line.layout.drawing and (needed := _wider_band(line, setup)):
            judge_size(line.layout.drawing, needed)
        cells, bounces = cell_count(line, setup), Bounces.of(line, setup)
        origin = find_origin(line, setup, float(bounces.impedance[1, 1, 1].real))
        stepped = leapfrog(line, setup, cells)
        third = _in_ngspice(line, setup, timeout, notes) if ngspice else None
    assume(*line.assumptions, *notes)
    result = Noise(line, setup, bounces, origin, stepped, third, tuple(notes))
    if not result.agreed:
        warn(
            f"the solutions differ by {100 * result.disagreement:.2g} % of the signal. Errors grow "
            "with each crossing: stop sooner, use a slower edge, or lower the tolerance."
        )
    return result


def trace_noise(
    line: Model | str | os.PathLike[str],
    /,
    *,
    ngspice: bool = True,
    timeout: float = TIMEOUT,
    **keys: object,
) -> Noise:
    """Find where the common-mode noise of a line, or of a file that describes one, comes from.

    Keywords are those of a [noise] table, and replace the file's, as in
    `trace_noise("pair.toml", rise="1 ns", near={"plus": "open"})`.
    """
    path = Path(line) if isinstance(line, str | os.PathLike) else None
    model: Any = api.load(path) if path else line
    return solve_noise(model, noise_table(path, {"noise": keys}), ngspice, timeout)
